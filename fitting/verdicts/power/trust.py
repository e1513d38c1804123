"""Whether a module's sweeps contradict its sensors. A sensor is believed until they do."""

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array

# Fewer sweeps than this can contradict nothing.
FEWEST_SWEEPS = 4
# The most that a sound sensor's error changes from one sweep to the next: as a fraction, and in kelvin.
IRRADIANCE_SCATTER, TEMPERATURE_SCATTER = 0.06, 4.5
# A reading that never moves is a flasher's while the current stays within this fraction, and else stuck.
STEADY_CURRENT = 0.025
# Cells are this many kelvin per W/m² warmer than the air, or more; a sensor on the module sees most of that.
AIR_SENSOR_SLOPE = 0.017


def scatter(values: Array) -> float:
    """From neighbouring sweeps, so that a lasting change in the module does not count."""
    jumps = np.sort(np.abs(values[1:] - values[:-1]))
    return float(jumps[len(jumps) // 2]) / 0.954


def irradiance_contradicted(sweeps: NDArray[np.void], ratings: NDArray[np.void]) -> bool:
    """`sweeps` are in order of time."""
    read = (sweeps["irradiance"] > 20) & (ratings["curve_irradiance"] > 0) & ~ratings["straight"]
    if read.sum() < FEWEST_SWEEPS:
        return False
    current, reading = np.log(ratings["curve_irradiance"][read]), np.log(sweeps["irradiance"][read])
    return bool(
        np.isnan(ratings["current"][read]).mean() > 0.3
        or scatter(current - reading) > IRRADIANCE_SCATTER
        or (scatter(reading) == 0 and scatter(current) > STEADY_CURRENT)
    )


def temperature_contradicted(sweeps: NDArray[np.void], ratings: NDArray[np.void]) -> bool:
    gap = ratings["curve_temperature"] - sweeps["temperature"]
    read = np.isfinite(gap) & ~ratings["straight"]
    if read.sum() < FEWEST_SWEEPS:
        return False
    gap, irradiance = gap[read], ratings["curve_irradiance"][read]
    if scatter(gap) > TEMPERATURE_SCATTER:
        return True
    # Lost voltage leaves the same gap at any irradiance. The gap to a sensor in the air grows with it.
    offsets = irradiance - irradiance.mean()
    return bool(offsets.std() > 40 and offsets @ gap > AIR_SENSOR_SLOPE * (offsets @ offsets))
