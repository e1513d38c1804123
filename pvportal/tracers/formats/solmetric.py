"""Solmetric and Fluke PV Analyzer CSV: labelled lines, then the points of one sweep."""

from collections.abc import Iterator

from pvportal.tracers.cells.vocabulary import fold
from pvportal.tracers.drafts import Draft, Found
from pvportal.tracers.facts import Facts, facts_of
from pvportal.tracers.files.sheets import Row, Sheet
from pvportal.tracers.formats.bids import Bid
from pvportal.tracers.records import ReadError
from pvportal.tracers.tables.headings import find_points
from pvportal.tracers.tables.walking import read_table

NAME = "solmetric"
_FREE_TEXT = ("array location", "module model")


def bid(sheet: Sheet) -> Bid:
    labels = {fold(row.filled[0]) for row in sheet.top}
    known = labels & {"measurement date", "array location", "iv measurements:", "# of modules in string"}
    return Bid.INSTRUMENT if len(known) > 1 else Bid.NONE


def _stated(sheet: Sheet, rows: list[Row]) -> Facts:
    """A line's first value is the measurement; the next is the model's prediction, or a remark."""
    pairs: dict[str, str] = {}
    for row in rows:
        name, *values = row.cells[row.cells.index(row.filled[0]) :]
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
