"""One module's day, held in the form in which it is stored, so that years of days load as one array."""

import math
import struct
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from fitting.records import Refusal

VERSION = 2

# `used` sweeps are the accepted ones less the day's outliers. Refused ones are split by what they hint at.
COUNTS = ("day", "series", "sweeps", "accepted", "used", "dim", "steps", "kinks", "low_voltage", "unusable")
# Means over the used sweeps, per module; NaN is unknown. The errors are those of one sweep. A day with no
# used sweep has those of its best refused one: too rough to follow Rs by, they still tell Rs from a shunt.
MEANS = (
    "rs",
    "rs_error",
    "irradiance",
    "temperature",
    "photocurrent",
    "voc",
    "a",
    "shunt",
    "shunt_error",
    "knee",
)
# Sums of products about the day's means, of temperature (t), relative dimness (x) and Rs (y).
SUMS = ("tt", "tx", "xx", "ty", "xy", "yy")
# The low bits of `flags` are an index in `CAUSES`, so new refusals go at its end. The top two say that the
# sweeps are from many hours, and that most of the usable ones stop short of open circuit.
CAUSE_BITS, ALL_DAY, STOPS_SHORT = 0x1F, 0x40, 0x80
CAUSES = (
    Refusal.NO_RESULT,
    Refusal.TOO_FEW_POINTS,
    Refusal.COVERAGE,
    Refusal.MODULE_COUNT,
    Refusal.LIGHT_CHANGED,
    Refusal.POOR_FIT,
    Refusal.IMPOSSIBLE,
)

# `peak` is one module's highest Isc, usable or not, and `cable` its share of the cable's resistance.
HEAD = struct.Struct(f"<BB{len(COUNTS)}I{2 + len(MEANS) + len(SUMS)}f")
HEAD_DTYPE = np.dtype(
    [("version", "u1"), ("flags", "u1")]
    + [(name, "<u4") for name in COUNTS]
    + [(name, "<f4") for name in ("cable", "peak", *MEANS, *SUMS)]
)
# After the head come a few single sweeps, usable or not: the time, one module's Isc and Voc, the two sensor
# values, its maximum power, its steps, the hour on the local clock, and these marks.
UNSTEADY, DATE_ONLY = 1, 2
MOMENT = struct.Struct("<d5f2e3B")
MOMENT_DTYPE = np.dtype(
    [("time", "<f8")]
    + [(name, "<f4") for name in ("current", "voltage", "irradiance", "temperature", "power")]
    + [("depth", "<f2"), ("width", "<f2"), ("steps", "u1"), ("hour", "u1"), ("marks", "u1")]
)


def _from_version_1(packed: bytes) -> bytes:
    """It lacked the cable, and each single sweep ended with its sensor values."""
    counts_end, head_size, moment_size = 2 + 4 * len(COUNTS), HEAD.size - 4, 24
    if len(packed) < head_size or (len(packed) - head_size) % moment_size:
        return b""
    unknown = MOMENT.pack(0, 0, 0, 0, 0, math.nan, 0, 0, 0, 0, 0)[moment_size:]
    moments = (packed[at : at + moment_size] + unknown for at in range(head_size, len(packed), moment_size))
    return b"".join(
        [bytes([VERSION]), packed[1:counts_end], bytes(4), packed[counts_end:head_size], *moments]
    )


_INDEX_OF = {name: index for index, name in enumerate(("version", "flags", *COUNTS, "cable", "peak", *MEANS))}


@dataclass(frozen=True, slots=True, repr=False)
class DaySummary:
    """All that a verdict needs of one module's sweeps on one local day. Made by `summarise_day`."""

    _packed: bytes

    def pack(self) -> bytes:
        """The bytes to store. The first is the version of the format."""
        return self._packed

    @classmethod
    def unpack(cls, packed: bytes | bytearray | memoryview) -> Self:
        """Undo `pack`. Raises ValueError for bytes that are cut short or of a later version."""
        packed = bytes(packed)
        if packed[:1] == b"\x01":
            packed = _from_version_1(packed)
        elif packed and packed[0] != VERSION:
            raise ValueError(f"This day's summary has format {packed[0]}; the latest known is {VERSION}.")
        if len(packed) < HEAD.size or (len(packed) - HEAD.size) % MOMENT.size:
            raise ValueError("This day's summary is damaged: it is not of a possible length.")
        return cls(packed)

    def without_sensors(self) -> Self:
        moments = np.frombuffer(self._packed, MOMENT_DTYPE, offset=HEAD.size).copy()
        moments["irradiance"] = moments["temperature"] = np.nan
        return type(self)(self._packed[: HEAD.size] + moments.tobytes())

    @property
    def day(self) -> date:
        return date.fromordinal(self._count("day"))

    @property
    def sweeps(self) -> int:
        return self._count("sweeps")

    @property
    def accepted(self) -> int:
        return self._count("accepted")

    @property
    def rs(self) -> float | None:
        """Mean Rs of the usable sweeps, without outliers and without the cable."""
        return self._mean("rs")

    @property
    def irradiance(self) -> float | None:
        """The harmonic mean, because Rs follows 1/G."""
        return self._mean("irradiance")

    @property
    def temperature(self) -> float | None:
        return self._mean("temperature")

    def __repr__(self) -> str:
        return f"DaySummary({self.day}, {self.accepted} of {self.sweeps} sweeps usable, rs={self.rs})"

    def _count(self, name: str) -> int:
        return HEAD.unpack_from(self._packed)[_INDEX_OF[name]]

    def _mean(self, name: str) -> float | None:
        value = HEAD.unpack_from(self._packed)[_INDEX_OF[name]]
        return None if math.isnan(value) or not self._count("used") else value
