"""A track follows one quantity from day to day: its level, and its slope against the current."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fitting.operating.arrays import mean, only
from fitting.operating.records import Array
from fitting.robust import MAD_TO_STD

# A row is a day, or several pooled. `day` is its first, `middle` its mean and `days` their count. `load` is
# the current at which `level` holds, as a share of the peak current. The weights are inverse variances.
ROW = np.dtype(
    [
        (name, "<f8")
        for name in (
            "day",
            "middle",
            "days",
            "energy",
            "load",
            "level",
            "level_weight",
            "slope",
            "slope_weight",
        )
    ]
)
# Loggers round to about a thousandth, so no day is surer than this.
_LEAST_NOISE = 5e-4


def daily_lines(day: Array, energy: Array, load: Array, values: Array, counts: Array) -> Array:
    """Fit a line to each day's bands, which are [input, day, band]. The weights are only relative so far."""
    weights = only(counts * load, np.isfinite(values + load))
    centre, level = mean(load, weights), mean(values, weights)
    spread = mean((load - centre) ** 2, weights)
    rows = np.zeros(values.shape[:2], ROW)
    rows["day"] = rows["middle"] = day
    rows["days"], rows["energy"] = 1, energy
    rows["load"], rows["level"] = centre[..., 0], level[..., 0]
    rows["level_weight"] = np.nansum(weights, -1)
    sloped = spread > 1e-4
    rows["slope"] = np.where(sloped, mean((load - centre) * (values - level), weights) / spread, 0)[..., 0]
    rows["slope_weight"] = np.where(sloped, spread, 0)[..., 0] * rows["level_weight"]
    return rows


def weighed(rows: Array) -> Array:
    """Keep one input's days that have a value, and weigh each by the scatter of the days around it."""
    rows = rows[rows["level_weight"] > 0]
    if len(rows) < 2:
        return rows[:0]
    sloped = rows["slope_weight"] > 0
    usual_slope = 0.0
    if sloped.sum() > 1:
        usual_slope = _middle(rows["slope"][sloped])
        rows["slope_weight"][sloped] = _precision(rows["slope"][sloped], rows["slope_weight"][sloped])
    rows["level_weight"] = _precision(rows["level"] - usual_slope * rows["load"], rows["level_weight"])
    return rows


def _precision(values: Array, weights: Array) -> Array:
    """Scale the weights to inverse variances. Restless weeks and single odd days count for less."""
    jumps = np.abs(np.diff(values)) / np.sqrt(1 / weights[1:] + 1 / weights[:-1])
    local = np.maximum(_running_middle(jumps, 9), _middle(jumps))
    variance = (MAD_TO_STD * np.append(local, local[-1])) ** 2 / weights + _LEAST_NOISE**2
    surprise = values - _running_middle(values, 7)
    return 1 / np.maximum(variance, (surprise / 2) ** 2) / _persistence(values)


def _persistence(values: Array) -> float:
    """Find how much noisier a long mean is than neighbouring days suggest, since weather comes in spells.

    The noise is taken as autoregressive, and as having forgotten its past after five days.
    """
    if len(values) < 15:
        return 1.0
    near, far = (_middle(np.abs(values[lag:] - values[:-lag])) + _LEAST_NOISE for lag in (1, 5))
    ratio = float(np.clip((far / near) ** 2, 1, 3))
    return ratio * (2 * ratio - 1)


def _middle(values: Array) -> float:
    """Take the median, in a tenth of the time that numpy needs for so few values."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _running_middle(values: Array, width: int) -> Array:
    return np.sort(values[_windows(len(values), width)])[:, width // 2]


@lru_cache(maxsize=64)
def _windows(length: int, width: int) -> Array:
    """Index each value's neighbours, mirrored at the ends."""
    return sliding_window_view(np.pad(np.arange(length), width // 2, mode="reflect"), width).copy()


def month_of(day: Array) -> Array:
    return day.astype(np.int64).astype("M8[D]").astype("M8[M]").astype(np.int64)


def pooled(rows: Array, edges: list[float]) -> Array:
    """Pool the rows by calendar month. A new row also starts at each of the days `edges`."""
    if not len(rows):
        return rows
    part = month_of(rows["day"]) + np.searchsorted(sorted(edges), rows["day"], side="right")
    starts = np.flatnonzero(np.diff(part, prepend=part[0] - 1))
    month = np.searchsorted(starts, np.arange(len(rows)), side="right") - 1
    months = np.zeros(len(starts), ROW)
    months["day"] = rows["day"][starts]
    for name in ("days", "energy", "level_weight"):
        months[name] = np.bincount(month, rows[name])
    weight = rows["level_weight"]
    for name in ("middle", "load", "level"):
        months[name] = np.bincount(month, weight * rows[name]) / months["level_weight"]
    # Dull days against bright ones show the slope too.
    load, level = (rows[name] - months[name][month] for name in ("load", "level"))
    months["slope_weight"] = np.bincount(month, rows["slope_weight"] + weight * load**2)
    moment = np.bincount(month, rows["slope_weight"] * rows["slope"] + weight * load * level)
    months["slope"] = moment / np.maximum(months["slope_weight"], 1e-6)
    return months
