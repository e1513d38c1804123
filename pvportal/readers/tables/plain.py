"""A compiled shortcut for large uploads, where every number is plain, such as -12.34.

It takes all that it is given or nothing, and then the general readers do the work, to the same result.
It halves the time to read a table. Without it, upload to verdict takes 15 to 40 % longer.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from pvportal.readers.cells.numbers import COMMA, POINT
from pvportal.readers.files.lines import Lines
from pvportal.readers.files.separators import SPACES
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.tables.column_kinds import NUMBER, READING

_ONE_NUMBER = np.array([NUMBER], np.uint8)


@cache
def _kernel() -> Callable[..., bool]:
    """Import numba only when an upload is large enough to repay it."""
    from pvportal.readers.tables.plain_kernel import scan

    return scan


def _scan(
    data: bytes, start: int, kinds: NDArray[np.uint8], marks: bytes, numbers: Array
) -> NDArray[np.bool_] | None:
    changed, above = np.empty(numbers.shape[1], bool), np.empty(len(kinds), np.uint64)
    read = _kernel()(np.frombuffer(data, np.uint8), start, kinds, tuple(marks), numbers, changed, above)
    return changed if read else None


def plain_rows(sheet: Sheet, lines: Lines, kinds: Sequence[int]) -> tuple[Array, NDArray[np.int64]] | None:
    """A row for each column of numbers, and which lines differ from the one above in a column of text."""
    separator, mark = sheet.separator, COMMA if sheet.mark == COMMA else POINT
    if not sheet.in_bulk or separator in (SPACES, mark):
        return None
    start, stop = lines.bounds.item(0), lines.bounds.item(-1)
    # Each cell takes a byte at least, which also bounds the memory.
    if len(kinds) * len(lines) > stop - start or lines.data.find(b'"', start, stop) >= 0:
        return None
    numbers = np.empty((kinds.count(NUMBER) + kinds.count(READING), len(lines)))
    changed = _scan(lines.data, start, np.array(kinds, np.uint8), f"{separator}\n{mark}".encode(), numbers)
    return None if changed is None else (numbers, changed.nonzero()[0])


def plain_list(text: str) -> Array | None:
    """The numbers of a cell such as 1.5;2.5 or [1.5, 2.5]."""
    text = text.removeprefix("[").removesuffix("]")
    if ";" not in text and text.count(", ") == text.count(","):
        text = text.replace(", ", ",")
    mark = next((mark for mark in ";|, " if mark in text), ";")
    numbers = np.empty((1, text.count(mark) + 1))
    read = _scan((text + mark).encode(), 0, _ONE_NUMBER, f"{mark}{mark}{POINT}".encode(), numbers)
    return None if read is None else numbers[0]
