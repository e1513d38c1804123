"""A table whose columns the operator has pointed at, whatever else it looks like."""

from collections.abc import Iterator

from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.tables.columns import Table
from pvportal.readers.tables.guessing import find_numbers, with_columns
from pvportal.readers.tables.headings import find_points
from pvportal.readers.tables.walking import read_table

NAME = "columns"


def _find(sheet: Sheet) -> Table | None:
    if not any("columns" in each for each in sheet.options.answers.values()):
        return None
    table = find_points(sheet) or find_numbers(sheet)
    return table if table and sheet.options.answer(table.layout, "columns", general=False) else None


def bid(sheet: Sheet) -> Bid:
    return Bid.KIND if _find(sheet) else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    if table := _find(sheet):
        yield from read_table(sheet, with_columns(sheet, table))
