"""Packs an input's readings of one day into a block. Stored data depends on this layout.

After the header come whole numbers, a row for each quantity: each as its difference from the one before,
with the sign in the lowest bit. Their bytes are sorted by significance, and deflated.
"""

import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Values = NDArray[np.float32]

# Whether it has sensors, the Unix time of its first reading, and its origin.
_HEADER = struct.Struct("<?qq")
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


def start_of(packed: bytes) -> int:
    return int(_HEADER.unpack_from(packed)[1])


def checksum_of(packed: bytes) -> int:
    """The same readings have the same checksum under any name."""
    return isal_zlib.crc32(packed[_HEADER.size :], start_of(packed) % 2**32)


def pack(readings: Readings, origins: Sequence[int]) -> Iterator[bytes]:
    bounds = np.r_[0, np.cumsum(readings.counts)]
    at_once = max(1, _CHUNK * len(origins) // max(bounds[-1], 1))
    for first in range(0, len(origins), at_once):
        own = bounds[first : first + at_once + 1]
        part = slice(own[0], own[-1])
        values = [each[part] for each in readings.values]
        yield from _pack(own - own[0], readings.time[part], values, origins[first : first + at_once])


def _pack(bounds: Ints, time: Ints, values: Sequence[Values], origins: Sequence[int]) -> Iterator[bytes]:
    starts = bounds[:-1]
    whole = np.empty((1 + len(values), len(time)), np.int32)
    whole[0] = time - time[0]
    for row, (each, steps) in enumerate(zip(values, _STEPS, strict=False), 1):
        whole[row] = np.fmax(np.rint(each * np.float32(steps)), _MISSING)
    change = np.empty(whole.shape, "<i4")
    np.subtract(whole[:, 1:], whole[:, :-1], out=change[:, 1:])
    change[:, starts], change[0, starts] = whole[:, starts], 0
    folded = (change << 1) ^ (change >> 31)
    planes = np.ascontiguousarray(folded.view(np.uint8).reshape(len(whole), -1, 4).transpose(2, 0, 1))
    planes, sensors = planes.reshape(-1, len(time)), len(values) > 2
    for start, stop, first, origin in zip(
        starts.tolist(), bounds[1:].tolist(), time[starts].tolist(), origins, strict=True
    ):
        plain = planes[:, start:stop].tobytes()
        if sensors or len(body := isal_zlib.compress(plain, 0, _RAW_DEFLATE)) > _SMALL * (stop - start):
            body = isal_zlib.compress(plain, 1, _RAW_DEFLATE)
        yield _HEADER.pack(sensors, first, origin) + body


def unpack(blocks: Sequence[bytes]) -> Readings:
    """If any block has sensors, all get them."""
    headers = [_HEADER.unpack_from(each) for each in blocks]
    rows = 6 if any(sensors for sensors, _, _ in headers) else 3
    parts = []
    for packed, (sensors, _, _) in zip(blocks, headers, strict=True):
        plain = np.frombuffer(isal_zlib.decompress(packed[_HEADER.size :], _RAW_DEFLATE), np.uint8)
        planes = plain.reshape(4, 6 if sensors else 3, -1)
        parts.append(planes if sensors or rows == 3 else _with_missing_sensors(planes))
    counts = np.array([part.shape[2] for part in parts], np.int64)
    if not parts:
        return Readings(counts, counts, np.empty((2, 0), np.float32))  # type: ignore[arg-type]
    planes = np.concatenate(parts, axis=2)
    folded = planes[0].astype(np.int32)
    for n in (1, 2, 3):
        if planes[n].any():
            folded |= planes[n].astype(np.int32) << (8 * n)
    change = (folded >> 1) ^ -(folded & 1)
    starts = np.cumsum(counts) - counts
    # Each block starts from zero, so one running sum serves them all.
    change[:, starts[1:]] -= np.add.reduceat(change, starts, axis=1, dtype=np.int32)[:, :-1]
    whole = np.cumsum(change, axis=1, dtype=np.int32)
    values = whole[1:].astype(np.float32)
    values[values == _MISSING] = np.nan
    values /= np.array(_STEPS[: len(values)], np.float32)[:, None]
    return Readings(counts, np.repeat([first for _, first, _ in headers], counts) + whole[0], list(values))


def _with_missing_sensors(planes: NDArray[np.uint8]) -> NDArray[np.uint8]:
    wider = np.zeros((4, 6, planes.shape[2]), np.uint8)
    wider[:, :3] = planes
    wider[:, 3:, 0] = np.array([-2 * _MISSING - 1], "<i4").view(np.uint8)[:, None]
    return wider
