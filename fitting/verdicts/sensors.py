"""Lost current and voltage, exposed by sensors. One is believed only while it follows the module."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array, Datasheet
from fitting.verdicts.physics import VOLTAGE_PER_KELVIN, VOLTAGE_PER_LOG_LIGHT

FEWEST_MOMENTS = 6
# The smallest losses that are reported, and the most that a sound sensor scatters, as fractions.
LOW_CURRENT = 0.07
LOW_VOLTAGE = 0.025
CURRENT_SCATTER = 0.025
VOLTAGE_SCATTER = 0.008
# The rise of Isc per kelvin, typical of silicon.
CURRENT_PER_KELVIN = 0.0005


@dataclass(frozen=True, slots=True)
class SensedChange:
    """The change since the baseline at equal sensor readings, as a fraction, and its standard error."""

    fraction: float
    error: float

    def lost(self, limit: float) -> bool:
        return -self.fraction > max(limit, 4 * self.error)


def current_change(before: NDArray[np.void], now: NDArray[np.void]) -> SensedChange | None:
    """Isc against the irradiance sensor. None if the sensor is absent or unsound in either period."""
    levels = []
    for moments in (before, now):
        # Diffuse and slanting light reach a sensor and a module differently.
        moments = moments[(moments["irradiance"] > 500) & (moments["irradiance"] < 1600)]
        if len(moments) < FEWEST_MOMENTS:
            return None
        current, voltage = _logarithms(moments)
        warmth = (VOLTAGE_PER_LOG_LIGHT * current - voltage) / VOLTAGE_PER_KELVIN
        sensed = np.log(moments["irradiance"].astype(np.float64))
        levels.append(_level(current - CURRENT_PER_KELVIN * warmth, sensed, CURRENT_SCATTER))
    return _change(*levels)


def voltage_change(
    before: NDArray[np.void], now: NDArray[np.void], datasheet: Datasheet | None
) -> SensedChange | None:
    """Voc against the temperature sensor. None if the sensor is absent or unsound in either period."""
    per_kelvin = -datasheet.beta_voc / datasheet.voc if datasheet else VOLTAGE_PER_KELVIN
    levels, temperatures = [], []
    for moments in (before, now):
        moments = moments[(moments["temperature"] > -40) & (moments["temperature"] < 100)]
        if len(moments) < FEWEST_MOMENTS:
            return None
        current, voltage = _logarithms(moments)
        temperature = moments["temperature"].astype(np.float64)
        sensed = np.log(np.maximum(1 - per_kelvin * (temperature - 25), 0.1))
        levels.append(_level(voltage - VOLTAGE_PER_LOG_LIGHT * current, sensed, VOLTAGE_SCATTER))
        temperatures.append(temperature.mean())
    # A specimen's β may be 5 % from its datasheet's, and a guessed one 15 %.
    doubt = (0.05 if datasheet else 0.15) * per_kelvin * float(temperatures[1] - temperatures[0])
    return _change(levels[0], levels[1], doubt)


def _logarithms(moments: NDArray[np.void]) -> tuple[Array, Array]:
    return np.log(moments["current"].astype(np.float64)), np.log(moments["voltage"].astype(np.float64))


def _median_and_scatter(values: Array) -> tuple[float, float]:
    """Scatter is judged by the 80 % of values nearest the median, which a sensor must get right."""
    centre = np.sort(values)[len(values) // 2]
    return float(centre), float(np.sort(np.abs(values - centre))[4 * len(values) // 5]) / 1.28


def _level(module: Array, sensed: Array, limit: float) -> tuple[float, float] | None:
    """The module's level above the sensor's, and its error, if the sensor explains most of the variation."""
    level, scatter = _median_and_scatter(module - sensed)
    # A sensor that is stuck explains nothing, however calm the weather.
    if scatter > limit or scatter > 0.6 * _median_and_scatter(module)[1] + 1e-5:
        return None
    return level, scatter / math.sqrt(min(len(module), 16))


def _change(
    before: tuple[float, float] | None, now: tuple[float, float] | None, doubt: float = 0.0
) -> SensedChange | None:
    if before is None or now is None:
        return None
    return SensedChange(math.expm1(now[0] - before[0]), math.hypot(before[1], now[1], doubt))
