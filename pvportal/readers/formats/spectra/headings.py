"""Finds the heading of an impedance table, and what is stated above it."""

from dataclasses import dataclass, field, replace

from pvportal.readers.cells.labels import Label, label
from pvportal.readers.cells.numbers import is_missing, number
from pvportal.readers.cells.units import measure
from pvportal.readers.facts import Facts, facts_of, is_fact, pairs_in
from pvportal.readers.files.separators import SPACES, split
from pvportal.readers.files.sheets import Row, Sheet, layout_of
from pvportal.readers.formats.spectra.columns import Column, column, scale_of

DC = ("voltage", "current")
_FORMS = (("real", "imaginary"), ("modulus", "phase"))
_ANY_WIDTH = range(2**20)


@dataclass
class Heading:
    """`columns` has each role's place, and `facts` the columns that say where and when."""

    layout: str
    columns: dict[str, tuple[int, Column]]
    facts: list[tuple[int, Label]] = field(default_factory=list)
    seconds: int | None = None
    repeated: bool = False
    # How many cells a row may have, up to its last filled one. With others, columns may have slipped.
    widths: range = _ANY_WIDTH

    @property
    def form(self) -> tuple[str, str] | None:
        return next((form for form in _FORMS if all(role in self.columns for role in form)), None)

    def take_units(self, row: Row) -> bool:
        """Take the units from `row`, if it is a row of units such as Hz and ohm, and tell whether it is."""
        unit = row.cell(self.columns["frequency"][0]).strip("()[]")
        if not unit or scale_of("frequency", unit) is None:
            return False
        for role, (index, each) in self.columns.items():
            # A degree sign is often garbled, and is what a phase has anyway.
            unit = row.cell(index).strip("()[]")
            if not is_missing(unit) and (role != "phase" or unit.isascii()):
                self.columns[role] = index, replace(each, unit=unit)
        return True


def heading_of(row: Row) -> Heading | None:
    """Interpret a row that names a frequency. The result's `form` is None if it names no impedance."""
    # ZPlot puts its whole heading between quotes.
    in_one = len(row.filled) == 1
    cells = split(row.filled[0], SPACES) if in_one else row.cells
    named = [(index, found) for index, cell in enumerate(cells) if (found := column(cell))]
    # Re(M) and Im(Permittivity) are other quantities, where the impedance itself has a column too.
    understood = {each.role for _, each in named if scale_of(each.role, each.unit) is not None}
    named = [
        (n, each)
        for n, each in named
        if each.role not in understood or scale_of(each.role, each.unit) is not None
    ]
    roles = [each.role for _, each in named]
    if "frequency" not in roles or len(cells) < 2 or row.count_numbers():
        return None
    heading = Heading(layout_of(cells), {each.role: (index, each) for index, each in reversed(named)})
    heading.repeated = any(roles.count(role) > 1 for role in heading.form or ())
    heading.widths = range(len(cells) if in_one else 0, len(cells) + 1)
    for index, cell in enumerate(cells):
        if column(cell):
            continue
        what = label(cell)
        if what.role == "sweep" and what.plain:
            heading.columns.setdefault("cycle", (index, Column("cycle", cell)))
        elif what.role == "time" and what.unit == "s":
            heading.seconds = index
        elif is_fact(what):
            heading.facts.append((index, what))
    return heading


def stated_above(sheet: Sheet, rows: list[Row]) -> Facts:
    pairs = pairs_in(rows)
    facts = facts_of(pairs, sheet.mark)
    for name, text in pairs:
        dc = column(name)
        if dc and dc.role in DC and (value := measure(text, dc.role, "", sheet.mark)) is not None:
            bare = number(text, sheet.mark) is not None
            facts.values[dc.role] = value * (dc.scale() if bare else 1)
    return facts
