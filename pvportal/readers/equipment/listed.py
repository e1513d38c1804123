"""A module as a list gives it: in one row, or in a row for each of its panels."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from math import inf
from statistics import median_low

from pvportal.readers.records import Identity

_SETTINGS = ("module_type", "series", "parallel", "cable_resistance", "orientation")
# A spreadsheet keeps 15 digits of a number, and writes zeros for the rest.
_LONG_NUMBER, _CUT_SHORT = re.compile(r"\d{16,}"), re.compile(r"\d{15}0+")
_FEWEST_TO_TELL = 3


@dataclass(frozen=True, slots=True)
class ListedModule:
    """`name` is what its sweeps get. `cable_resistance` is of the whole loop. Unknown is "" or None."""

    line: int
    name: str
    inverter: str = ""
    combiner: str = ""
    module_type: str = ""
    series: int | None = None
    parallel: int | None = None
    cable_resistance: float | None = None
    orientation: str = ""
    # If given, `name` is no module of its own, but another name of this one.
    other_name_of: str = ""
    identity: Identity = field(default_factory=Identity)
    # By serial number, where each panel has its own row.
    panel_batches: dict[str, str] = field(default_factory=dict)


def without_rounded_serials(rows: list[ListedModule]) -> list[ListedModule]:
    """Leave out the long serial numbers if they all end in zeros, which no maker's do."""
    long = [number for row in rows for number in row.identity.serials if _LONG_NUMBER.fullmatch(number)]
    if len(long) < _FEWEST_TO_TELL or not all(map(_CUT_SHORT.fullmatch, long)):
        return rows

    def refused(row: ListedModule) -> ListedModule:
        if not (cut := next(filter(_CUT_SHORT.fullmatch, row.identity.serials), "")):
            return row
        fault = (
            f"a spreadsheet has changed the last digits of “{cut}” to zeros. "
            "Format the column as text, and enter it again"
        )
        return replace(row, identity=row.identity._replace(serials=(), faults=(*row.identity.faults, fault)))

    return list(map(refused, rows))


def without_notes(
    rows: list[ListedModule], known_names: Collection[str], refuse: Callable[[int, str], None]
) -> list[ListedModule]:
    """Leave out titles and footers: new names that stand alone, and have more words than the other rows'."""
    bare = [row for row in rows if _is_only_a_name(row)]
    lines = {row.line for row in bare}
    most_words = max((len(row.name.split()) for row in rows if row.line not in lines), default=inf)
    notes = {row.line: row.name for row in bare if len(row.name.split()) > most_words}
    notes = {line: name for line, name in notes.items() if name not in known_names}
    for line, name in notes.items():
        refuse(line, f"“{name[:80]}” looks like a note. If it is a module, fill in one more cell of its row")
    return [row for row in rows if row.line not in notes]


def _is_only_a_name(row: ListedModule) -> bool:
    stated = row.identity._replace(serials_are_own=True)
    return stated == Identity() and row == ListedModule(row.line, row.name, identity=row.identity)


def joined(rows: list[ListedModule], refuse: Callable[[int, str], None]) -> list[ListedModule]:
    """Return each module once. A further row with its name may only add a panel."""
    by_name: dict[str, list[ListedModule]] = defaultdict(list)
    for row in rows:
        earlier = by_name[row.name]
        if earlier and not (row.identity.serials or row.identity.faults):
            refuse(row.line, f"“{row.name}” is listed in line {earlier[0].line} already")
        elif other := next((each for each in earlier[:1] if _disagree(each, row)), None):
            refuse(row.line, f"“{row.name}” has another type or wiring in line {other.line}")
        else:
            earlier.append(row)
    return [own[0] if len(own) == 1 else _string_of(own) for own in by_name.values()]


def _disagree(one: ListedModule, other: ListedModule) -> bool:
    return any(len({getattr(one, name), getattr(other, name)} - {None, ""}) > 1 for name in _SETTINGS)


def _commonest(labels: list[str]) -> str:
    return next(iter(Counter(filter(None, labels)).most_common(1)), ("",))[0]


def _string_of(panels: list[ListedModule]) -> ListedModule:
    stated = [panel.identity for panel in panels]
    positions = [each.position for each in stated if each.position]
    identity = Identity(
        tuple({number.casefold(): number for each in stated for number in each.serials}.values()),
        _commonest([each.batch for each in stated]),
        _commonest([each.row for each in stated]),
        # The middle, which one mistyped panel does not move.
        (median_low(north for north, _ in positions), median_low(east for _, east in positions))
        if positions
        else None,
        faults=tuple(fault for each in stated for fault in each.faults),
    )
    settings = {
        name: value
        for panel in reversed(panels)
        for name in _SETTINGS
        if (value := getattr(panel, name)) not in (None, "")
    }
    batches = {number: each.batch for each in stated for number in each.serials if each.batch}
    return replace(panels[0], **settings, identity=identity, panel_batches=batches)
