"""Voltages as the heading, and a row of currents for each sweep."""

import re
from collections.abc import Iterator

import numpy as np

from pvportal.readers.cells.labels import Label
from pvportal.readers.cells.numbers import is_missing, quantity
from pvportal.readers.cells.stamps import is_stamp
from pvportal.readers.cells.units import measure
from pvportal.readers.drafts import Found
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.records import Question, ReadError
from pvportal.readers.tables.by_row import Points, read_by_row
from pvportal.readers.tables.headings import table_under
from pvportal.readers.tables.units_above import with_units_above

NAME = "matrix"
_FEWEST_VOLTAGES = 5
_PREFIX = re.compile(r"^(?:[vu] ?=|i ?(?:@|at)) ?", re.IGNORECASE)


def _voltages(sheet: Sheet, row: Row) -> dict[int, float]:
    values = {
        n: measure(_PREFIX.sub("", cell), "voltage", "", sheet.mark) for n, cell in enumerate(row.cells)
    }
    return {index: value for index, value in values.items() if value is not None}


def _find(sheet: Sheet) -> int | None:
    """Return the heading's place among the top rows."""
    for index, row in enumerate(sheet.top[:-1]):
        if len(row.cells) < _FEWEST_VOLTAGES or len(voltages := _voltages(sheet, row)) < _FEWEST_VOLTAGES:
            continue
        steps = np.sign(np.diff(list(voltages.values())))
        others = [n for n in range(len(row.cells)) if n not in voltages]
        named = any(row.cell(n) or sheet.top[index + 1].cell(n) for n in others)
        ordered = abs(steps.sum()) == len(steps)
        return index if named and ordered and not any(is_stamp(row.cell(n)) for n in others) else None
    return None


def bid(sheet: Sheet) -> Bid:
    return Bid.NONE if _find(sheet) is None else Bid.KIND


def _check_not_indices(sheet: Sheet, layout: str, voltages: list[float], line: int) -> None:
    counted = min(voltages) in (0, 1) and (np.abs(np.diff(voltages)) == 1).all()
    given = sheet.options.answer(layout, "heading")
    if counted and given != "volts":
        choices = (("volts", "Voltages, in volts"), ("numbers", "The points' numbers"))
        cause = (
            "the points' voltages are missing"
            if given
            else "the heading may be voltages, or only count the columns"
        )
        raise ReadError(
            cause, line, Question(layout, "heading", "What are the numbers in the heading?", choices)
        )


def read(sheet: Sheet) -> Iterator[Found]:
    if (index := _find(sheet)) is None:
        return
    heading = sheet.top[index]
    voltages = _voltages(sheet, heading)
    table = table_under(sheet, heading, sheet.top[:index], sheet.head_rows(heading.line))
    _check_not_indices(sheet, table.layout, list(voltages.values()), heading.line)
    table.sample = [row for row in table.sample if any(quantity(row.cell(n)) for n in voltages)]

    # The corner may give the currents' unit.
    unit = next((what.unit for what in table.labels if what.role == "current"), "")
    unit = with_units_above([Label("I", "current", unit)], table.preamble)[0].unit

    def points(row: Row) -> Points:
        filled = [n for n in voltages if not is_missing(row.cell(n))]
        return [voltages[n] for n in filled], [
            measure(row.cell(n), "current", unit, sheet.mark) for n in filled
        ]

    yield from read_by_row(sheet, table, set(voltages), ("", unit), points)
