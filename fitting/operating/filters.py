"""Finds the readings that say nothing of a string's health. Arrays are [input, day, reading of the day]."""

import numpy as np

from fitting.operating.arrays import count, median, only, quantile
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


def implausible(voltage: Array, current: Array, flowing: Array) -> Array:
    """Find sentinels and spikes. A small negative value is a meter's offset."""
    usual = quantile(only(current, flowing), 0.85)
    return (np.abs(current) > SPIKE * usual) | (np.abs(voltage) > HIGHEST_VOLTAGE)


def limited(voltage: Array, current: Array, kept: Array) -> Array:
    """Find clipping, curtailment and the tracker's lowest voltage, as plateaus at the day's extremes.

    A clear day's power stays within 0.5 % of its top for a fourteenth of the time, like a cosine.
    """
    power, readings = voltage * current * kept, count(kept)
    found = _plateau(power, readings / 7) | _plateau(kept / np.maximum(voltage, 1), readings / 3)
    return found | _plateau(power.sum(0, keepdims=True), readings.max(0) / 7)


def _plateau(values: Array, shortest: Array) -> Array:
    top = values.max(-1, keepdims=True)
    flat = count(values > 0.995 * top) >= np.maximum(shortest, 3)
    return flat[..., None] & (values > 0.99 * top)


def shaded(current: Array, light: Array, sun: Array, kept: Array, lone: Array) -> Array:
    """Find where the current leaves its usual ratio to the siblings' light, or if `lone` to the sensor's."""
    ratio = only(current / np.where(lone, sun, light), kept)
    ratio /= median(ratio)
    ratio /= np.where(lone, 1, median(ratio, axis=0))
    return np.abs(ratio - 1) > np.where(lone, SENSOR_AGREES, SIBLINGS_AGREE)
