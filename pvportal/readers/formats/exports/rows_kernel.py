"""The compiled loop of `rows.py`."""

import numpy as np
from numpy.typing import NDArray

from fitting.kernels.jit import compiled
from pvportal.readers.formats.exports.columns import CLOCK, NUMBER, SKIP

_MOST_DIGITS = 18
_POWERS = np.array([float(10**n) for n in range(_MOST_DIGITS + 1)])
_ZERO, _NINE, _MINUS, _QUOTE, _SPACE, _COLON, _END = b'09-" :\n'
_A, _T, _Z = b"ATZ"
# Places are unsigned, which spares each a check for counting from the end.
_ONE = np.uint64(1)
# The 64-bit FNV-1a hash.
_HASH_START, _HASH_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)


@compiled
def scan(
    data: NDArray[np.uint8],
    start: int,
    kinds: NDArray[np.uint8],
    slots: NDArray[np.int64],
    marks: tuple[int, int],
    numbers: NDArray[np.float32],
    hashes: NDArray[np.uint64],
    seconds: NDArray[np.int32],
    shapes: NDArray[np.int32],
) -> None:
    """Fill a column of each array for each line.

    A cell without a digit is NaN. Text is hashed; a clock's digits are left out of that, and go to `seconds`.
    `shapes` gets the count of cells, that count up to the last filled one, and whether a number is not plain.
    """
    separator, decimal_mark = marks
    at = np.uint64(start)
    for row in range(numbers.shape[1]):
        column, filled, odd, byte = 0, 0, False, np.uint8(0)
        while byte != _END:
            kind = kinds[column] if column < len(kinds) else SKIP
            while data[at] == _SPACE:
                at += _ONE
            quoted = data[at] == _QUOTE
            if quoted:
                at += _ONE
            began, stop = at, _QUOTE if quoted else separator
            if kind == NUMBER:
                negative = data[at] == _MINUS
                if negative:
                    at += _ONE
                whole, decimals, first = np.int64(0), 0, at
                while data[at] >= _ZERO and data[at] <= _NINE:
                    whole, at = 10 * whole + np.int64(data[at]) - _ZERO, at + _ONE
                digits = np.int64(at - first)
                if data[at] == decimal_mark and decimal_mark != stop:
                    at += _ONE
                    while data[at] >= _ZERO and data[at] <= _NINE:
                        if digits < _MOST_DIGITS:
                            whole = 10 * whole + np.int64(data[at]) - _ZERO
                            digits, decimals = digits + 1, decimals + 1
                        at += _ONE
                odd |= bool(digits > _MOST_DIGITS)
                while data[at] != stop and data[at] != _END:
                    odd |= bool(data[at] != _SPACE and (digits > 0 or _ZERO <= data[at] <= _NINE))
                    at += _ONE
                value = whole / _POWERS[decimals] if digits else np.nan
                numbers[slots[column], row] = -value if negative else value
            elif kind == SKIP:
                while data[at] != stop and data[at] != _END:
                    at += _ONE
            else:
                hashed, clock, timed, half, worded = _HASH_START, 0, kind != CLOCK, np.uint64(0), False
                while data[at] != stop and data[at] != _END:
                    if not timed and _ZERO <= data[at] <= _NINE:
                        hour, after = np.int64(data[at]) - _ZERO, at + _ONE
                        if _ZERO <= data[after] <= _NINE:
                            hour, after = 10 * hour + np.int64(data[after]) - _ZERO, after + _ONE
                        parts, total, scale = 0, 3600 * hour, 60
                        while parts < 2 and data[after] == _COLON and _ZERO <= data[after + _ONE] < _ZERO + 6:
                            tens = after + _ONE
                            if not _ZERO <= data[tens + _ONE] <= _NINE:
                                break
                            total += scale * (10 * np.int64(data[tens]) + data[tens + _ONE] - 11 * _ZERO)
                            parts, scale, after = parts + 1, 1, tens + _ONE + _ONE
                        if parts and hour < 24:
                            # Beside AM or PM, 12 comes before 1, and 13 is as it stands.
                            half = np.uint64((hour > 0) + (hour > 11) + (hour > 12))
                            hashed, clock, timed, at = hashed * _HASH_PRIME, int(total), True, after
                            continue
                    worded |= data[at] >= _A and data[at] != _T and data[at] != _Z
                    hashed, at = (hashed ^ np.uint64(data[at])) * _HASH_PRIME, at + _ONE
                if worded:
                    hashed = (hashed ^ half) * _HASH_PRIME
                hashes[slots[column], row], seconds[slots[column], row] = hashed, clock
            column += 1
            if at > began:
                filled = column
            if quoted and data[at] == _QUOTE:
                at += _ONE
                while data[at] != separator and data[at] != _END:
                    odd |= data[at] != _SPACE
                    at += _ONE
            byte, at = data[at], at + _ONE
        shapes[0, row], shapes[1, row], shapes[2, row] = column, filled, odd
