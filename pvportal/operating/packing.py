"""Packs an input's readings of one day into a block. Stored data depends on this layout.

After the header come whole numbers, a row for each quantity: each as its difference from the one before,
with the sign in the lowest bit. Their bytes are sorted by significance, and deflated.
"""

import struct
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Values = NDArray[np.float32]

# Whether it has sensors, the Unix time of its first reading, and its origin.
_HEADER = struct.Struct("<?qq")
_HEADERS = np.dtype([("sensors", "?"), ("start", "<i8"), ("origin", "<i8")])
# Steps in one V, A, W/m² and twice °C. No inverter resolves more, and the original file is kept besides.
_STEPS = (100, 1000, 1, 10, 10)
_MISSING = -(2**15)
_RAW_DEFLATE = -15
# The quickest level is tried first, and is good enough up to this many bytes a reading.
_SMALL = 4
# This many readings stay in the processor's cache.
_CHUNK = 50_000


class Readings(NamedTuple):
    """Several blocks' readings, one block after another. `time` is Unix time, and NaN marks a missing value.

    `values` are the voltage and the current, then perhaps the irradiance and the module's and air's °C.
    """

    counts: Ints
    time: Ints
    values: Sequence[Values]


def origin_of(packed: bytes) -> int:
    """Return the number that stands for the block's day, and for its input's name in the file."""
    return int(_HEADER.unpack_from(packed)[2])


def checksums_of(blocks: Sequence[bytes], starts: Ints) -> Ints:
    """The same readings have the same checksum under any name. `starts` are the blocks' first times."""
    bodies = (each[_HEADER.size :] for each in blocks)
    return np.fromiter(map(isal_zlib.crc32, bodies, (starts % 2**32).tolist()), np.int64, len(blocks))


def _chunks(counts: Ints) -> Iterator[tuple[slice, slice]]:
    """Yield some blocks at a time, with the slice of their readings."""
    bounds = np.r_[0, np.cumsum(counts)]
    at_once = max(1, _CHUNK * len(counts) // max(bounds[-1], 1))
    for first in range(0, len(counts), at_once):
        stop = min(first + at_once, len(counts))
        yield slice(first, stop), slice(bounds[first], bounds[stop])


def pack(readings: Readings, origins: Sequence[int]) -> Iterator[bytes]:
    for some, part in _chunks(readings.counts):
        bounds, values = np.r_[0, np.cumsum(readings.counts[some])], [each[part] for each in readings.values]
        yield from _pack(bounds, readings.time[part], values, origins[some])


def _pack(bounds: Ints, time: Ints, values: Sequence[Values], origins: Sequence[int]) -> Iterator[bytes]:
    starts = bounds[:-1]
    whole = np.empty((1 + len(values), len(time)), np.int32)
    np.subtract(time, time[0], out=whole[0], casting="unsafe")
    for row, (each, steps) in enumerate(zip(values, _STEPS, strict=False), 1):
        whole[row] = np.fmax(np.rint(each * np.float32(steps)), _MISSING)
    change = np.empty(whole.shape, "<i4")
    np.subtract(whole[:, 1:], whole[:, :-1], out=change[:, 1:])
    change[:, starts], change[0, starts] = whole[:, starts], 0
    folded = ((change << 1) ^ (change >> 31)).view("<u4")
    planes = np.zeros((4, *folded.shape), np.uint8)
    for plane in planes[: (int(folded.max()).bit_length() + 7) // 8]:
        plane[:] = folded
        folded >>= 8
    planes, sensors = planes.reshape(-1, len(time)), len(values) > 2
    for start, stop, first, origin in zip(
        starts.tolist(), bounds[1:].tolist(), time[starts].tolist(), origins, strict=True
    ):
        plain = planes[:, start:stop].tobytes()
        if sensors or len(body := isal_zlib.compress(plain, 0, _RAW_DEFLATE)) > _SMALL * (stop - start):
            body = isal_zlib.compress(plain, 1, _RAW_DEFLATE)
        yield _HEADER.pack(sensors, first, origin) + body


def unpack(blocks: Sequence[bytes]) -> Readings:
    """Unpack blocks into readings. If any block has sensor values, all get those arrays."""
    headers = np.frombuffer(b"".join(each[: _HEADER.size] for each in blocks), _HEADERS)
    plain = [isal_zlib.decompress(each[_HEADER.size :], _RAW_DEFLATE) for each in blocks]
    rows = np.where(headers["sensors"], 6, 3)
    counts = np.fromiter(map(len, plain), np.int64, len(plain)) // (4 * rows)
    time = np.repeat(headers["start"], counts)
    values = np.empty((rows.max(initial=3) - 1, len(time)), np.float32)
    for some, part in _chunks(counts):
        whole = _whole_numbers(_planes(plain[some], rows[some], counts[some], len(values) + 1), counts[some])
        time[part] += whole[0]
        for target, each, steps in zip(values[:, part], whole[1:], _STEPS, strict=False):
            np.divide(each, steps, out=target, dtype=np.float32)
            if each.min() <= _MISSING:
                target[each == _MISSING] = np.nan
    return Readings(counts, time, list(values))


def _planes(plain: Sequence[bytes], rows: Ints, counts: Ints, most_rows: int) -> NDArray[np.uint8]:
    """Return [byte, quantity, reading]. Neighbouring blocks of one shape are taken together."""
    parts = []
    for (own_rows, count), alike in groupby(
        zip(rows.tolist(), counts.tolist(), plain, strict=True), itemgetter(0, 1)
    ):
        joined = np.frombuffer(b"".join(map(itemgetter(2), alike)), np.uint8)
        planes = joined.reshape(-1, 4, own_rows, count).transpose(1, 2, 0, 3)
        planes = planes if own_rows == most_rows else _with_missing_sensors(planes)
        parts.append(planes.reshape(4, most_rows, -1))
    return np.concatenate(parts, axis=2) if len(parts) > 1 else parts[0]


def _whole_numbers(planes: NDArray[np.uint8], counts: Ints) -> NDArray[np.int32]:
    change = planes[0].astype(np.int32)
    for byte in (1, 2, 3):
        for row in np.flatnonzero(planes[byte].max(1)).tolist():
            change[row] |= np.left_shift(planes[byte, row], 8 * byte, dtype=np.int32)
    negative = -(change & 1)
    change >>= 1
    change ^= negative
    starts = np.cumsum(counts) - counts
    # Each block starts from zero, so one running sum serves them all.
    change[:, starts[1:]] -= np.add.reduceat(change, starts, axis=1, dtype=np.int32)[:, :-1]
    return np.cumsum(change, axis=1, out=change)


def _with_missing_sensors(planes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The array is [byte, quantity, block, reading]."""
    wider = np.zeros((4, 6, *planes.shape[2:]), np.uint8)
    wider[:, :3] = planes
    wider[:, 3:, :, 0] = np.array([-2 * _MISSING - 1], "<i4").view(np.uint8)[:, None, None]
    return wider
