"""Fills in the inverter and the combiner where a list gives each once, in a cell merged down its strings."""

from collections import defaultdict
from collections.abc import Mapping

from pvportal.readers.cells.labels import Label
from pvportal.readers.facts import LEVELS
from pvportal.readers.files.sheets import Row

_MERGED = ("inverter", "combiner")


def filled_down(rows: list[Row], columns: Mapping[int, Label]) -> list[Row]:
    """Fill the gaps only if names repeat without them, since an empty cell may also mean "unknown"."""
    by_role = {what.role: index for index, what in columns.items()}
    levels = [by_role[role] for role in _MERGED if role in by_role]
    names = [by_role[role] for role in LEVELS if role in by_role and role not in _MERGED]
    gaps = {index: _cells_above(rows, index, levels[0], names) for index in levels}
    if not any(_has_namesakes(rows, index, above, names) for index, above in gaps.items() if above):
        return rows
    for index, above in gaps.items():
        for place, text in above.items():
            rows[place] = _with_cell(rows[place], index, text)
    return rows


def _cells_above(rows: list[Row], index: int, highest: int, names: list[int]) -> dict[int, str]:
    """Return the nearest text above, for the place of each named row whose own cell is empty."""
    found, text, inverter = {}, "", ""
    for place, row in enumerate(rows):
        # A combiner's cell does not reach into the next inverter.
        is_next = row.cell(highest) not in ("", inverter)
        text, inverter = row.cell(index) or ("" if is_next else text), row.cell(highest) or inverter
        if text and not row.cell(index) and any(map(row.cell, names)):
            found[place] = text
    return found


def _has_namesakes(rows: list[Row], index: int, above: Mapping[int, str], names: list[int]) -> bool:
    under = defaultdict(set)
    for place, row in enumerate(rows):
        under[tuple(map(row.cell, names))].add((row.cell(index), above.get(place)))
    return any(len(under[tuple(map(rows[place].cell, names))]) > 1 for place in above)


def _with_cell(row: Row, index: int, text: str) -> Row:
    cells = [row.cell(each) for each in range(max(len(row.cells), index + 1))]
    cells[index] = text
    return Row(row.line, cells)
