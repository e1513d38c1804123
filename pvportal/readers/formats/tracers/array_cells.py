"""A row a sweep, with all its voltages in one cell and all its currents in another."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pvportal.readers.cells.labels import Label
from pvportal.readers.cells.numbers import EITHER, is_missing, number
from pvportal.readers.cells.units import measure, to_standard
from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import ReadError
from pvportal.readers.tables.by_row import Points, Values, read_by_row
from pvportal.readers.tables.columns import Pair, Table, labels_of, pairs_of
from pvportal.readers.tables.guessing import answered, with_columns
from pvportal.readers.tables.headings import find_table, table_under
from pvportal.readers.tables.plain import plain_list

NAME = "row-a-sweep"
_WRAPPING = re.compile(r"(?:np\.)?(?:array|float\d*)\(|dtype=\w+|[\[\](){}'\"]")
_MAY_BE_AN_ARRAY = re.compile(r"[\d.)]['\"]? *[;|, ][ '\"]*[-+n.\d]")


def _elements(cell: str) -> list[str]:
    text = _WRAPPING.sub("", cell).strip(" ;,|")
    mark = next((mark for mark in (";", "|", ", ", " ", ",") if mark in text), None)
    return [each.strip() for each in text.split(None if mark == " " else mark)]


def _is_array(cell: str) -> bool:
    if len(cell) < 5 or not _MAY_BE_AN_ARRAY.search(cell) or number(cell) is not None:
        return False
    elements = _elements(cell[:400])
    return len(elements) > 2 and sum(number(each) is not None for each in elements) > 0.7 * len(elements)


def _last_marked_line(sheet: Sheet) -> int:
    """Return the last line with anything in it, besides the separator, that could part a cell's numbers."""
    text = "\n".join(sheet.head)
    marks = {'"', "[", ";", "|", ","} - {sheet.separator} | {" "}
    return text.count("\n", 0, max(0, *map(text.rfind, marks))) + 1


def _find(sheet: Sheet) -> tuple[Table, list[int]] | None:
    """Return the table, and its columns of arrays."""
    for index, row in enumerate(sheet.top):
        columns = [n for n, cell in enumerate(row.cells) if _is_array(cell)]
        headings = [
            n for n, each in enumerate(sheet.top[:index]) if len(columns) > 1 and _may_head(each, columns)
        ]
        if headings:
            # Below the heading may come a row of units.
            first = headings[-2] if headings[-2:-1] and _has_pair(sheet.top[headings[-2]]) else headings[-1]
            heading = sheet.top[first]
            return table_under(sheet, heading, sheet.top[:first], sheet.head_rows(heading.line)), columns
    return None


def _may_head(row: Row, columns: list[int]) -> bool:
    return not row.count_numbers() and not any(
        is_missing(row.cell(n)) or _is_array(row.cell(n)) for n in columns
    )


def _has_pair(row: Row) -> bool:
    return bool(pairs_of(labels_of(row.cells)))


def _arrays_after_a_night(sheet: Sheet) -> tuple[Table, list[int]] | None:
    """Look for arrays further down, since a log's first rows may have no sweeps."""
    table = find_table(sheet, lambda labels: bool(pairs_of(labels)))
    if table is None or not any(
        is_missing(cell.strip("[]")) for row in table.sample[:1] for cell in row.cells
    ):
        return None
    wanted = [n for n, each in enumerate(table.labels) if each.role in ("voltage", "current")]
    for row in sheet.head_rows(table.start):
        if len(columns := [n for n in wanted if _is_array(row.cell(n))]) > 1:
            return table, columns
    return None


def find(sheet: Sheet) -> tuple[Table, list[int]] | None:
    last = _last_marked_line(sheet)
    marked = [cell for row in sheet.top if row.line <= last for cell in row.cells]
    if sheet.top and last <= sheet.top[-1].line and not any(map(_is_array, marked)):
        return None  # The usual case, quickly.
    return _find(sheet) or _arrays_after_a_night(sheet)


def headed_pairs(table: Table, columns: list[int]) -> list[Pair]:
    return pairs_of([each if n in columns else Label("") for n, each in enumerate(table.labels)])


def bid(sheet: Sheet) -> Bid:
    return Bid.KIND if find(sheet) else Bid.NONE


def _values(sheet: Sheet, cell: str, what: Label) -> Values:
    most = sheet.options.limits.points
    if sheet.in_bulk and (values := plain_list(cell)) is not None and len(values) <= most:
        return to_standard(values, what.role, what.unit)
    elements = [] if is_missing(cell) else _elements(cell)
    if "..." in elements or "…" in elements:
        raise ReadError(f"the {what.role}s were shortened with “...” when the file was written")
    if len(elements) > most:
        raise ReadError(f"a sweep may have {most:,} points at most")
    return [measure(each, what.role, what.unit, EITHER) for each in elements]


def read(sheet: Sheet) -> Iterator[Found]:
    if not (found := find(sheet)):
        return
    table, columns = found
    pairs = headed_pairs(table, columns)
    if len(pairs) == 1:
        table = answered(sheet, table, general=False) or replace(table, pairs=pairs)
    else:
        table = with_columns(sheet, table, columns)
    if len(table.pairs) > 1:
        raise ReadError("with a row for each sweep, choose one column of voltages and one of currents")
    pair = table.pairs[0]
    volts, amps = table.labels[pair.voltage], table.labels[pair.current]

    def points(row: Row) -> Points:
        voltage = _values(sheet, row.cell(pair.voltage), volts)
        current = _values(sheet, row.cell(pair.current), amps)
        if len(voltage) != len(current):
            raise ReadError(f"the sweep has {len(voltage)} voltages and {len(current)} currents")
        return voltage, current

    yield from read_by_row(
        sheet, table, {*columns, pair.voltage, pair.current}, (volts.unit, amps.unit), points
    )
