"""Packs a sweep's points into one column. Stored data depends on this layout and on the digest."""

import struct
from collections.abc import Sequence
from datetime import datetime
from hashlib import blake2b
from itertools import accumulate, pairwise

import numpy as np

from fitting.records import Array
from pvportal.readers import RawSweep

# Single precision holds seven digits, more than any tracer resolves; the original file is kept besides.
_FLOAT = np.dtype("<f4")


@np.errstate(over="ignore")
def pack(voltage: Array, current: Array) -> bytes:
    """All voltages, then all currents. Adding zero turns −0 into 0, so equal points give equal bytes."""
    return (np.concatenate([voltage, current]) + 0.0).astype(_FLOAT).tobytes()


def unpack(packed: bytes | memoryview) -> tuple[Array, Array]:
    values = np.frombuffer(packed, _FLOAT).astype(np.float64)
    half = len(values) // 2
    return values[:half], values[half:]


def unpack_each(packed: Sequence[bytes | memoryview]) -> list[tuple[Array, Array]]:
    """As `unpack`, in a third of the time. The arrays are views of one."""
    values = np.frombuffer(b"".join(packed), _FLOAT).astype(np.float64)
    ends = pairwise(accumulate((len(each) // _FLOAT.itemsize for each in packed), initial=0))
    return [(values[start : (start + end) // 2], values[(start + end) // 2 : end]) for start, end in ends]


def is_flat(packed: bytes | memoryview) -> bool:
    """Whether all its currents are equal. Only such a dead string can give the very same points twice."""
    return bool(np.ptp(unpack(packed)[1]) == 0)


def moment_of(sweep: RawSweep) -> datetime | None:
    """Return the time for the sweep's digest. A date alone counts as midnight, as in stored digests."""
    return sweep.time.replace(hour=0) if sweep.time and sweep.date_only else sweep.time


def digest(packed: bytes, time: datetime | None) -> int:
    """Two sweeps of a module are the same if both their time and their points are."""
    moment = struct.pack("<d", time.timestamp()) if time else b""
    return int.from_bytes(blake2b(moment + packed, digest_size=8).digest(), "little", signed=True)
