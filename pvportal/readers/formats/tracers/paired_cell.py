"""A row a sweep, with all its points in one cell: V*I#0.0*7.65#0.9*7.65, or [[0.0, 7.65], [0.9, 7.65]]."""

import re
from collections.abc import Iterator
from itertools import islice

from pvportal.readers.cells.labels import label
from pvportal.readers.cells.numbers import is_missing
from pvportal.readers.cells.units import measure
from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import ReadError
from pvportal.readers.tables.by_row import Points, read_by_row
from pvportal.readers.tables.columns import Table
from pvportal.readers.tables.headings import table_under
from pvportal.readers.tables.point_order import CURRENT, VOLTAGE, in_order

NAME = "points-in-a-cell"
_FEWEST_POINTS = 5
_SHORT_CELL = 30
_NUMBER = {
    mark: re.compile(rf"([-+]?(?:\d+(?:[{mark}]\d*)?|\.\d+)(?:[eE][-+]?\d+)?|NaN|nan|NA)") for mark in ".,"
}


def _pairs(cell: str, most: int = 0) -> tuple[str, list[str]] | None:
    """Return what stands before the numbers, and the numbers, if two different marks part them in turn."""
    for mark in "." if "." in cell else ",.":
        parts = _NUMBER[mark].split(cell, most)
        within, between = set(parts[2:-1:4]), set(parts[4:-1:4])
        if len(within) == len(between) == 1 and within != between and len(parts) > 4 * _FEWEST_POINTS:
            return parts[0], parts[1::2]
        if len(within | between) == 1:
            return None  # One list, perhaps with decimal commas.
    return None


def _column_in(row: Row) -> int | None:
    return next(
        (n for n, cell in enumerate(row.cells) if len(cell) > _SHORT_CELL and _pairs(cell[:400], 24)), None
    )


def _find(sheet: Sheet) -> tuple[Table, int, str] | None:
    """Return the table, its column of points, and what that says before the first number."""
    # The first rows may be the night's.
    if len(line := max(sheet.head, key=len)) <= _SHORT_CELL:
        return None
    longest = sheet.head.index(line)
    for row in (*sheet.top, *islice(sheet.head_rows(longest), 1)):
        if (column := _column_in(row)) is not None:
            above = [each for each in sheet.top if each.line < row.line]
            for place in reversed(range(len(above))):
                heading = above[place]
                if not heading.count_numbers() and len(heading.filled) >= len(row.filled) > 1:
                    table = table_under(sheet, heading, above[:place], sheet.head_rows(heading.line))
                    return table, column, re.split(r"[-+]?\d", row.cells[column], maxsplit=1)[0]
            return None
    return None


def bid(sheet: Sheet) -> Bid:
    return Bid.KIND if _find(sheet) else Bid.NONE


def read(sheet: Sheet) -> Iterator[Found]:
    if not (found := _find(sheet)):
        return
    table, column, prefix = found
    named = [label(each) for each in re.split(r"[*#;,:|]", prefix)[:2]]
    stated = [each.role for each in named] in ([VOLTAGE, CURRENT], [CURRENT, VOLTAGE])
    first, second = named if stated else (label("V"), label("I"))
    most = sheet.options.limits.points

    def points(row: Row) -> Points:
        if is_missing(cell := row.cell(column)) or not any(map(str.isdigit, cell[:40])):
            return [], []
        pairs = _pairs(cell, 2 * most + 1)
        if pairs and len(pairs[1]) > 2 * most:
            raise ReadError(f"a sweep may have {most:,} points at most")
        if pairs is None or len(pairs[1]) % 2:
            raise ReadError("the sweep's cell does not hold whole pairs of numbers: it may be cut off")
        values = [each.replace(",", ".") for each in pairs[1]]
        return (
            [measure(each, first.role, first.unit, ".") for each in values[::2]],
            [measure(each, second.role, second.unit, ".") for each in values[1::2]],
        )

    units = (first.unit, second.unit) if first.role == VOLTAGE else (second.unit, first.unit)
    yield from in_order(
        sheet,
        table.layout,
        lambda: read_by_row(sheet, table, {column}, units, points),
        first.role if stated else "",
    )
