"""Splits a track into steady stretches, and estimates how each differs from the baseline."""

from dataclasses import dataclass

import numpy as np

from fitting.operating.model import YEAR, Fit, Noise, fit_stretches, step_scores
from fitting.operating.records import Array
from fitting.operating.tracks import month_of

# The half-width of an interval in standard deviations. It is wide because every day brings another look.
SURE = 3.0
# A stretch needs this many days with usable readings: snow and work on site pass sooner.
FEWEST_DAYS = 7
# A step is the best of hundreds of days, so it must stand out by more standard deviations.
_STEP = 4.5
_MOST_STEPS = 12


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
    stretches: list[Stretch]
    departure: Array
    slope_departure: Array


def follow(rows: Array, noise: Noise, accepted: float, repairs: list[float]) -> Course | None:
    """Estimate a track's course since its baseline, which starts on the day `accepted` or the first after.

    The baseline ends at the first step, after a year, or half way. The present is the last stretch, and at
    most a year. Returns None while there are too few days.
    """
    for repair in sorted(repairs, reverse=True):
        if rows["days"][rows["day"] >= repair].sum() < FEWEST_DAYS:
            rows = rows[rows["day"] < repair]
    day = rows["day"]
    own = rows[day >= accepted]
    if own["days"].sum() < 2 * FEWEST_DAYS:
        return None
    first = own["day"][0]
    fit = _find_steps(rows, noise, [first] if first > day[0] else [])
    steps = fit.starts
    later = [step for step in steps if step > first]
    counted = np.cumsum(own["days"])
    half_way = own["day"][min(np.searchsorted(counted, counted[-1] / 2) + 1, len(own) - 1)]
    end = min(later[0] if later else half_way, month_start(first + YEAR + 30))
    dated = {*later, *(repair for repair in repairs if repair > end)}
    present = month_start(day[-1] - YEAR)
    edges = {*steps, *dated, end} | ({present} if present > max([end, *dated]) + 60 else set())
    starts = np.unique(day[np.searchsorted(day, sorted(edges)).clip(max=len(day) - 1)])
    dated_starts = day[np.searchsorted(day, sorted(dated))]
    if list(starts) != steps:
        fit = fit_stretches(rows, noise, list(starts))
    base = int(np.searchsorted(starts, first, side="right"))
    stretches = []
    for index, start in enumerate(starts[base:], base + 1):
        part = rows[fit.stretch_of_row == index]
        load = _mean_load(part)
        change = fit.difference(index, base, load)
        stretches.append(Stretch(start, start in dated_starts, load, part["energy"].sum(), *change))
    if not stretches:
        return None
    level, slope = fit.lines[base]
    departure = rows["level"] - fit.seasons[0] - level - slope * rows["load"]
    baseline = (first, stretches[0].start - 1)
    return Course(rows, list(starts), baseline, stretches, departure, rows["slope"] - fit.seasons[1] - slope)


def month_start(day: float) -> float:
    return float(month_of(np.array(day)).astype("M8[M]").astype("M8[D]").astype(np.int64))


def _mean_load(rows: Array) -> float:
    return float(rows["load"] @ rows["level_weight"] / rows["level_weight"].sum())


def _find_steps(rows: Array, noise: Noise, steps: list[float]) -> Fit:
    """Add the likeliest step, for as long as a fit with it confirms it."""
    fit = fit_stretches(rows, noise, steps)
    for _ in range(_MOST_STEPS):
        before = np.cumsum(rows["days"]) - rows["days"]
        bounds = np.append(before[np.searchsorted(rows["day"], [-np.inf, *fit.starts])], rows["days"].sum())
        room = np.minimum(before - bounds[fit.stretch_of_row], bounds[fit.stretch_of_row + 1] - before)
        scores = np.where(room >= FEWEST_DAYS, step_scores(rows, fit), 0)
        row = scores.argmax()
        if scores[row] < SURE:
            break
        trial = fit_stretches(rows, noise, sorted([*fit.starts, rows["day"][row]]))
        index = trial.stretch_of_row[row]
        change, covariance = trial.difference(
            index, index - 1, _mean_load(rows[trial.stretch_of_row == index])
        )
        if abs(change[0]) < noise.least_step or change @ np.linalg.solve(covariance, change) < _STEP**2:
            break
        fit = trial
    return fit
