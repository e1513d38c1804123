"""Reads resistance, lost voltage and lost current from the courses of tracks."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from fitting.operating.changes import SURE, Course, Stretch
from fitting.operating.records import Array, Estimate
from fitting.operating.tracks import month_of, pooled
from fitting.robust import robust_std

# A resistor R lowers the voltage at maximum power by this share of I·R; the current gives way for the rest.
TRACKER_FOLLOWS = 0.86
# The size of a usual fault, as a share. It weighs one cause against two at once.
_USUAL_FAULT = 0.05


def as_date(day: float) -> date:
    return date(1970, 1, 1) + timedelta(int(day))


def around(value: float, deviation: float) -> Estimate:
    return Estimate(float(value), float(value - SURE * deviation), float(value + SURE * deviation))


def as_share(log_loss: Estimate) -> Estimate:
    """Turn the fall of a logarithm into the share that is lost."""
    value, low, high = (float(-np.expm1(-each)) for each in (log_loss.value, log_loss.low, log_loss.high))
    return Estimate(value, low, high, log_loss.since)


def at_zero(estimate: Estimate) -> Estimate:
    """Move an estimate to zero, keeping the width of its interval."""
    return Estimate(0.0, estimate.low - estimate.value, estimate.high - estimate.value)


def added(first: Estimate, second: Estimate) -> Estimate:
    """Add two independent estimates. The sum is dated by the larger."""
    value = first.value + second.value
    below = float(np.hypot(first.value - first.low, second.value - second.low))
    above = float(np.hypot(first.high - first.value, second.high - second.value))
    return Estimate(value, value - below, value + above, max(first, second, key=lambda e: e.value).since)


def level_loss(course: Course) -> Estimate:
    """Estimate the fall of the level, at the usual load."""
    return _standing(course, [_level(stretch) for stretch in course.stretches])


def unshaded_loss(course: Course) -> Estimate:
    """Estimate the fall of the level. It is proven only if it holds at peak current too, where shade ends."""
    losses = []
    for stretch in course.stretches:
        level, at_peak = _level(stretch), _level(stretch, 1 - stretch.load)
        losses.append(replace(level, low=min(level.low, at_peak.low)))
    return _standing(course, losses)


def split_loss(course: Course) -> tuple[Estimate, Estimate]:
    """Split the fall into one that grows with the load, as at peak current, and one that does not."""
    growing, constant = zip(*map(_split, course.stretches), strict=True)
    return _standing(course, growing), _standing(course, constant)


def _level(stretch: Stretch, more_load: float = 0) -> Estimate:
    at = np.array([1, more_load])
    return around(-at @ stretch.change, np.sqrt(at @ stretch.covariance @ at))


def _split(stretch: Stretch) -> tuple[Estimate, Estimate]:
    """Only the slope can prove which part it is. The level is quieter, and bounds each part's size."""
    to_parts = np.array([[0, 1], [1, -stretch.load]])
    parts, covariance = -to_parts @ stretch.change, to_parts @ stretch.covariance @ to_parts.T
    free = [
        around(value, np.sqrt(variance)) for value, variance in zip(parts, covariance.diagonal(), strict=True)
    ]
    level, best = _level(stretch), _likeliest(parts, covariance)
    bounded = []
    for own, other, whole, value in zip(
        free, free[::-1], (level.times(1 / stretch.load), level), best, strict=True
    ):
        # Where the other part has surely improved, it may hide this one from the level.
        low, high = min(own.low, whole.low), own.high if other.high < 0 else min(own.high, whole.high)
        bounded.append(Estimate(float(value), min(low, float(value)), max(high, float(value))))
    return bounded[0], bounded[1]


def _likeliest(parts: Array, covariance: Array) -> Array:
    """Average over three explanations by their evidence: either part alone, or both, which is rarer."""
    priors = _USUAL_FAULT**2 * np.array([np.diag([1, 0]), np.diag([0, 1]), np.eye(2)])
    totals = priors + covariance
    pulls = np.linalg.solve(totals, parts[:, None])[..., 0]
    evidence = np.log([1, 1, 0.2]) - (pulls @ parts + np.log(np.linalg.det(totals))) / 2
    weights = np.exp(evidence - evidence.max())
    alone = parts - covariance[0, 1] / covariance.diagonal()[::-1] * parts[::-1]
    return (weights[:2] * alone + weights[2] * parts) / weights.sum()


def _standing(course: Course, losses: Sequence[Estimate]) -> Estimate:
    """Give the last stretch's loss, unless it is too unsure to contradict a loss that was proven before."""
    standing, since = losses[0], None
    for stretch, loss in zip(course.stretches, losses, strict=True):
        if standing.low > max(loss.low, 0) and loss.high >= standing.value:
            loss = standing
        if since is None or standing.value < loss.value / 3:
            since = as_date(stretch.start) if stretch.dated else None
        standing = loss
    return replace(standing, since=since if standing.low > 0 else None)


def energy_lost(course: Course, since: date) -> float:
    """Add up the Wh that the fall of the level has cost since a day."""
    recent = (stretch for stretch in course.stretches if as_date(stretch.start) >= since)
    return float(sum(stretch.energy * np.expm1(-stretch.change[0]) for stretch in recent))


def yearly_rate(rows: Array) -> Estimate | None:
    """Take the median change of a month against the same month a year before, as RdTools does with days."""
    months = pooled(rows, [])
    months = months[months["days"] >= 5]
    number = month_of(months["day"])
    _, later, earlier = np.intersect1d(number, number + 12, return_indices=True)
    if len(later) < 3:
        return None
    changes = np.expm1(months["level"][later] - months["level"][earlier])
    daily = np.median(1 / months["level_weight"])
    # A median is 1.25 times as noisy as a mean.
    deviation = 1.25 * max(robust_std(changes), np.sqrt(2 * daily)) / np.sqrt(len(changes) - 2)
    return around(np.median(changes), deviation)
