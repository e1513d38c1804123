"""One module's day, held in the form in which it is stored, so that years of days load as one array."""

import math
import struct
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from fitting.records import Refusal

VERSION = 1

# `used` sweeps are the accepted ones less the day's outliers. Refused ones are split by what they hint at.
COUNTS = ("day", "series", "sweeps", "accepted", "used", "dim", "steps", "kinks", "low_voltage", "unusable")
# Means over the used sweeps, per module; NaN is unknown. The errors are those of one sweep.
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
# The low bits of `flags` are a place in `CAUSES`, so new refusals go at its end. The top bit says that most
# of the sweeps that count stop short of open circuit.
CAUSE_BITS, STOPS_SHORT = 0x1F, 0x80
CAUSES = (
    Refusal.NO_RESULT,
    Refusal.TOO_FEW_POINTS,
    Refusal.COVERAGE,
    Refusal.MODULE_COUNT,
    Refusal.LIGHT_CHANGED,
    Refusal.POOR_FIT,
    Refusal.IMPOSSIBLE,
)

# `peak` is one module's highest Isc, counted or not.
HEAD = struct.Struct(f"<BB{len(COUNTS)}I{1 + len(MEANS) + len(SUMS)}f")
HEAD_DTYPE = np.dtype(
    [("version", "u1"), ("flags", "u1")]
    + [(name, "<u4") for name in COUNTS]
    + [(name, "<f4") for name in ("peak", *MEANS, *SUMS)]
)
# After the head come a few single sweeps: time, one module's Isc and Voc, and the two sensor values.
MOMENT = struct.Struct("<d4f")
MOMENT_DTYPE = np.dtype(
    [("time", "<f8"), *((name, "<f4") for name in ("current", "voltage", "irradiance", "temperature"))]
)


_PLACES = {name: place for place, name in enumerate(("version", "flags", *COUNTS, "peak", *MEANS))}


@dataclass(frozen=True, slots=True, repr=False)
class DaySummary:
    """All that a verdict needs of one module's sweeps on one local day. Made by `summarise_day`."""

    _packed: bytes

    def pack(self) -> bytes:
        """The bytes to store. The first is the version of the format."""
        return self._packed

    @classmethod
    def unpack(cls, packed: bytes | bytearray | memoryview) -> Self:
        """Undo `pack`. Raises ValueError for bytes that are cut short or of another version."""
        packed = bytes(packed)
        if packed and packed[0] != VERSION:
            raise ValueError(f"This day's summary has format {packed[0]}; only format {VERSION} can be read.")
        if len(packed) < HEAD.size or (len(packed) - HEAD.size) % MOMENT.size:
            raise ValueError(f"This day's summary is damaged: {len(packed)} bytes is not a possible length.")
        return cls(packed)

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
        """Mean Rs of the sweeps that count, without outliers and without the cable."""
        return self._mean("rs")

    @property
    def irradiance(self) -> float | None:
        """The harmonic mean, because Rs follows 1/G."""
        return self._mean("irradiance")

    @property
    def temperature(self) -> float | None:
        return self._mean("temperature")

    def __repr__(self) -> str:
        return f"DaySummary({self.day}, {self.accepted} of {self.sweeps} sweeps count, rs={self.rs})"

    def _count(self, name: str) -> int:
        return HEAD.unpack_from(self._packed)[_PLACES[name]]

    def _mean(self, name: str) -> float | None:
        value = HEAD.unpack_from(self._packed)[_PLACES[name]]
        return None if math.isnan(value) else value
