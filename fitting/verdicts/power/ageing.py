"""The loss of power that age allows, and the rate at which a module really loses it."""

import math
from datetime import date

import numpy as np

from fitting.records import Array
from fitting.verdicts.days.history import Places
from fitting.verdicts.power.level import SEASON_ERRORS, SWEEP_ERRORS
from fitting.verdicts.power_records import Estimate
from fitting.verdicts.records import Rules
from fitting.verdicts.resistance.baseline import student

YEAR = 365.25
# Where no warranty is given: the loss in the first year and in each later one, as in a usual one.
USUAL_WARRANTY = (0.025, 0.007)
# Over less time than this, the seasons would pass for a trend.
RATE_FROM_DAYS = 300


def warranty_loss(warranty: tuple[float, float], commissioned: date, day: date) -> float:
    """The first year's loss may all come in its first days, as light-induced degradation does."""
    first_year, per_year = warranty
    return min(first_year + per_year * max((day - commissioned).days / YEAR - 1, 0.0), 1.0)


def allowed_ageing(rules: Rules, first_day: date, day: date) -> float:
    """Without a commissioning date, the module is known to be only as old as its sweeps."""
    if rules.commissioned:
        return warranty_loss(rules.warranty or USUAL_WARRANTY, rules.commissioned, day)
    return allowed_change(rules, first_day, day)


def allowed_change(rules: Rules, since: date, day: date) -> float:
    per_year = (rules.warranty or USUAL_WARRANTY)[1]
    if rules.commissioned and (since - rules.commissioned).days < YEAR:
        return warranty_loss(rules.warranty or USUAL_WARRANTY, rules.commissioned, day)
    return per_year * (day - since).days / YEAR


def yearly_rate(day: Places, performance: Array, by_sensors: bool) -> Estimate | None:
    """A line through the quarters' medians: days of one season share their dirt and their errors."""
    if len(day) < 2 or day[-1] - day[0] < RATE_FROM_DAYS:
        return None
    starts = np.flatnonzero(np.diff((day - day[0]) // 91, prepend=-1))
    counts = np.diff(starts, append=len(day))
    time = np.add.reduceat(day - day[0], starts) / counts / YEAR
    values = np.array([np.median(part) for part in np.split(performance, starts[1:])])
    time -= time.mean()
    weights = time / (time @ time)
    rate = float(weights @ values)
    residuals = values - values.mean() - rate * time
    # The expected scatter is worth a few quarters, so that two visits have an interval too.
    expected = (SEASON_ERRORS[by_sensors] ** 2 / 2 + SWEEP_ERRORS[by_sensors] ** 2 * (1 / counts).mean()) / 4
    freedom = len(values) - 2 + 6
    variance = (6 * expected + residuals @ residuals) / freedom
    half_width = float(student(freedom)) * math.sqrt(variance * (weights @ weights))
    return Estimate(rate, rate - half_width, rate + half_width)
