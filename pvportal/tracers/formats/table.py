"""Any table with a row a point: long, two columns, side by side, under a report, or a flasher's."""

from collections.abc import Iterator

from pvportal.tracers.drafts import Found
from pvportal.tracers.files.sheets import Sheet
from pvportal.tracers.formats.bids import Bid
from pvportal.tracers.tables.headings import find_points
from pvportal.tracers.tables.walking import read_table

NAME = "table"


def bid(sheet: Sheet) -> Bid:
    return Bid.KIND if find_points(sheet) else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    if table := find_points(sheet):
        yield from read_table(sheet, table)
