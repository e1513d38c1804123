"""Collects what a file says about a sweep beside its points: names, time, sensors and wiring."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from pvportal.readers.cells.identity import SERIAL, identity_role
from pvportal.readers.cells.labels import Label, label
from pvportal.readers.cells.numbers import is_missing, number, quantity
from pvportal.readers.cells.sensors import SENSORS
from pvportal.readers.cells.stamps import NO_STAMP, Stamp, is_half_of_day, is_stamp, stamp, zone_of
from pvportal.readers.cells.units import measure
from pvportal.readers.cells.vocabulary import REAR, fold, tidy
from pvportal.readers.files.sheets import Row

# From the top of a plant down.
LEVELS = ("inverter", "combiner", "mppt", "input", "string", "channel", "module")
# A "device" is an inverter or a tracer. An "unknown" name has a heading that says nothing.
NAMES = (*LEVELS, "location", "model", "device", "unknown")
TIMES = ("date", "time", "zone")
# The tags of columns that each hold one part of a time.
TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
KEY_POINTS = ("isc", "voc", "pmp")
WIRING = ("series", "parallel", "cable_resistance", "cable_length", "cable_section")
_COPPER_OHM_MM2_PER_M = 1 / 58  # Annealed copper at 20 °C.
_LIKE_A_TIME = re.compile(r"\d:\d|\d[-/.]\w+[-/.]\d")
_LABEL_THEN_VALUE = re.compile(r"([^:=]*[^\W\d_][^:=]*?) ?[:=]\s*(.+)")


@dataclass(slots=True)
class Facts:
    """By role. A name that is "" is stated to be unknown. Values are in standard units.

    `sensors` has every reading of irradiance and temperature: which is the module's is settled last.
    `identity` has the cells on the module's panels and position, by heading. They begin no new sweep.
    """

    names: dict[str, str] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    stamp: Stamp = NO_STAMP
    sensors: dict[Label, float] = field(default_factory=dict)
    identity: dict[str, str] = field(default_factory=dict)
    _time_parts: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.names or self.values or self.sensors) or self.stamp is not NO_STAMP

    def add(self, what: Label, text: str, mark: str) -> None:
        """Record a label's value, unless its role has one already."""
        if what.role in NAMES:
            if not self.names.get(what.role):
                self.names[what.role] = "" if is_missing(text) else tidy(text)
        elif what.role == "sweep" or is_missing(text):
            return
        elif what.role in TIMES and is_half_of_day(text):
            self.stamp = self.stamp.in_half(text)
        elif what.role in TIMES and what.tag in TIME_PARTS:
            self._add_time_part(what.tag, text)
        elif what.role in TIMES:
            self._add_time(what, text)
        elif (value := measure(text, what.role, what.unit, mark)) is not None:
            if what.role in SENSORS:
                self.sensors.setdefault(what, value)
            elif what.role != "area" or what.unit or number(text, mark) is None:
                self.values.setdefault(what.role, value / 2 if what.tag == "loop" else value)

    def _add_time_part(self, part: str, text: str) -> None:
        self._time_parts[part] = text.removesuffix(".0")
        year, month, day, hour, minute, second = map(self._time_parts.get, TIME_PARTS)
        if year and month and day:
            year = "20" + year if len(year) == 2 else year
            date = stamp(f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}")
            self.stamp = replace(
                self.stamp, days=date.days, text=date.text, fault=self.stamp.fault or date.fault
            )
        if hour:
            clock = stamp(f"{hour}:{minute or 0}:{second or 0}")
            self.stamp = replace(self.stamp, clock=clock.clock, fault=self.stamp.fault or clock.fault)

    def _add_time(self, what: Label, text: str) -> None:
        found = Stamp(zone=zone_of(text)) if what.role == "zone" else stamp(text)
        if what.zone:
            found = found.over(Stamp(zone=zone_of(what.zone)))
        self.stamp = found if self.stamp is NO_STAMP else self.stamp.over(found)

    def over(self, base: "Facts") -> "Facts":
        """Return these facts, filled in from `base` where they say nothing."""
        if not (base or base.identity):
            return self
        sensors = self.sensors
        if base.sensors:
            read = {what.role for what in sensors}
            sensors = sensors | {what: value for what, value in base.sensors.items() if what.role not in read}
        names, values = base.names | self.names, base.values | self.values
        return Facts(names, values, self.stamp.over(base.stamp), sensors, base.identity | self.identity)

    def carried_over(self) -> "Facts":
        """Return what still holds for the next sweep of the file, unless that says otherwise."""
        wiring = {role: value for role, value in self.values.items() if role in WIRING}
        day = Stamp(self.stamp.days, None, self.stamp.zone, self.stamp.text, self.stamp.usual)
        return Facts(self.names, wiring, day if day.days else NO_STAMP)

    def cable_resistance(self) -> float | None:
        """Return the resistance of the whole loop, in Ω. A stated length is one way."""
        if not self.values:
            return None
        if self.values.get("cable_resistance", -1) >= 0:
            return self.values["cable_resistance"]
        length, section = self.values.get("cable_length", 0), self.values.get("cable_section", 0)
        return 2 * length * _COPPER_OHM_MM2_PER_M / section if length > 0 and section > 0.01 else None


