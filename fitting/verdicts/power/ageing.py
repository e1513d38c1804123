"""The loss of power that age allows, and the rate at which a module really loses it. Days are ordinals."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fitting.records import Array
from fitting.verdicts.arrays import Indices
from fitting.verdicts.power_records import Estimate
from fitting.verdicts.records import Rules
from fitting.verdicts.resistance.baseline import student
from fitting.verdicts.resistance.trend import YEAR

# Where no warranty is given: the loss in the first year and in each later one, as in a usual one.
USUAL_WARRANTY = (0.025, 0.007)
# Over less time than this, the seasons would pass for a trend.
RATE_FROM_DAYS = 300


def warranty_loss(warranty: Sequence[float] | Array, age_in_days: ArrayLike) -> Array:
    """The first year's loss may all come in its first days, as light-induced degradation does."""
    first_year, per_year = warranty
    return np.asarray(np.minimum(first_year + per_year * np.maximum(np.divide(age_in_days, YEAR) - 1, 0), 1))


def allowed_losses(
    rules: Sequence[Rules], string: Indices, since: Array, day: Indices
) -> tuple[Array, Array]:
    """Return the loss that age allows on each day: in all, and since the day `since`.

    Without a commissioning date, a module is known to be only as old as its sweeps.
    """
    warranty = np.array([each.warranty or USUAL_WARRANTY for each in rules]).T[:, string]
    born = np.array([each.commissioned.toordinal() if each.commissioned else np.nan for each in rules])[
        string
    ]
    in_all, of_late = warranty_loss(warranty, day - born), warranty[1] * np.fmax(day - since, 0) / YEAR
    return np.where(np.isnan(born), of_late, in_all), np.where(since - born < YEAR, in_all, of_late)


def yearly_rate(day: Indices, performance: Array, error: float) -> Estimate | None:
    """Fit a line through the quarters' medians. `error` is a 95 % bound on one of them."""
    if len(day) < 2 or day[-1] - day[0] < RATE_FROM_DAYS:
        return None
    starts = np.flatnonzero(np.diff((day - day[0]) // 91, prepend=-1))
    time = np.add.reduceat(day - day[0], starts) / np.diff(starts, append=len(day)) / YEAR
    values = np.array([np.sort(part)[len(part) // 2] for part in np.split(performance, starts[1:])])
    time -= time.mean()
    weights = time / (time @ time)
    rate = float(weights @ values)
    residuals = values - values.mean() - rate * time
    # The expected scatter is worth six quarters, so that two visits have an interval too.
    freedom = len(values) - 2 + 6
    variance = (6 * error**2 / 8 + residuals @ residuals) / freedom
    half_width = float(student(freedom)) * math.sqrt(variance * (weights @ weights))
    return Estimate(rate, rate - half_width, rate + half_width)
