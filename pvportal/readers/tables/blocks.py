"""Turns one table of points, and what stands above it, into drafts of sweeps."""

import math
from collections.abc import Iterator
from datetime import datetime, time

import numpy as np

from fitting.records import Array
from pvportal.readers.cells.labels import Label
from pvportal.readers.cells.sensors import SENSORS
from pvportal.readers.cells.stamps import NO_STAMP, is_stamp, stamp
from pvportal.readers.cells.vocabulary import is_not_as_measured, is_total
from pvportal.readers.drafts import Draft, Found
from pvportal.readers.facts import Facts
from pvportal.readers.files.separators import SPACES
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.records import Problem, ReadError
from pvportal.readers.tables.columns import Pair, Table, measured
from pvportal.readers.tables.fact_columns import (
    KEYS,
    doubt_about_names,
    fact_columns,
    may_name_modules,
    repeats,
)
from pvportal.readers.tables.faults import Faults
from pvportal.readers.tables.grouping import Group, Grouper, Texts
from pvportal.readers.tables.identity_columns import identity_columns
from pvportal.readers.tables.restarts import net_travel
from pvportal.readers.tables.scanning import Batch, Scanner


def _check_widths(sheet: Sheet, table: Table) -> None:
    """Raise ReadError if the heading does not match the rows, as columns could then be mistaken."""
    heading = len(table.labels)
    odd = [row for row in table.sample if any(row.cells[heading:])]
    if sheet.separator == SPACES and len(table.pairs) == 1:
        odd += [row for row in table.sample if len(row.cells) < heading]
    if 2 * len(odd) > len(table.sample):
        cause = f"the heading has {heading} cells and the rows have {len(odd[0].cells)}: give each column one"
        if sheet.separator == ",":
            cause += "; with decimal commas, save the file with semicolons between the columns"
        raise ReadError(cause, odd[0].line)


def _typical(values: Array) -> float | None:
    """Return a sensor's value for a sweep, whether it stands in every row, changes or is given once."""
    if (first := values.item(0)) == values.item(-1):
        return first
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None


def _reaches_both_ends(voltage: Array, current: Array) -> bool:
    size = np.abs(current)
    return bool(voltage.min() < 0.2 * voltage.max() and size.min() < 0.2 * size.max())


def _without_partner(table: Table) -> list[str]:
    """Return the headings of the strings, among several side by side, that lack a voltage or a current."""
    paired = {table.labels[n].tag for pair in table.pairs for n in (pair.voltage, pair.current)}
    if len(table.pairs) < 2 or "" in paired:
        return []
    columns = (table.labels[n] for role in ("voltage", "current") for n in measured(table.labels, role))
    return [each.text for each in columns if each.tag and each.tag not in paired]


