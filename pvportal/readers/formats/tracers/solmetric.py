"""Solmetric and Fluke PV Analyzer CSV: labelled lines, then the points of one sweep."""

from collections.abc import Iterable, Iterator
from itertools import dropwhile
from operator import not_

from pvportal.readers.cells.identity import identity_role
from pvportal.readers.cells.labels import label
from pvportal.readers.cells.numbers import number
from pvportal.readers.cells.vocabulary import fold
from pvportal.readers.drafts import Draft, Found
from pvportal.readers.facts import Facts, facts_of, is_fact
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import ReadError
from pvportal.readers.tables.headings import find_points
from pvportal.readers.tables.walking import read_table

NAME = "solmetric"
_MARKS = {"measurement date", "array location", "iv measurements:", "# of modules in string"}
_FREE_TEXT = ("array location", "module model")
_WITH_TEXT = (*_FREE_TEXT, "measurement date", "measurement time")


def _marks_in(cells: Iterable[str]) -> int:
    return len(set(map(fold, cells)) & _MARKS)


def bid(sheet: Sheet) -> Bid:
    ends = (cell for row in sheet.top for cell in (row.filled[0], row.filled[-1]))
    return Bid.INSTRUMENT if _marks_in(ends) > 1 else Bid.NONE


def _is_mirrored(row: Row) -> bool:
    """Tell whether the label stands last, as when a spreadsheet's columns have been reordered."""
    *values, last = row.filled
    if not values or fold(row.filled[0]) in _WITH_TEXT or is_fact(label(row.filled[0])):
        return False
    return fold(last) in _WITH_TEXT or (is_fact(label(last)) and number(values[-1]) is not None)


def _stated(sheet: Sheet, rows: list[Row]) -> Facts:
    """Read each line's first value, the measurement. The next is the model's prediction, or a remark."""
    pairs: dict[str, str] = {}
    for row in rows:
        name, *values = dropwhile(not_, row.cells[::-1] if _is_mirrored(row) else row.cells)
        if not any(values):
            # A converter may take the lines that start with # for comments, and leave their commas.
            name, *values = name.split(",")
        if fold(name) in _FREE_TEXT or identity_role(name) == "position":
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
