"""Columns of numbers with no heading, or with headings that we do not know."""

from collections.abc import Iterator

from pvportal.readers.drafts import Found
from pvportal.readers.facts import KEY_POINTS
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import Skipped
from pvportal.readers.tables.columns import measured
from pvportal.readers.tables.guessing import find_numbers, with_columns
from pvportal.readers.tables.headings import find_points
from pvportal.readers.tables.walking import read_table

NAME = "columns"


def bid(sheet: Sheet) -> Bid:
    return Bid.GUESS if not find_points(sheet) and find_numbers(sheet) else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    if not (table := find_numbers(sheet)):
        return
    key_points = {each.role for each in table.labels} & set(KEY_POINTS)
    if len(key_points) > 1 and not (measured(table.labels, "voltage") or measured(table.labels, "current")):
        yield Skipped(sheet.file, "a summary of key points such as Isc and Voc, without the sweeps' points")
    else:
        yield from read_table(sheet, with_columns(sheet, table))
