"""Splits a track into steady stretches, and estimates how each differs from the baseline."""

from dataclasses import dataclass

import numpy as np

from fitting.operating.model import YEAR, Fit, Noise, fit_stretches, step_scores
from fitting.operating.records import Array
from fitting.operating.tracks import month_of

# The half-width of an interval in standard deviations. It is wide because every day brings another look.
SURE = 3.0
# A step is the best of hundreds of days, so it must stand out by more standard deviations.
_STEP = 4.5
_MOST_STEPS = 12
# Without a step, the present is about this many days, so that a slow rise is not averaged away.
_PRESENT_DAYS = 120


@dataclass(frozen=True, slots=True)
class Stretch:
    """A stretch's change since the baseline: `change` is (level at `load`, slope), with its covariance.

    It is `dated` if it began with a step or a repair.
    """

    start: float
    dated: bool
    load: float
    energy: float
    change: Array
    covariance: Array


@dataclass(frozen=True, slots=True)
class Course:
    """The stretches after the baseline. `departure` is each row's level less a sound string's."""

    rows: Array
    steps: list[float]
    baseline: tuple[float, float]
    measured: float
    stretches: list[Stretch]
    departure: Array
    slope_departure: Array


def follow(rows: Array, noise: Noise, accepted: float, repairs: list[float]) -> Course | None:
    """Estimate a track's course since its baseline, which starts on the day `accepted` or the first after.

    The baseline ends at the first step, after a year, or half way. The days since the latest step or repair
    count only once there are enough of them. Returns None while there are too few days in all.
    """
    day = rows["day"]

    def days_from(start: float) -> float:
        return float(rows["days"][day >= start].sum())

    if days_from(accepted) < 2 * noise.fewest_days:
        return None
    first = day[day >= accepted][0]
    fit = _find_steps(rows, noise, [first] if first > day[0] else [])
    repaired = [day[day >= repair][0] for repair in repairs if first < repair <= day[-1]]
    too_new = min(
        (each for each in [*fit.starts, *repaired] if days_from(each) < noise.fewest_days), default=np.inf
    )
    own = rows[(day >= first) & (day < too_new)]
    if own["days"].sum() < 2 * noise.fewest_days:
        return None
    steps = [step for step in fit.starts if first < step < too_new]
    half_way = own["day"][np.searchsorted(own["days"].cumsum(), own["days"].sum() / 2) + 1 :][:1]
    after_a_year = own["day"][own["day"] >= month_start(first + YEAR + 30)][:1]
    end = min([*(steps or half_way), *after_a_year, own["day"][-1]])
    dated = {*steps, *(repair for repair in repaired if repair > end)}
    present = own["day"][own["day"] >= month_start(own["day"][-1] - _PRESENT_DAYS)][0]
    edges = {*fit.starts, *dated, end, too_new, present if present > max([end, *dated]) + 60 else end}
    starts = sorted(edges - {np.inf})
    if starts != fit.starts:
        fit = fit_stretches(rows, noise, starts)
    base = int(np.searchsorted(starts, first, side="right"))
    stretches = []
    for index, start in enumerate(starts[base:], base + 1):
        if start < too_new:
            part = rows[fit.stretch_of_row == index]
            load = _mean_load(part)
            change = fit.difference(index, base, load)
            stretches.append(Stretch(start, start in dated, load, part["energy"].sum(), *change))
    level, slope = fit.lines[base]
    departures = np.array([rows["level"] - level - slope * rows["load"], rows["slope"] - slope]) - fit.seasons
    return Course(rows, starts, (first, end - 1), own["day"][-1], stretches, *departures)


def state_began(rows: Array, noise: Noise, day: float) -> float:
    """Find since when a track had been as it was on a day, at most half as far back as the present."""
    before = rows[rows["day"] <= day]
    if before["days"].sum() < 2 * noise.fewest_days:
        return -np.inf
    return max([before["day"][-1] - _PRESENT_DAYS / 2, *_find_steps(before, noise, []).starts])


def month_start(day: float) -> float:
    return float(month_of(np.array(day)).astype("M8[M]").astype("M8[D]").astype(np.int64))


def _mean_load(rows: Array) -> float:
    return float(rows["load"] @ rows["level_weight"] / rows["level_weight"].sum())


def _find_steps(rows: Array, noise: Noise, fixed: list[float]) -> Fit:
    """Add the likeliest steps, and then drop those that the fit does not confirm.

    A step that is not yet in the fit passes for noise and hides the others, so a few doubtful ones are tried.
    """
    fit = fit_stretches(rows, noise, fixed)
    days_before = np.cumsum(rows["days"]) - rows["days"]
    while len(fit.starts) < _MOST_STEPS and (_step_sizes(rows, fit, noise, fixed) < _STEP).sum() < 3:
        # A step may be as recent as the last day, but not close to another.
        others = days_before[np.searchsorted(rows["day"], [-np.inf, *fit.starts])]
        room = np.abs(days_before[:, None] - others).min(1)
        scores = np.where(room >= noise.fewest_days, step_scores(rows, fit), 0)
        # Candidates are judged by the stated noise, since the fitted noise includes the steps.
        if scores.max() * np.sqrt(fit.scale[0]) < _STEP - 0.5:
            break
        fit = fit_stretches(rows, noise, sorted([*fit.starts, rows["day"][scores.argmax()]]))
    while fit.starts and (sizes := _step_sizes(rows, fit, noise, fixed)).min() < _STEP:
        fit = fit_stretches(rows, noise, list(np.delete(fit.starts, sizes.argmin())))
    return fit


def _step_sizes(rows: Array, fit: Fit, noise: Noise, fixed: list[float]) -> Array:
    """Measure each step in standard deviations. One that is too small to matter stays below `_STEP`."""
    sizes = np.full(len(fit.starts), np.inf)
    for index, start in enumerate(fit.starts):
        if start not in fixed:
            load = _mean_load(rows[fit.stretch_of_row == index + 1])
            change, covariance = fit.difference(index + 1, index, load)
            sure = np.sqrt(change @ np.linalg.solve(covariance, change))
            sizes[index] = min(sure, _STEP * abs(change[0]) / noise.least_step)
    return sizes
