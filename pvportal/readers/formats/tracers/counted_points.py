"""A row a sweep: headed values, a count n, and then 2n cells of points with no heading."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pvportal.readers.cells.numbers import is_missing, number
from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import ReadError
from pvportal.readers.tables.by_row import Points, read_by_row
from pvportal.readers.tables.columns import Table
from pvportal.readers.tables.headings import table_under
from pvportal.readers.tables.point_order import in_order

NAME = "counted-points"
_FEWEST_POINTS = 5


def _width(row: Row) -> int:
    return next(n for n in range(len(row.cells), 0, -1) if row.cells[n - 1])


def _find(sheet: Sheet) -> tuple[Table, int] | None:
    """Return the table, and its column of counts."""
    top = sheet.top
    first = next(
        (n for n, row in enumerate(top) if len(row.cells) > 2 * _FEWEST_POINTS and row.count_numbers() > 1), 0
    )
    place = next((n for n in reversed(range(first or len(top))) if not top[n].count_numbers()), None)
    if place is None:
        return None
    heading, width = top[place], _width(top[place])
    rows = sheet.head_rows(heading.line) if any(map(_is_count, heading.cells)) else top[place + 1 :]
    row = next(
        (row for row in rows if len(row.cells) >= width + 2 * _FEWEST_POINTS and any(row.cells[width:])), None
    )
    if row is None:
        return None
    counts = [n for n in range(width) if number(row.cells[n]) == (_width(row) - width) / 2]
    if not counts:
        return None
    table = table_under(sheet, heading, top[:place], sheet.head_rows(heading.line))
    return replace(table, labels=table.labels[:width]), counts[-1]


def _is_count(cell: str) -> bool:
    return any(word in cell.lower() for word in ("points", "pairs", "count")) or cell in ("n", "N")


def bid(sheet: Sheet) -> Bid:
    return Bid.KIND if _find(sheet) else Bid.NONE


def _alternate(values: list[float | None]) -> bool:
    """Tell whether the two series take turns, instead of one following the other."""
    series = np.array(values, dtype=float)
    return bool(np.nansum(np.abs(series[2:] - series[:-2])) < 0.5 * np.nansum(np.abs(np.diff(series))))


def read(sheet: Sheet) -> Iterator[Found]:
    if not (found := _find(sheet)):
        return
    table, column = found
    width = len(table.labels)

    def points(row: Row) -> Points:
        cells, stated = row.cells[width : _width(row)], row.cell(column)
        count = 0 if is_missing(stated) else max(0, int(number(stated, sheet.mark) or 0))
        if len(cells) != 2 * count:
            raise ReadError(
                f"the row states {count} points but has {len(cells)} cells for them: it may be cut off"
            )
        values = [number(cell, sheet.mark) for cell in cells]
        return (values[::2], values[1::2]) if _alternate(values) else (values[:count], values[count:])

    yield from in_order(
        sheet, table.layout, lambda: read_by_row(sheet, table, {column, width}, ("", ""), points)
    )