def is_fact(what: Label) -> bool:
    if what.derived:
        return False
    if what.role in SENSORS:
        return not what.tag or what.tag.isdigit() or not what.weak or bool(REAR.search(fold(what.text)))
    if what.role == "area":
        # A current density is the cell's, so the module's area is of no use.
        return "mod" not in fold(what.text) and fold(what.tag) in ("", "active")
    unsure = what.weak and what.role != "date"
    return what.role in (*NAMES, *TIMES, *KEY_POINTS, *WIRING) and what.tag in ("", "loop") and not unsure


def is_identity(heading: str) -> bool:
    """Tell whether a heading in a tracer's file names a serial number, batch, row or coordinate."""
    # There, these two are likelier the battery's charge and the count in series.
    return bool(identity_role(heading)) and fold(heading).strip(":% ()[]") not in ("charge", "reihe")


def is_row_of_labels(row: Row) -> bool:
    """Tell whether a row heads a small table, unlike "Module,String 3", which is a label and its value."""
    cells = row.filled
    known = sum(label(cell).plain or label(cell).derived for cell in cells)
    return known > 1 and not any(number(cell) is not None or is_stamp(cell) for cell in cells)


def _is_value_then_label(first: str, second: str) -> bool:
    labelled = is_fact(label(second)) and not _LABEL_THEN_VALUE.fullmatch(second[:200])
    return labelled and bool(quantity(first) or is_stamp(first))


def _pairs_in(row: Row) -> Iterable[tuple[str, str]]:
    cells = row.filled
    if len(cells) == 1 and is_stamp(bare := cells[0].lstrip("#% ")) and stamp(bare).clock:
        yield "time", bare
    if len(cells) == 1 and not _LABEL_THEN_VALUE.fullmatch(cells[0][:200].split(",")[0]):
        # The lines above a table need not use its separator.
        cells = [cell.strip() for cell in re.split(r"[,;\t]", cells[0], maxsplit=1)]
    elif len(cells) == 3 and identity_role(cells[0]) == "position":
        cells = [cells[0], ";".join(cells[1:])]
    elif len(cells) == 2 and identity_role(cells[0].partition(":")[0]) == "position" and ": " in cells[0]:
        cells = [";".join(cells)]
    elif len(cells) in (3, 4) and is_stamp(both := " ".join(cells[1:])):
        cells = [cells[0], both]
    if len(cells) == 2 and _is_value_then_label(*cells):
        cells = cells[::-1]
    taken = False
    for cell, following in pairwise([*cells, ""]):
        if taken:
            taken = False
        elif found := _LABEL_THEN_VALUE.fullmatch(cell[:200]):
            yield found[1], found[2]
        else:
            taken = is_fact(label(cell))
            yield cell, following


def _heads(row: Row, below: Row) -> bool:
    """Tell whether a wide row of words stands over one of values, though few of its words are known."""
    if not 5 <= len(below.filled) <= len(row.filled) or any(map(str.isdigit, row.filled[1])):
        return False
    return not row.count_numbers() and 2 * below.count_numbers() > len(below.filled)


def pairs_in(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Find labels and their values: side by side, as "label: value", or as a row of labels over values."""
    pairs: list[tuple[str, str]] = []
    above = None
    for row, below in pairwise([*rows, Row(0, [])]):
        if above and not is_row_of_labels(row):
            pairs += zip(above.cells, row.cells, strict=False)
            above = None
        elif not (above := row if is_row_of_labels(row) or _heads(row, below) else None):
            pairs += _pairs_in(row)
    return pairs


def _is_a_setting(name: str, text: str) -> bool:
    """Tell whether a label for a time holds a setting, such as 20 ms or the name of an axis."""
    what = label(name)
    timed = what.role in ("date", "time")
    return timed and bool(what.unit or not text or (stamp(text).fault and not _LIKE_A_TIME.search(text)))


def identity_in(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Keep the labels on the module's identity. Above the points, a bare serial number is the tracer's."""
    # A word with no digit may be the next label, and no value.
    return {
        name: text
        for name, text in pairs
        if is_identity(name) and identity_role(name) != SERIAL and not re.fullmatch(r"\D{3,}", text)
    }


def facts_of(pairs: Iterable[tuple[str, str]], mark: str) -> Facts:
    """Read the labels that we know. The rest of a header can hold anything, even passwords."""
    # Where a label comes twice, the first belongs to a sweep that left no points.
    stated = {name: text for name, text in pairs if not _is_a_setting(name, text)}
    facts = Facts(identity=identity_in(stated.items()))
    for name, text in stated.items():
        if is_fact(what := label(name)):
            facts.add(what, text, mark)
        elif what.role == "serial" and what.plain and not what.derived:
            facts.add(Label(name, "device"), text, mark)
    return facts
