"""Fits a track by generalised least squares on its monthly means.

In each stretch the quantity is a line in the load. The seasons and a slow wander are correlated noise, so a
season that has been seen before cancels, and one that has not widens the interval.
"""

from dataclasses import dataclass

import numpy as np

from fitting.operating.records import Array
from fitting.operating.tracks import pooled

YEAR = 365.25
# The wander forgets its past in this many days.
_MEMORY = 45.0
# The stated noise counts as this many months of a track's own scatter.
_PRIOR_MONTHS = 6


@dataclass(frozen=True, slots=True)
class Noise:
    """The standard deviations of a sound track's (level, slope), and the least step worth a date.

    A stretch needs `fewest_days` with usable readings: snow and work on site pass sooner.
    """

    wander: tuple[float, float]
    seasons: tuple[float, float]
    least_step: float
    fewest_days: int = 7


@dataclass(frozen=True, slots=True)
class Fit:
    """`lines` is (level at no load, slope) for each stretch. A stretch begins on each day of `starts`.

    `seasons` is [level or slope, row]. The fields from `months` on serve `step_scores`.
    """

    starts: list[float]
    lines: Array
    covariance: Array
    seasons: Array
    stretch_of_row: Array
    months: Array
    scale: Array
    precision: Array
    table: Array

    def difference(self, later: int, earlier: int, load: float) -> tuple[Array, Array]:
        """Give the change of (level at a load, slope) between two stretches, and its covariance."""
        contrast = np.zeros((2, *self.lines.shape))
        contrast[:, later] = np.array([[1, load], [0, 1]])
        contrast[:, earlier] = -contrast[:, later]
        contrast = contrast.reshape(2, -1)
        return contrast @ self.lines.ravel(), contrast @ self.covariance @ contrast.T


def fit_stretches(rows: Array, noise: Noise, starts: list[float]) -> Fit:
    months = pooled(rows, starts)
    count, stretches = len(months), len(starts) + 1
    member = np.searchsorted(starts, months["day"], side="right")[:, None] == np.arange(stretches)
    # For the levels and then the slopes: two columns for each stretch, and the values in the last.
    table = np.zeros((2, count, 2 * stretches + 1))
    table[0, :, :-1:2], table[0, :, 1::2] = member, member * months["load"][:, None]
    table[1, :, 1::2] = member
    table[:, :, -1] = months["level"], months["slope"]
    wander = np.exp(-np.abs(months["middle"][:, None] - months["middle"]) / _MEMORY)
    harmonics = _harmonics(months["middle"])
    precision = np.linalg.inv(
        np.square(noise.seasons)[:, None, None] * (harmonics @ harmonics.T)
        + np.square(noise.wander)[:, None, None] * wander
        + np.eye(count) / np.maximum(_weights(months), 1e-3)[..., None]
    )
    solved = precision @ table
    normal = table.swapaxes(1, 2) @ solved

    # The noise of levels and of slopes is scaled to the scatter that the first pass leaves.
    scale = np.ones(2)
    for _ in range(2):
        total = (normal / scale[:, None, None]).sum(0)
        covariance = np.linalg.inv(total[:-1, :-1] + 1e-6 * np.eye(2 * stretches))
        lines = covariance @ total[:-1, -1]
        misfit, used = np.append(-lines, 1), scale
        scale = (_PRIOR_MONTHS + normal @ misfit @ misfit) / (_PRIOR_MONTHS + count - stretches)
    amplitudes = np.square(noise.seasons)[:, None] * (solved @ misfit @ harmonics)
    seasons = amplitudes @ _harmonics(rows["middle"]).T
    stretch_of_row = np.searchsorted(starts, rows["day"], side="right")
    precision /= used[:, None, None]
    return Fit(
        starts, lines.reshape(-1, 2), covariance, seasons, stretch_of_row, months, used, precision, table
    )


def step_scores(rows: Array, fit: Fit) -> Array:
    """Score a step at each row, in standard deviations: the better of a constant step and a resistor's.

    This is the score test of one more column in the fit. It adds what the months' means show to what the
    days within the step's own month show.
    """
    count = len(fit.months)
    month = np.searchsorted(fit.months["day"], rows["day"], side="right") - 1
    starts = np.searchsorted(month, np.arange(count))
    ends = np.append(starts[1:], len(rows))[month]
    weights = _weights(rows) / fit.scale[:, None]
    totals = np.maximum(np.add.reduceat(weights, starts, axis=1), 1e-12)

    def rest_of_month(values: Array) -> Array:
        sums = np.cumsum(values, axis=-1)
        return sums[..., ends - 1] - sums + values

    slope = fit.lines[fit.stretch_of_row, 1]
    daily = np.array([rows["level"] - slope * rows["load"], rows["slope"]]) - fit.seasons
    daily -= (np.add.reduceat(weights * daily, starts, axis=1) / totals)[:, month]
    solved = fit.precision @ fit.table
    pull = solved @ np.append(-fit.lines, 1)
    # Arrays below are [kind of step, level or slope, row or month].
    ones = np.ones(len(rows))
    shape = np.array([[ones, 0 * ones], [rows["load"], ones]])
    share = rest_of_month(weights * shape) / totals[:, month]
    later = share[..., starts][..., None, :] * np.triu(np.ones((count, count)), 1)
    evidence = (later @ pull[..., None])[..., month, 0] + share * pull[:, month]
    evidence += rest_of_month(weights * shape * daily)
    spread = later @ fit.precision
    information = (
        (spread * later).sum(-1)[..., month]
        + 2 * share * spread[..., month, month]
        + share**2 * (fit.precision[:, month, month] - totals[:, month])
        + rest_of_month(weights * shape**2)
    )
    overlap = ((later @ solved)[:, :, month] + share[..., None] * solved[:, month]).sum(1)[..., :-1]
    unexplained = information.sum(1) - (overlap @ fit.covariance * overlap).sum(-1)
    return (np.abs(evidence.sum(1)) / np.sqrt(np.maximum(unexplained, 1e-3))).max(0)


def _weights(rows: Array) -> Array:
    return np.array([rows["level_weight"], rows["slope_weight"]])


def _harmonics(day: Array) -> Array:
    """Give the yearly waves as columns. The shorter a wave, the smaller it is expected to be."""
    turn = np.exp(2j * np.pi / YEAR * day)
    return np.stack([turn, turn**2 / 3, turn**3 / 9], axis=1).view(float)
