"""What a file says about a sweep, beside its points."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pvportal.tracers.cells.labels import Label, label
from pvportal.tracers.cells.numbers import is_missing, number
from pvportal.tracers.cells.stamps import NO_STAMP, Stamp, is_stamp, stamp, zone_of
from pvportal.tracers.cells.units import measure
from pvportal.tracers.cells.vocabulary import tidy
from pvportal.tracers.files.sheets import Row

# From the top of a plant down.
LEVELS = ("inverter", "combiner", "string", "channel", "module")
NAMES = (*LEVELS, "location", "model")
TIMES = ("date", "time", "zone")
SENSORS = ("irradiance", "temperature")
KEY_POINTS = ("isc", "voc", "pmp")
WIRING = ("series", "parallel", "cable_resistance", "cable_length", "cable_section")
_COPPER_OHM_MM2_PER_M = 1 / 58  # Annealed copper at 20 °C.
_LIKE_A_TIME = re.compile(r"\d:\d|\d[-/.]\w+[-/.]\d")
_LABEL_THEN_VALUE = re.compile(r"([^:=]*[^\W\d_][^:=]*?) ?[:=]\s*(.+)")


@dataclass(slots=True)
class Facts:
    """By role. A name that is "" is stated to be unknown. Values are in standard units."""

    names: dict[str, str] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    stamp: Stamp = NO_STAMP

    def __bool__(self) -> bool:
        return bool(self.names or self.values) or self.stamp is not NO_STAMP

    def add(self, what: Label, text: str, mark: str) -> None:
        """The first value of a role stands."""
        if what.role in NAMES:
            if not self.names.get(what.role):
                self.names[what.role] = "" if is_missing(text) else tidy(text)
        elif what.role == "sweep" or is_missing(text):
            return
        elif what.role in TIMES:
            self._add_time(what, text)
        elif (value := measure(text, what.role, what.unit, mark)) is not None:
            self.values.setdefault(what.role, value / 2 if what.tag == "loop" else value)

    def _add_time(self, what: Label, text: str) -> None:
        found = Stamp(zone=zone_of(text)) if what.role == "zone" else stamp(text)
        if what.zone:
            found = found.over(Stamp(zone=zone_of(what.zone)))
        self.stamp = found if self.stamp is NO_STAMP else self.stamp.over(found)

    def over(self, base: "Facts") -> "Facts":
        """These facts, and those of `base` where these are silent."""
        if not base:
            return self
        return Facts(base.names | self.names, base.values | self.values, self.stamp.over(base.stamp))

    def lasting(self) -> "Facts":
        """What still holds for the next sweep of the file, unless that says otherwise."""
        wiring = {role: value for role, value in self.values.items() if role in WIRING}
        day = Stamp(self.stamp.days, None, self.stamp.zone, self.stamp.text, self.stamp.usual)
        return Facts(self.names, wiring, day if day.days else NO_STAMP)

    def cable_resistance(self) -> float | None:
        """Of the whole loop; a length is one way."""
        if self.values.get("cable_resistance", -1) >= 0:
            return self.values["cable_resistance"]
        length, section = self.values.get("cable_length", 0), self.values.get("cable_section", 0)
        return 2 * length * _COPPER_OHM_MM2_PER_M / section if length > 0 and section > 0.01 else None


def is_fact(what: Label) -> bool:
    if what.derived:
        return False
    if what.role in SENSORS:
        return not what.tag or what.tag.isdigit() or bool(what.unit and not what.weak)
    unsure = what.weak and what.role != "date"
    return what.role in (*NAMES, *TIMES, *KEY_POINTS, *WIRING) and what.tag in ("", "loop") and not unsure


def is_row_of_labels(row: Row) -> bool:
    """Whether a row heads a small table, unlike "Module,String 3", which is a label and its value."""
    cells = row.filled
    known = sum(label(cell).plain or label(cell).derived for cell in cells)
    return known > 1 and not any(number(cell) is not None or is_stamp(cell) for cell in cells)


def _pairs_in(row: Row) -> Iterable[tuple[str, str]]:
    cells = row.filled
    if len(cells) == 1 and is_stamp(bare := cells[0].lstrip("#% ")) and stamp(bare).clock:
        yield "time", bare
    if len(cells) == 1 and not _LABEL_THEN_VALUE.fullmatch(cells[0][:200].split(",")[0]):
        # The lines above a table need not use its separator.
        cells = [cell.strip() for cell in re.split(r"[,;\t]", cells[0], maxsplit=1)]
    elif len(cells) == 3 and is_stamp(both := " ".join(cells[1:])):
        cells = [cells[0], both]
    taken = False
    for cell, following in pairwise([*cells, ""]):
        if taken:
            taken = False
        elif found := _LABEL_THEN_VALUE.fullmatch(cell[:200]):
            yield found[1], found[2]
        else:
            taken = is_fact(label(cell))
            yield cell, following


def pairs_in(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Labels and their values: side by side, as "label: value", or a row of labels over one of values."""
    pairs: list[tuple[str, str]] = []
    above = None
    for row in rows:
        if above and not is_row_of_labels(row):
            pairs += zip(above.cells, row.cells, strict=False)
            above = None
        elif not (above := row if is_row_of_labels(row) else None):
            pairs += _pairs_in(row)
    return pairs


def facts_of(pairs: Iterable[tuple[str, str]], mark: str) -> Facts:
    """Only labels that we know are read: the rest of a header can hold anything, even passwords."""
    facts = Facts()
    # Where a label comes twice, the first belongs to a sweep that left no points.
    for name, text in dict(pairs).items():
        what = label(name)
        # "Sweep time" may be a setting, such as 20 ms. Only what looks like a time must be readable.
        timed = what.role in ("date", "time")
        setting = timed and (what.unit or (stamp(text).fault and not _LIKE_A_TIME.search(text)))
        if is_fact(what) and not setting:
            facts.add(what, text, mark)
    return facts