class Block:
    def __init__(self, sheet: Sheet, table: Table, facts: Facts, faults: Faults) -> None:
        _check_widths(sheet, table)
        for heading in _without_partner(table):
            faults.add(table.start, f"“{heading}” is not one of a pair of voltage and current")
        self.table, self.facts = table, facts
        self._sheet, self._faults = sheet, faults
        points = list(dict.fromkeys(n for pair in table.pairs for n in (pair.voltage, pair.current)))
        columns = fact_columns(sheet, table, set(points))
        sensors = {n: what for n, what in columns.items() if what.role in SENSORS}
        numeric = {n: table.labels[n] for n in points} | sensors
        for pair in table.pairs:
            if numeric[pair.current].role != "current":
                numeric[pair.current] = Label("", "current")
        self._place = {index: place for place, index in enumerate(numeric)}
        self._sensors = {what: self._place[n] for n, what in sensors.items()}
        textual = [n for n in columns if n not in sensors]
        self._labels = [columns[n] for n in textual]
        self._unknown = [
            n for n in may_name_modules(sheet, table, columns) if n not in numeric and repeats(table.cells(n))
        ]
        self._first: Texts | None = None
        self._varying: set[int] = set()
        identity = identity_columns(table, set(numeric))
        scanned = list(dict.fromkeys([*textual, *self._unknown, *identity]))
        self._identity = {heading: scanned.index(n) for n, heading in identity.items()}
        self.scanner = Scanner(sheet, table, numeric, len(points), scanned, faults)
        self._keys = [place for place, what in enumerate(self._labels) if what.role in KEYS]
        self._times = [place for place in self._keys if self._labels[place].role in ("date", "time")]
        self._kinds = [place for place in self._keys if self._labels[place].role == "sweep"]
        owner = [place for place in self._keys if place not in self._times]
        self._grouper = Grouper(owner, self._times, self._seconds, sheet.options.limits.points)
        # Some tables name a sweep in its first row only.
        self._above = {
            place: "" for place in self._keys if 2 * table.cells(textual[place]).count("") > len(table.sample)
        }
        self.sweeps = 0

    def _facts_of(self, texts: Texts) -> Facts:
        facts = Facts()
        for what, text in zip(self._labels, texts, strict=False):
            facts.add(what, text, self._sheet.mark)
        return facts

    def _seconds(self, texts: Texts) -> float:
        found = stamp(texts[self._times[0]]) if len(self._times) == 1 else self._facts_of(texts).stamp
        if found.fault or found is NO_STAMP:
            return math.nan
        moment = datetime.combine(next(iter(found.days.values()), datetime.min), found.clock or time())
        return (moment - datetime.min).total_seconds()

    def _filled(self, texts: Texts) -> Texts:
        self._above = {place: texts[place] or above for place, above in self._above.items()}
        return tuple(self._above.get(place, text) for place, text in enumerate(texts))

    def add(self, batch: Batch) -> Iterator[Found]:
        if self._above:
            batch.texts = [self._filled(texts) for texts in batch.texts]
        first = self._first = self._first or batch.texts[0]
        for place, column in enumerate(self._unknown, len(self._labels)):
            if any(texts[place] != first[place] for texts in batch.texts):
                self._varying.add(column)
        for group in self._grouper.add(batch):
            yield from self._drafts(group)

    def finish(self) -> Iterator[Found]:
        for group in self._grouper.flush():
            yield from self._drafts(group)
        if not self.sweeps:
            yield Problem(self._sheet.file, self.table.start or 1, "the table has a heading but no points")
        elif doubt := doubt_about_names(self._sheet, self.table, sorted(self._varying)):
            yield doubt

    def _is_stray(self, group: Group) -> bool:
        if group.numbers.shape[1] > 1 or not self._keys:
            return False
        total = any(is_total(text) for text in group.texts)
        self._faults.add(group.line, "it is a total" if total else "no other row has its module and time")
        return True

    def _drafts(self, group: Group) -> Iterator[Found]:
        if self._is_stray(group):
            return
        for place in self._kinds:
            if is_not_as_measured(group.texts[place]):
                self._faults.add(group.line, f"the sweep is marked “{group.texts[place]}”")
                return
        for each in self._triples(group) or [group]:
            yield from self._pairs(each)

    def _triples(self, group: Group) -> list[Group]:
        """Split a group into sweeps of three points, if nothing but the sensors' values parts them."""
        if self._keys or not self._sensors or group.numbers.shape[1] % 3 or group.numbers.shape[1] < 6:
            return []
        sensors = group.numbers[list(self._sensors.values())]
        changes = (sensors[:, 1:] != sensors[:, :-1]).any(axis=0)
        if (
            changes[0::3].any()
            or changes[1::3].any()
            or changes[2::3].mean() < 0.9
            or net_travel(group.numbers[0])
        ):
            return []
        return [
            Group(group.line + n, (), group.numbers[:, n : n + 3].copy()) for n in range(0, len(changes), 3)
        ]

    def _pairs(self, group: Group) -> Iterator[Found]:
        self.sweeps += 1
        facts = self._facts_of(group.texts)
        if group.texts:
            facts.identity = {heading: group.texts[place] for heading, place in self._identity.items()}
        for what, place in self._sensors.items():
            if (value := _typical(group.numbers[place])) is not None:
                facts.sensors[what] = value
        for pair in self.table.pairs:
            yield from self._draft(group, pair, facts.over(self.facts))

    def _draft(self, group: Group, pair: Pair, facts: Facts) -> Iterator[Found]:
        voltage, current = group.numbers[self._place[pair.voltage]], group.numbers[self._place[pair.current]]
        if group.late and not _reaches_both_ends(voltage, current):
            cause = "these rows lie far from the rest of their sweep: sort the table by module and time"
            yield Problem(self._sheet.file, group.line, cause)
            return
        part = pair.tag
        if len(self.table.pairs) > 1:
            # Shorter columns end in empty cells.
            filled = ~np.isnan(current)
            voltage, current = voltage[filled], current[filled]
            if not len(current):
                self._faults.add(group.line, f"“{self.table.title(pair.current)}” has no values")
                return
            if is_stamp(part):
                facts, part = Facts(stamp=stamp(part)).over(facts), ""
        units = self.table.labels[pair.voltage].unit, self.table.labels[pair.current].unit
        unnamed = bool(self._varying)
        yield Draft(group.line, self.table.layout, voltage, current, facts, units, part, unnamed=unnamed)
