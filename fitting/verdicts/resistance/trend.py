"""How Rs moves over time: steady, drifting, or changed by a jump."""

import math
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Indices
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.records import State, Trend
from fitting.verdicts.resistance.baseline import LASTING_SHARE, Model, student
from fitting.verdicts.resistance.change import LEVELS

YEAR = 365.25
RATE_FROM_DAYS = 90
FORECAST_FROM_DAYS = 180
# A forecast reaches at most this many times as far ahead as the data reach back.
FORECAST_HORIZON = 3
# A jump is judged on up to this many usable days to each side, which lie within JUMP_SPAN calendar days.
JUMP_DAYS = 7
JUMP_SPAN = 45
# Fractions of Rs: the smallest jump, and the smallest drift in a year, that are worth the name.
SMALLEST_JUMP = 0.06
SMALLEST_DRIFT = 0.01


@dataclass(frozen=True, slots=True)
class _Line:
    """Ω a year, with the half-width of its 95 % interval."""

    rate: float
    half_width: float


def find_trend(history: DayHistory, model: Model, indices: Indices) -> Trend | None:
    """Return the trend of the days at `indices`. After a jump, the rate is that of the time since."""
    if len(indices) < 3:
        return None
    day, values = history.day[indices], _without_lone_days(model.adjusted[indices], model, indices)
    trend, start = Trend("steady"), 0
    if jump := _jump(day, values, model, indices):
        start, size = jump
        trend = Trend("jump", jump_day=date.fromordinal(day[start]), jump_ohm=size)
    if len(indices) - start < 3 or day[-1] - day[start] < RATE_FROM_DAYS:
        return trend if jump else None
    line = _line(day[start:], values[start:], model, indices[start:])
    year = int(day.searchsorted(day[-1] - 365))
    if (
        day[-1] - day[start] > 1.5 * YEAR
        and len(day) - year >= 3
        and day[-1] - day[year] >= FORECAST_FROM_DAYS
    ):
        # Ageing that began lately would be diluted by the quiet years before it.
        lately = _line(day[year:], values[year:], model, indices[year:])
        if abs(lately.rate - line.rate) > lately.half_width:
            line, start = lately, year
    drifts = abs(line.rate) > max(line.half_width, SMALLEST_DRIFT * model.scale)
    return replace(
        trend,
        kind="drift" if drifts and not jump else trend.kind,
        rate_from=date.fromordinal(day[start]),
        ohm_per_year=line.rate,
        ohm_per_year_low=line.rate - line.half_width,
        ohm_per_year_high=line.rate + line.half_width,
    )


def forecast(
    trend: Trend, state: State, delta_rs: float, thresholds: tuple[float, ...], first: date, last: date
) -> Trend:
    """Add the day on which ΔRs will reach the next threshold, if the rate is known to within half."""
    level = LEVELS.index(state)
    rate, low = trend.ohm_per_year, trend.ohm_per_year_low
    span = (last - (trend.jump_day or first)).days
    if rate is None or low is None or low <= max(rate / 2, 0) or span < FORECAST_FROM_DAYS:
        return trend
    if level == len(thresholds):
        return trend
    days = YEAR * (thresholds[level] - delta_rs) / rate
    if not 0 < days <= min(FORECAST_HORIZON * span, (date.max - last).days):
        return trend
    day = date.fromordinal(last.toordinal() + math.ceil(days))
    return replace(trend, next_state=LEVELS[level + 1], next_state_day=day)


def _without_lone_days(values: Array, model: Model, indices: Indices) -> Array:
    """Replace a day that lies far beyond both its neighbours by the nearer of them."""
    before, own, after = values[:-2], values[1:-1], values[2:]
    middle = np.minimum(np.maximum(own, np.minimum(before, after)), np.maximum(before, after))
    lone = np.abs(own - middle) > model.outlier_limit(model.noise[indices[1:-1]])
    return np.concatenate((values[:1], np.where(lone, middle, own), values[-1:]))


def _jump(day: Indices, values: Array, model: Model, indices: Indices) -> tuple[int, float] | None:
    """The first day after the largest jump, and its size: a change that comes at once and stays."""
    count = len(values)
    splits = np.arange(2, count - 1)
    first = np.maximum(splits - JUMP_DAYS, day.searchsorted(day[splits] - JUMP_SPAN))
    stop = np.minimum(splits + JUMP_DAYS, day.searchsorted(day[splits] + JUMP_SPAN))
    usable = (splits - first >= 2) & (stop - splits >= 2)
    if not usable.any():
        return None
    splits, first, stop = splits[usable], first[usable], stop[usable]
    sums = np.concatenate(((0.0,), values.cumsum()))
    sizes = (sums[stop] - sums[splits]) / (stop - splits) - (sums[splits] - sums[first]) / (splits - first)
    best = int(np.argmax(sizes**2 / (1 / (stop - splits) + 1 / (splits - first))))
    size, split = float(sizes[best]), int(splits[best])
    if abs(size) < SMALLEST_JUMP * model.scale:
        return None
    before, after = slice(first[best], split), slice(split, stop[best])
    near = slice(before.start, after.stop)
    levels = np.where(np.arange(near.start, near.stop) < split, values[before].mean(), values[after].mean())
    step_squares = float(((values[near] - levels) ** 2).sum())
    time = day[near] - day[near].mean()
    centred = values[near] - values[near].mean()
    line_squares = float(centred @ centred - (time @ centred) ** 2 / (time @ time))

    variance = max(step_squares / (len(time) - 2), model.day_variance + model.noise[indices[near]].mean())
    offsets = model.offsets[:, indices[after]].mean(axis=1) - model.offsets[:, indices[before]].mean(axis=1)
    variance *= 1 / (split - near.start) + 1 / (near.stop - split) + 2 * LASTING_SHARE
    # Every day is a candidate, so the bar is far above that of a single test.
    bias = abs(model.knee_bias[indices[after]].mean() - model.knee_bias[indices[before]].mean())
    significant = abs(size) - bias > 4 * math.sqrt(variance + model.moving_variance(offsets))
    # Neither the start nor the end of a passing episode is a jump.
    earlier = np.median(values[max(split - 4 * JUMP_DAYS, 0) : split])
    stays = (np.median(values[split:]) - earlier) / size > 0.5
    return (split, size) if significant and stays and step_squares < line_squares else None


def _line(day: Indices, values: Array, model: Model, indices: Indices) -> _Line:
    """Least squares, with the error widened for residuals that run in spells and for unsure coefficients."""
    time = (day - day.mean()) / YEAR
    weights = time / (time @ time)
    rate = float(weights @ values)
    residuals = values - values.mean() - rate * time
    # Days within a month share errors, so the months are the independent units.
    months = (day - day[0]) // 30
    sizes = np.bincount(months)
    filled = sizes > 0
    month_weights = np.bincount(months, weights)[filled]
    month_residuals = np.bincount(months, residuals)[filled] / sizes[filled]
    single = model.day_variance + model.noise[indices].mean()
    expected = LASTING_SHARE * model.day_variance + single * len(month_weights) / len(day)
    freedom = max(len(month_weights) - 2, 0) + 3
    month_variance = (3 * expected + month_residuals @ month_residuals) / freedom
    scatter = student(freedom) ** 2 * month_variance * (month_weights @ month_weights)
    moving = model.moving_variance(model.offsets[:, indices] @ weights)
    return _Line(rate, math.sqrt(scatter + 1.96**2 * moving))
