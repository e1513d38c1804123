"""Finds the columns with a module's serial number, batch, row or coordinates. They part no sweeps."""

from itertools import pairwise

from pvportal.readers.cells.identity import identity_role
from pvportal.readers.facts import is_identity
from pvportal.readers.tables.columns import Table


def identity_columns(table: Table, taken: set[int]) -> dict[int, str]:
    """Return their headings, by index. Columns that are `taken` hold points or sensors."""
    return {
        index: what.text
        for index, what in enumerate(table.labels)
        if is_identity(what.text) and index not in taken and not _counts_lines(what.text, table.cells(index))
    }


def _counts_lines(heading: str, cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells[:4] if cell.isdecimal() and len(cell) < 6]
    is_running = len(numbers) > 1 and all(after == before + 1 for before, after in pairwise(numbers))
    return is_running and identity_role(heading) not in ("latitude", "longitude")
