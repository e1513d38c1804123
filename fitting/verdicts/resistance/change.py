"""ΔRs with its interval as it stood on each day, and the states that follow from it."""

from dataclasses import dataclass

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Indices, stands
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.records import State
from fitting.verdicts.resistance.baseline import DAY_ERROR_FLOOR, LASTING_SHARE, Model, student
from fitting.verdicts.resistance.biases import changed_coverage, hidden_shade

LEVELS = (State.OK, State.WATCH, State.AGEING, State.SEVERE)
# A state is left when ΔRs itself falls below this share of its threshold.
LEAVE_SHARE = 0.8


@dataclass(frozen=True, slots=True, eq=False)
class Changes:
    """An entry for each usable day after the baseline, from the window that ends on it."""

    delta: Array
    low: Array
    high: Array
    # As `delta`, but where the window's days are split evenly, the higher half decides.
    upper: Array
    # The days that the last entry rests on.
    latest: Indices
    # The days that any entry rests on.
    counted: Indices
    # What the last interval allows for hidden shade, and for a change in the sweeps' coverage.
    shade: float
    coverage: float


def follow(history: DayHistory, model: Model, indices: Indices, recent_days: int) -> Changes:
    """Compare each window of `recent_days` among the days at `indices` with the baseline.

    Days far from the window's median are set aside. So one bad day moves nothing, and a real jump shows in
    full once most of the window has it. In a tie the lower days win, since what screening misses raises Rs.
    Without a logger no more days will come, so the latest decides. No window reaches back across a repair.
    """
    day = history.day[indices]
    ends = np.arange(len(day))
    stretch = history.stretch[indices]
    counts = ends + 1 - np.maximum(day.searchsorted(day - recent_days + 1), stretch.searchsorted(stretch))
    back = np.arange(counts.max())[:, None]
    inside = back < counts
    members = indices[np.maximum(ends - back, 0)]
    values, noise = model.adjusted[members] - model.rs, model.noise[members]
    ordered = np.sort(np.where(inside, values, np.inf), axis=0)
    logged = history.logged[indices]
    centre = np.where(logged, ordered[(counts - 1) // 2, ends], values[0])
    kept = inside & (np.abs(values - centre) <= model.outlier_limit(noise))

    days = kept.sum(axis=0)
    weights = kept / (model.day_variance + noise)
    shares = weights / weights.sum(axis=0)
    delta = (shares * values).sum(axis=0)
    excess = (shares * (days * (values - delta) ** 2 - (days - 1) * noise)).sum(axis=0)
    freedom = model.freedom + days - 1
    day_variance = (model.freedom * model.day_variance + np.maximum(excess, 0)) / freedom
    day_variance = np.maximum(day_variance, (DAY_ERROR_FLOOR * model.scale) ** 2)

    squares = shares * shares
    unshared = squares.sum(axis=0)
    scatter = day_variance * (unshared + LASTING_SHARE * (1 - unshared)) + (squares * noise).sum(axis=0)
    offsets = np.array([(offset[members] * shares).sum(axis=0) for offset in model.offsets])
    half_width = np.sqrt(
        student(freedom) ** 2 * (scatter + model.variance(day_variance))
        + 1.96**2 * model.moving_variance(offsets)
    )
    upper = np.where(logged, np.maximum(delta, ordered[counts // 2, ends]), delta)
    # What a changed knee can pass for is no evidence of a change in Rs.
    half_width += np.abs((shares * model.knee_bias[members]).sum(axis=0))
    errors = (shares * history.rs_error[members]).sum(axis=0)
    shade = hidden_shade(history, model, indices, errors, recent_days)
    coverage = changed_coverage(history, model, (shares * history.stops_short[members]).sum(axis=0))
    half_width += shade + coverage
    latest = members[kept[:, -1], -1][::-1]
    low, high = delta - half_width, delta + half_width
    return Changes(delta, low, high, upper, latest, members[kept], shade[-1], coverage[-1])


def replay(changes: Changes, thresholds: tuple[float, float, float]) -> tuple[State, int, int]:
    """Return the last day's state, the entry since which it has held, and that since which Rs is high."""
    limits = np.array(thresholds)[:, None]
    levels = sum(
        map(stands, changes.low > limits, changes.upper < LEAVE_SHARE * limits), np.zeros(1, np.intp)
    )
    turns = np.arange(1, len(levels) + 1)
    began = (turns * ((levels == 0) & (changes.delta < thresholds[0]))).max()
    return LEVELS[levels[-1]], int((turns * (levels != levels[-1])).max()), int(began)
