"""Any table with a row a point: long, two columns, side by side, under a report, or a flasher's."""

from collections.abc import Iterator

from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.tables.headings import find_points
from pvportal.readers.tables.walking import read_table

NAME = "table"


def bid(sheet: Sheet) -> Bid:
    return Bid.KIND if find_points(sheet) else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    if table := find_points(sheet):
        yield from read_table(sheet, table)
