"""Splits a track into steady stretches, and estimates how each differs from the baseline.

In each stretch the quantity is a line in the load. The seasons and a slow wander are correlated noise, so a
season that has been seen before cancels, and one that has not widens the interval. The fit is generalised
least squares on monthly means.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fitting.operating.records import Array
from fitting.operating.tracks import month_of, pooled

YEAR = 365.25
# The half-width of an interval in standard deviations. It is wide because every day brings another look.
SURE = 3.0
# A stretch needs this many days with usable readings: snow and work on site pass sooner.
FEWEST_DAYS = 7
# The wander forgets its past in this many days.
MEMORY = 45.0
# The stated wander counts as this many months of a track's own scatter.
_PRIOR_MONTHS = 6
_MOST_STEPS = 12


@dataclass(frozen=True, slots=True)
class Noise:
    """The standard deviations of a sound track's (level, slope), and the least step worth a date."""

    wander: tuple[float, float]
    seasons: tuple[float, float]
    least_step: float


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


@dataclass(frozen=True, slots=True)
class _Fit:
    """`lines` is (level at no load, slope) for each stretch. `seasons` is (level, slope) for each row."""

    lines: Array
    covariance: Array
    seasons: Array
    stretch_of_row: Array
    wander: float

    def difference(self, later: int, earlier: int, load: float) -> tuple[Array, Array]:
        contrast = np.zeros((2, *self.lines.shape))
        contrast[:, later] = [[1, load], [0, 1]]
        contrast[:, earlier] = -contrast[:, later]
        contrast = contrast.reshape(2, -1)
        return contrast @ self.lines.ravel(), contrast @ self.covariance @ contrast.T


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
    steps = _find_steps(rows, noise, [first] if first > day[0] else [])
    later = [step for step in steps if step > first]
    counted = np.cumsum(own["days"])
    half_way = own["day"][min(np.searchsorted(counted, counted[-1] / 2) + 1, len(own) - 1)]
    end = min(later[0] if later else half_way, month_start(first + YEAR + 30))
    dated = {*later, *(repair for repair in repairs if repair > end)}
    present = month_start(day[-1] - YEAR)
    edges = {*steps, *dated, end} | ({present} if present > max([end, *dated]) + 60 else set())
    starts = np.unique(day[np.searchsorted(day, sorted(edges)).clip(max=len(day) - 1)])
    dated_starts = day[np.searchsorted(day, sorted(dated))]
    fit = _fit(rows, noise, list(starts))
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


def _find_steps(rows: Array, noise: Noise, steps: list[float]) -> list[float]:
    """Add the likeliest step in the level, for as long as the fit confirms it."""
    fit = _fit(rows, noise, steps)
    for _ in range(_MOST_STEPS):
        line = fit.lines[fit.stretch_of_row]
        residual = rows["level"] - fit.seasons[0] - line[:, 0] - line[:, 1] * rows["load"]
        bounds = [0, *np.searchsorted(rows["day"], steps), len(rows)]
        score, row = max(_best_split(rows, residual, a, b, fit.wander) for a, b in pairwise(bounds))
        if score < SURE / 2:
            break
        trial_steps = sorted([*steps, rows["day"][row]])
        trial = _fit(rows, noise, trial_steps)
        index = trial.stretch_of_row[row]
        change, covariance = trial.difference(
            index, index - 1, _mean_load(rows[trial.stretch_of_row == index])
        )
        if abs(change[0]) < max(SURE * np.sqrt(covariance[0, 0]), noise.least_step):
            break
        steps, fit = trial_steps, trial
    return steps


def _best_split(rows: Array, residual: Array, start: int, stop: int, wander: float) -> tuple[float, int]:
    """Find the row at which a stretch most surely steps, and its score in standard deviations."""
    days = np.cumsum(rows["days"][start:stop])
    allowed = np.minimum(days, days[-1] - days)[:-1] >= FEWEST_DAYS
    if not allowed.any():
        return 0.0, start
    weight = rows["level_weight"][start:stop]

    def scores(part: slice, wander: float) -> Array:
        weights, sums = np.cumsum(weight[part]), np.cumsum((weight * residual[start:stop])[part])
        before, after = weights[:-1], weights[-1] - weights[:-1]
        step = (sums[-1] - sums[:-1]) / after - sums[:-1] / before
        spells = (
            1 + np.array([days[part][:-1] - days[part][0], days[part][-1] - days[part][:-1]]) / MEMORY / 2
        )
        variance = 1 / before + 1 / after + wander**2 * (1 / spells).sum(0)
        return allowed[part][: len(step)] * np.abs(step) / np.sqrt(variance)

    rough = scores(slice(None), wander)
    # The wander decides whether there is a step, but only the days near it can say when.
    centre = days[rough.argmax()]
    near = slice(np.searchsorted(days, centre - 2 * MEMORY), np.searchsorted(days, centre + 2 * MEMORY) + 1)
    return float(rough.max()), start + int(near.start + scores(near, 0).argmax()) + 1


def _fit(rows: Array, noise: Noise, starts: list[float]) -> _Fit:
    months = pooled(rows, starts)
    count, stretches = len(months), len(starts) + 1
    member = np.searchsorted(starts, months["day"], side="right")[:, None] == np.arange(stretches)
    # For the levels and then the slopes: two columns for each stretch, and the values in the last.
    table = np.zeros((2, count, 2 * stretches + 1))
    table[0, :, :-1:2], table[0, :, 1::2] = member, member * months["load"][:, None]
    table[1, :, 1::2] = member
    table[:, :, -1] = months["level"], months["slope"]
    wander = np.exp(-np.abs(months["middle"][:, None] - months["middle"]) / MEMORY)
    harmonics = _harmonics(months["middle"])
    seasons = np.square(noise.seasons)[:, None, None] * (harmonics @ harmonics.T)
    daily = 1 / np.maximum([months["level_weight"], months["slope_weight"]], 1e-6)
    covariance = seasons + np.square(noise.wander)[:, None, None] * wander + daily[..., None] * np.eye(count)
    solved = np.linalg.solve(covariance, table)
    normal = table.swapaxes(1, 2) @ solved

    # Each kind of noise is scaled to the scatter that the first pass leaves.
    scale = np.ones(2)
    for _ in range(2):
        total = (normal / scale[:, None, None]).sum(0)
        doubt = np.linalg.inv(total[:-1, :-1])
        lines = doubt @ total[:-1, -1]
        misfit = np.append(-lines, 1)
        scale = (_PRIOR_MONTHS + normal @ misfit @ misfit) / (_PRIOR_MONTHS + count - stretches)
    amplitudes = np.square(noise.seasons)[:, None] * (solved @ misfit @ harmonics)
    return _Fit(
        lines.reshape(-1, 2),
        doubt,
        amplitudes @ _harmonics(rows["middle"]).T,
        np.searchsorted(starts, rows["day"], side="right"),
        noise.wander[0] * float(np.sqrt(scale[0])),
    )


def _harmonics(day: Array) -> Array:
    """Give the yearly waves as columns. The shorter a wave, the smaller it is expected to be."""
    turn = np.exp(2j * np.pi / YEAR * day)
    return np.stack([turn, turn**2 / 3, turn**3 / 9], axis=1).view(float)
