"""Condenses readings into one summary for each input and day."""

import numpy as np

from fitting.operating.records import FILTERS, Days, Readings

# Stored summaries of another version must be made again from the readings.
SUMMARY_VERSION = 0
SUMMARY = np.dtype(
    [("energy", "<f4"), ("peak", "<f4"), ("readings", "<u4"), ("removed", "<u4", len(FILTERS))]
)


def summarise(readings: Readings) -> Days:
    """Summarise whole days of a group's readings. A day's summaries depend on that day's readings alone.

    The fields for callers are `energy` (Wh), `readings`, and `removed`, a count for each of `FILTERS`.
    """
    day, starts = np.unique(readings.time.astype("M8[D]"), return_index=True)
    summary = np.zeros((len(readings.voltage), len(day)), SUMMARY)
    if len(day):
        power = readings.voltage * readings.current
        hours = np.diff(readings.time) / np.timedelta64(1, "h")
        step = np.median(hours) if len(hours) else 0
        summary["energy"] = np.add.reduceat(np.fmax(power, 0), starts, axis=1) * step
        summary["peak"] = np.maximum.reduceat(np.fmax(readings.current, 0), starts, axis=1)
        summary["readings"] = np.add.reduceat(np.isfinite(power), starts, axis=1, dtype=int)
    return Days(day, summary)
