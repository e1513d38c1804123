"""The compiled loop of `plain.py`."""

import numpy as np
from numpy.typing import NDArray

from fitting.kernels.jit import compiled
from fitting.records import Array
from pvportal.readers.tables.column_kinds import NUMBER, OTHER, READING

# Digits and powers of ten that are exact as floats, so that one division rounds just as `float` does.
_MOST_DIGITS = 15
_POWERS = np.array([float(10**n) for n in range(_MOST_DIGITS + 1)])
_ZERO, _NINE, _MINUS = b"09-"
# Places are unsigned, which spares each a check for counting from the end.
_ONE = np.uint64(1)


@compiled
def scan(
    data: NDArray[np.uint8],
    start: int,
    kinds: NDArray[np.uint8],
    marks: tuple[int, int, int],
    numbers: Array,
    changed: NDArray[np.bool_],
    above: NDArray[np.uint64],
) -> bool:
    """Fills a row of `numbers` for each column of numbers. False at the first thing that is not plain.

    `data` must hold a line end for each row. `above` is room for where each column's last cell began.
    """
    separator, line_end, decimal_mark = marks
    at = np.uint64(start)
    for row in range(len(changed)):
        place, differs = 0, row == 0
        for column in range(len(kinds)):
            kind, began, byte = kinds[column], at, data[at]
            if kind in (NUMBER, READING):
                negative = byte == _MINUS
                if negative:
                    at += _ONE
                whole, decimals, first = np.int64(0), np.int64(0), at
                while data[at] >= _ZERO and data[at] <= _NINE:
                    whole, at = 10 * whole + np.int64(data[at]) - _ZERO, at + _ONE
                digits = np.int64(at - first)
                if digits and data[at] == decimal_mark:
                    first = at = at + _ONE
                    while data[at] >= _ZERO and data[at] <= _NINE:
                        whole, at = 10 * whole + np.int64(data[at]) - _ZERO, at + _ONE
                    decimals = np.int64(at - first)
                    if not decimals:
                        return False
                if 0 < digits <= _MOST_DIGITS - decimals:
                    value = whole / _POWERS[decimals]
                    numbers[place, row] = -value if negative else value
                elif kind == READING and at == began:
                    numbers[place, row] = np.nan
                else:
                    return False
                place += 1
            else:
                # With the mark that ends it, so that a cell differs from a longer one.
                other = above[column] if row else at
                difference = byte ^ data[other]
                while byte != separator and byte != line_end:
                    at, other = at + _ONE, other + _ONE
                    byte = data[at]
                    difference |= byte ^ data[other]
                above[column] = began
                differs |= kind != OTHER and difference != 0
            if data[at] != (separator if column < len(kinds) - 1 else line_end):
                return False
            at += _ONE
        changed[row] = differs
    return True
