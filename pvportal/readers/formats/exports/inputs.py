"""Turns a batch of an export's rows into the voltage, current and weather of each named input."""

from typing import NamedTuple

import numpy as np

from pvportal.readers.cells.vocabulary import fold
from pvportal.readers.drafts import InputName
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.exports import names
from pvportal.readers.formats.exports.columns import AIR, Columns
from pvportal.readers.formats.exports.rows import Ints, Rows, Scanner, Values, distinct_rows
from pvportal.readers.formats.exports.values import Units, generated
from pvportal.readers.formats.exports.wiring import Device, Input, devices_of, wired
from pvportal.readers.records import Question, ReadError

# Clocks repeat one hour a year. Many more rows than that with the same time belong to different inputs.
_MOST_REPEATED = 0.2
_MOST_CHOICES = 12


class Batch(NamedTuple):
    """The last fields of a `ReadingsDraft`."""

    owner: Ints
    names: list[list[InputName]]
    voltage: Values
    current: Values
    sensors: tuple[Values | None, Values | None, Values | None]


class Inputs:
    def __init__(self, sheet: Sheet, columns: Columns, scanner: Scanner) -> None:
        self._columns, self._scanner = columns, scanner
        self._devices = devices_of(columns)
        self._inputs = [each for device in self._devices for own in device.levels.values() for each in own]
        self._place = {each.flow: n for n, each in enumerate(self._inputs)}
        self._row_of = {index: row for row, index in enumerate(columns.numeric)}
        self._units = Units(sheet, columns, self._inputs)
        self._above = names.stated_above(columns)
        # The columns that name a row's device, with their levels.
        self._naming = dict(columns.names)
        self._names: dict[tuple[int, ...], list[InputName]] = {}
        self._wiring: dict[tuple[tuple[int, ...], int], list[Input]] = {}
        self._is_first = True

    def of(self, rows: Rows, time: Ints) -> Batch:
        """`time` is each row's, in seconds. The rows' numbers are changed."""
        keys, owner = self._owners(rows, time)
        self._units.standardise(numbers := rows.numbers)
        voltage = np.full((len(self._inputs), len(rows)), np.nan, np.float32)
        current = voltage.copy()
        for n, device in enumerate(self._devices):
            if device.is_plain:
                self._fill(voltage, current, numbers, next(iter(device.levels.values())), slice(None))
                continue
            for index, key in enumerate(keys):
                own = slice(None) if len(keys) == 1 else np.flatnonzero(owner == index)
                self._fill(voltage, current, numbers, self._wired(device, (key, n), numbers, own), own)
        generated(current)
        np.maximum(voltage, 0, out=voltage)
        sensors = (self._sensor(role, numbers) for role in ("irradiance", "temperature", AIR))
        return Batch(owner, [self._named(key) for key in keys], voltage, current, tuple(sensors))  # type: ignore[arg-type]

    def _fill(
        self, voltage: Values, current: Values, numbers: Values, inputs: list[Input], own: slice | Ints
    ) -> None:
        for each in inputs:
            volts, amps, watts = (
                None if index is None else numbers[self._row_of[index], own]
                for index in (each.voltage, each.current, each.power)
            )
            if volts is None:
                volts = np.where(amps == 0, 0, np.abs(watts / amps))  # type: ignore[operator]
            elif amps is None:
                amps = np.where(volts > 0, watts / volts, 0 * watts)  # type: ignore[operator]
            voltage[self._place[each.flow], own], current[self._place[each.flow], own] = volts, amps

    def _wired(
        self, device: Device, key: tuple[tuple[int, ...], int], numbers: Values, own: slice | Ints
    ) -> list[Input]:
        """What the first daylight shows holds for the rest of the table."""
        if key in self._wiring:
            return self._wiring[key]
        inputs = [*(each for level in device.levels.values() for each in level), *device.trackers]
        flows = {each.flow for each in inputs if each.flow is not None}
        totals = {n: float(np.nansum(np.maximum(numbers[self._row_of[n], own], 0))) for n in flows}
        found = wired(device, totals)
        if any(totals.values()):
            if found is None:
                text = "Which voltage goes with which current? Give the columns' numbers, as in 2,4;2,5;3,6."
                question = Question(self._columns.table.layout, "columns", text)
                raise ReadError(
                    "it is not clear which tracker each string is on", self._columns.table.start, question
                )
            self._wiring[key] = found
        return found or []

    def _sensor(self, role: str, numbers: Values) -> Values | None:
        """Return one row for all inputs, or a row for each if they have sensors of their own."""
        own = {n: what for n, what in self._columns.sensors.items() if what.role == role}
        own = {n: what for n, what in own.items() if np.isfinite(numbers[self._row_of[n]]).any()}
        if not own:
            return None
        by_tag = {"".join(filter(str.isalnum, fold(what.tag))): n for n, what in own.items()}
        best = next(iter(own))
        by_tag.pop("", None)
        chosen = [
            by_tag.get("".join(each.heading.key), by_tag.get("".join(each.heading.device_key), best))
            for each in self._inputs
        ]
        return numbers[[self._row_of[n] for n in (chosen if len(set(chosen)) > 1 else chosen[:1])]]

    def _named(self, key: tuple[int, ...]) -> list[InputName]:
        if key not in self._names:
            texts = [
                self._scanner.texts[self._scanner.textual.index(n)][code]
                for n, code in zip(self._naming, key, strict=True)
            ]
            block = self._columns.block
            recurring = {level for n, level in self._naming.items() if block.get(n)}
            found = []
            for each in self._inputs:
                stated: dict[str, str] = {}
                for (n, level), text in zip(self._naming.items(), texts, strict=True):
                    if level not in recurring or block.get(n) == each.block:
                        stated[level] = f"{stated[level]}-{text}" if level in stated else text
                found.append(names.input_name(self._above | stated, each.heading))
            self._names[key] = found
        return self._names[key]

    def _owners(self, rows: Rows, time: Ints) -> tuple[list[tuple[int, ...]], Ints]:
        """Return the distinct names of devices, as codes, and which of them each row has."""
        if self._is_first:
            self._is_first = False
            self._tell_apart(rows, time)
        return self._by(rows, list(self._naming))

    def _by(self, rows: Rows, columns: list[int]) -> tuple[list[tuple[int, ...]], Ints]:
        distinct, owner = distinct_rows(rows.codes[[self._scanner.textual.index(n) for n in columns]])
        return list(map(tuple, distinct.T.tolist())), owner

    def _tell_apart(self, rows: Rows, time: Ints) -> None:
        """Where rows share a name and a time but not their values, find the column that names them."""
        if (repeated := _repeated(rows, self._by(rows, list(self._naming))[1], time)) <= _MOST_REPEATED:
            return
        for spare in self._columns.spare_names:
            finer = self._by(rows, [*self._naming, spare])[1]
            if (fewer := _repeated(rows, finer, time)) < repeated:
                self._naming[spare], repeated = "module", fewer
        if repeated <= _MOST_REPEATED:
            return
        table, taken = self._columns.table, {*self._columns.numeric, *self._columns.times, *self._naming}
        choices = [(str(n + 1), table.title(n)) for n in range(len(table.labels)) if n not in taken]
        question = Question(
            table.layout, "module_column", "Which column names the input?", tuple(choices[:_MOST_CHOICES])
        )
        cause = "several readings have the same time, and no known column tells their inputs apart"
        raise ReadError(cause, table.start, question if choices else None)


def _repeated(rows: Rows, owner: Ints, time: Ints) -> float:
    """Return the share of rows that have the name and the time of another, with other values."""
    size = min(len(rows), 100_000)
    if np.diff(np.sort((owner[:size] << 33) + time[:size])).all():
        return 0.0
    marks = np.nansum(rows.numbers[:8, :size], axis=0)
    order = np.lexsort((marks, time[:size], owner[:size]))
    same = (np.diff(owner[order]) == 0) & (np.diff(time[order]) == 0) & (np.diff(marks[order]) != 0)
    return float(same.sum() / max(np.count_nonzero(marks > 1), 20))
