"""Finds the readings that say nothing of a string's health. Arrays are [input, day, reading of the day]."""

import numpy as np

from fitting.operating.arrays import highest, median, only, quantile
from fitting.operating.records import Array

# Inverters take at most 1,500 V.
HIGHEST_VOLTAGE = 2000.0
# Loggers' spikes are some twenty times the rating; sunshine on a dull day stays below this.
SPIKE = 15.0
# Below a fifth of full light, trackers wander: by 3 % of the voltage on the measured roof.
DIM = 0.2
# An unused input reads up to a few hundredths of an ampere, or of its neighbours' current.
NO_CURRENT = 0.03
# Siblings in the same light agree within 2 %, and with a sensor within 4 % (standard deviations, measured).
SIBLINGS_AGREE, SENSOR_AGREES = 0.05, 0.1


def implausible(voltage: Array, current: Array) -> Array:
    """Find sentinels and spikes. A small negative value is a meter's offset."""
    flowing = (current > 0) & (voltage > 0)
    usual = quantile(only(current, flowing), 0.85)
    return (np.abs(current) > SPIKE * usual) | (np.abs(voltage) > HIGHEST_VOLTAGE)


def limited(voltage: Array, current: Array) -> Array:
    """Find clipping, curtailment and the tracker's lowest voltage, as plateaus at the day's extremes.

    A clear day's power stays within 0.5 % of its top for a fourteenth of the time, like a cosine.
    """
    power = voltage * current
    return (
        _plateau(power, 1 / 7) | _plateau(power.sum(0, keepdims=True), 1 / 7) | _plateau(1 / voltage, 1 / 3)
    )


def _plateau(values: Array, share_of_day: float) -> Array:
    top = highest(values)
    count = (values > 0.995 * top).sum(-1, keepdims=True)
    flat = count >= np.maximum(share_of_day * np.isfinite(values).sum(-1, keepdims=True), 3)
    return flat & (values > 0.99 * top)


def departure(log_ratio: Array) -> Array:
    """Measure how far each ratio is from its usual value of that day."""
    return np.abs(log_ratio - median(log_ratio))


def common_course(logs: Array) -> Array:
    """Find what the inputs share at each moment, whatever their sizes and whichever of them are missing."""
    offsets = median(logs - median(logs, axis=0))
    return median(logs - offsets, axis=0)
