"""Solmetric and Fluke PV Analyzer CSV: labelled lines, then the points of one sweep."""

from collections.abc import Iterable, Iterator
from itertools import dropwhile
from operator import not_

from pvportal.tracers.cells.vocabulary import fold
from pvportal.tracers.drafts import Draft, Found
from pvportal.tracers.facts import Facts, facts_of
from pvportal.tracers.files.sheets import Row, Sheet
from pvportal.tracers.formats.bids import Bid
from pvportal.tracers.records import ReadError
from pvportal.tracers.tables.headings import find_points
from pvportal.tracers.tables.walking import read_table

NAME = "solmetric"
_MARKS = {"measurement date", "array location", "iv measurements:", "# of modules in string"}
_FREE_TEXT = ("array location", "module model")


def _marks_in(cells: Iterable[str]) -> int:
    return len(set(map(fold, cells)) & _MARKS)


def bid(sheet: Sheet) -> Bid:
    ends = (cell for row in sheet.top for cell in (row.filled[0], row.filled[-1]))
    return Bid.INSTRUMENT if _marks_in(ends) > 1 else Bid.NONE


def _stated(sheet: Sheet, rows: list[Row]) -> Facts:
    """A line's first value is the measurement; the next is the model's prediction, or a remark."""
    pairs: dict[str, str] = {}
    mirrored = _marks_in(row.filled[-1] for row in rows) > _marks_in(row.filled[0] for row in rows)
    for row in rows:
        name, *values = dropwhile(not_, row.cells[::-1] if mirrored else row.cells)
        if not any(values):
            # A converter may take the lines that start with # for comments, and leave their commas.
            name, *values = name.split(",")
        if fold(name) in _FREE_TEXT:
            # These are written without quotes, whatever commas they hold.
            pairs.setdefault(name, ", ".join(filter(None, values)))
        elif values:
            pairs.setdefault(name, values[0])
    return facts_of(pairs.items(), sheet.mark)


def read(sheet: Sheet) -> Iterator[Found]:
    if not (table := find_points(sheet)):
        raise ReadError("this PV Analyzer file has no points under VOLTS,AMPS,WATTS: it may be cut off")
    for found in read_table(sheet, table, _stated):
        if isinstance(found, Draft):
            found.layout, found.strict = NAME, True
        yield found
