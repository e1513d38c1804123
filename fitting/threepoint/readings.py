"""Readings as arrays, the same taken from a sweep, and the reasons for which one is refused."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from fitting.records import Array, Curve

# From the middle point to each outer one, in shares of Vmp: 1 V on a module of 36 cells.
SPACING = 0.06
LEAST_SPACING, MOST_SPACING = 0.02, 0.13


class Refused(Enum):
    NO_TIME = "The reading has no date and time."
    NO_SENSORS = "The irradiance or the module's temperature is missing."
    IRRADIANCE = "The irradiance is outside the trained range."
    TEMPERATURE = "The temperature is outside the trained range."
    OTHER_DEVICE = (
        "Voltage or current is far from the trained module's: check the sensors, and the counts in series "
        "and parallel."
    )
    SPACING = (
        f"The outer points must lie {100 * LEAST_SPACING:.0f} to {100 * MOST_SPACING:.0f} % of the voltage "
        "from the middle one."
    )
    OFF_PEAK = "The points are not around the maximum power point, as when power is curtailed."
    SHAPE = "The points do not bend like a module's curve, as when the irradiance changes between them."


class Readings(NamedTuple):
    """A row for each reading: one module's three points by rising voltage. Unknown is NaN."""

    voltage: Array
    current: Array
    irradiance: Array
    temperature: Array

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> "Readings":
        voltage = np.array([curve.voltage / curve.series for curve in curves]).reshape(-1, 3)
        current = np.array([curve.current / curve.parallel for curve in curves]).reshape(-1, 3)
        order = np.argsort(voltage, axis=1)
        sensed = np.array([(curve.irradiance, curve.temperature) for curve in curves], float).reshape(-1, 2)
        return cls(np.take_along_axis(voltage, order, 1), np.take_along_axis(current, order, 1), *sensed.T)

    def only(self, chosen: np.ndarray) -> "Readings":
        return Readings(*(field[chosen] for field in self))


def is_reading(voltage: Array, irradiance: float | None, temperature: float | None) -> bool:
    """Three points that lack a sensor value and span most of the curve are only a very coarse sweep."""
    sensed = irradiance is not None and temperature is not None
    return len(voltage) == 3 and bool(sensed or voltage.min() > voltage.max() / 2)


def with_resistor(curve: Curve, ohms: float) -> Curve:
    """Add a series resistor at the terminals: V becomes V − I·R. A negative value takes a cable out."""
    return replace(curve, voltage=curve.voltage - ohms * curve.current)


def three_points(curve: Curve) -> Curve:
    """The measured points nearest to the maximum power point and to `SPACING` on either side."""
    finite = np.isfinite(curve.voltage + curve.current)
    voltage, current = curve.voltage[finite], curve.current[finite]
    order = np.argsort(voltage, kind="stable")
    power = (voltage * current)[order]
    # Found on a running median, since the highest single point is the one that noise has lifted most.
    steady = np.median([power[:-2], power[1:-1], power[2:]], axis=0)
    vmp = np.mean(voltage[order][1:-1][steady >= 0.995 * steady.max()])
    chosen = [np.argmin(np.abs(voltage - vmp * (1 + side * SPACING))) for side in (-1, 0, 1)]
    return replace(curve, voltage=voltage[chosen], current=current[chosen])


def height_above_chord(x: Array, y: Array) -> Array:
    """How far each middle point lies above the chord through the outer two, as a column."""
    share = (x[:, 1:2] - x[:, :1]) / (x[:, 2:] - x[:, :1])
    return y[:, 1:2] - y[:, :1] - share * (y[:, 2:] - y[:, :1])


def normalised_shape(readings: Readings) -> tuple[Array, Array, Array]:
    """Return the two spacings, the slope (1 at the peak) and the bend, relative to the middle point."""
    voltage, current = (
        readings.voltage / readings.voltage[:, 1:2],
        readings.current / readings.current[:, 1:2],
    )
    spacings = np.diff(voltage)
    slope = (current[:, 0] - current[:, 2]) / spacings.sum(axis=1)
    return spacings, slope, height_above_chord(voltage, current)[:, 0] / spacings.prod(axis=1)


def shape_faults(readings: Readings) -> dict[Refused, np.ndarray]:
    """Which readings each fault applies to. Written so that NaN is at fault."""
    with np.errstate(all="ignore"):
        spacings, slope, bend = normalised_shape(readings)
    return {
        Refused.SPACING: ~((spacings.min(axis=1) >= LEAST_SPACING) & (spacings.max(axis=1) <= MOST_SPACING)),
        Refused.OFF_PEAK: ~((slope > 0.4) & (slope < 2.5)),
        Refused.SHAPE: ~((bend > 0) & (bend < 40)),
    }
