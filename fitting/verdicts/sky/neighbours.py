"""Finds the sweeps that were taken just before and after each one, and what they say of the sky."""

from dataclasses import dataclass

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Indices, Mask, first_rows, last_rows, latest, row_quantiles, starts_of
from fitting.verdicts.sky.sweeps import Sweeps

# It takes three strings to say which is the odd one.
FEWEST_SIBLINGS = 3
# A sweep's neighbours are the nearest of its group, up to so many on each side and within this many hours.
EACH_SIDE, NEAR_HOURS = 6, 0.5
# Sweeps within this many seconds are of one moment.
SAME_MOMENT = 10
# Where only the date is known, the strings are taken to be swept in order of name, this many seconds apart.
_PACE = 120
# A weekend and a spell of rain may interrupt a visit for this many days.
LONGEST_PAUSE = 7


@dataclass(frozen=True, slots=True)
class Neighbours:
    """For each sweep: the rows of the sweeps around it, which of them count, and how much later they are.

    The sweep itself is among `rows`, but never `near`.
    """

    rows: Indices
    near: Mask
    hours: Array

    def only(self, counted: Mask) -> "Neighbours":
        return Neighbours(self.rows, self.near & counted, self.hours)

    def table(self, values: Array) -> Array:
        """Return the values of each sweep's neighbours, with NaN for those that do not count."""
        return np.where(self.near, values[self.rows], np.nan)

    def median(self, values: Array) -> Array:
        """Return the median of each sweep and its neighbours; NaN with fewer than two of those."""
        table = self.table(values)
        middle = row_quantiles(np.column_stack((table, values)))
        return np.where((table == table).sum(axis=1) > 1, middle, np.nan)

    def level(self, table: Array, own: Array, noise: Array, drift: float) -> Array:
        """Return a robust line through the neighbours' values, at the sweep's own time; NaN with under two.

        `own` is the sweep's value, which only breaks a tie. `noise` is the usual scatter, and `drift` the
        usual slope in an hour. Weights are Tukey's biweight, so a cloud or a faulty neighbour has none.
        """
        known = table == table
        centre = row_quantiles(np.column_stack((table, own)))
        values, hours = np.where(known, table - centre[:, None], 0.0), self.hours
        level, slope = np.zeros((2, len(table)))
        # Until the slope is known, a distant neighbour may be off by the drift as well.
        reach = 4 * noise[:, None] + drift / 2 * np.abs(hours)
        for _ in range(3):
            misfit = (values - level[:, None] - slope[:, None] * hours) / reach
            weights = known * np.maximum(1 - misfit * misfit, 0) ** 2
            timed = weights * hours
            total, moment = weights.sum(axis=1) + 1e-9, timed.sum(axis=1)
            spread = np.einsum("ij,ij->i", timed, hours) + (noise / drift) ** 2
            pull, tilt = np.einsum("ij,ij->i", weights, values), np.einsum("ij,ij->i", timed, values)
            slope = (tilt - moment * pull / total) / (spread - moment**2 / total)
            level, reach = (pull - moment * slope) / total, 4 * noise[:, None]
        return np.where(known.sum(axis=1) > 1, centre + level, np.nan)


class Layout:
    """When each sweep was taken, and with which others.

    A *session* is a run of sweeps with no long pause. A *block* is the part of one that belongs to one group,
    or to one scan: that finds an inverter's strings where nobody has named it.

    A string that is swept again by itself has no neighbours. It is `loose`: it borrows those of its earlier
    sweep, which still say roughly how warm the modules were, but nothing of the light.
    """

    def __init__(self, sweeps: Sweeps) -> None:
        self.time = _with_guessed_times(sweeps)
        group = _groups(sweeps, self.time)
        self.order = np.lexsort((sweeps.string, group, self.time))
        self.session = _labels(self.order, self._pauses(self.order))

        order = np.lexsort((sweeps.string, self.time, group))
        new_moment = starts_of(group[order], self.time[order])
        in_a_scan = last_rows(new_moment) - first_rows(new_moment) >= EACH_SIDE - 2
        scan_edge = new_moment & (in_a_scan | np.append(False, in_a_scan[:-1]))
        new_block = starts_of(group[order]) | self._pauses(order) | scan_edge
        self.block = _labels(order, new_block)

        first, last = first_rows(new_block), last_rows(new_block)
        width = min(2 * EACH_SIDE + 1, (last - first).max(initial=0) + 1)
        start = np.maximum(np.minimum(np.arange(len(order)) - EACH_SIDE, last + 1 - width), first)
        window = (start[:, None] + np.arange(width))[np.argsort(order)]
        rows = order[np.minimum(window, len(order) - 1)]
        hours, others = (self.time[rows] - self.time[:, None]) / 3600, sweeps.string[rows]
        # A dead string, or a sweep that a cloud crossed, says nothing of the sky.
        near = (sweeps.steady & (sweeps.power != 0))[rows] & (others != sweeps.string[:, None])
        near &= (window <= last[np.argsort(order)][:, None]) & (np.abs(hours) <= NEAR_HOURS)
        lowest = np.where(near, others, len(sweeps.strings)).min(axis=1)
        near &= (np.where(near, others, -1).max(axis=1) > lowest)[:, None]
        self.simultaneous: Mask = (near & (np.abs(hours) <= SAME_MOMENT / 3600)).sum(axis=1) > 1
        lender = _lenders(sweeps, near.any(axis=1))
        self.loose: Mask = lender != np.arange(len(sweeps))
        self.neighbours = Neighbours(rows[lender], near[lender], hours[lender])

    def _pauses(self, order: Indices) -> Mask:
        return np.asarray(np.abs(np.diff(self.time[order], prepend=np.inf)) > 3600 * NEAR_HOURS)


def _labels(order: Indices, starts: Mask) -> Indices:
    labels = np.empty(len(order), np.intp)
    labels[order] = starts.cumsum() - 1
    return labels


def _with_guessed_times(sweeps: Sweeps) -> Array:
    """Put each string's best sweep of a day with no times in a row, and its other sweeps far from any."""
    # Of sweeps with one time the best comes last. A later time that day is after a repair.
    new_time = starts_of(sweeps.string, sweeps.time)
    best = np.zeros(len(sweeps), bool)
    best[last_rows(new_time)[starts_of(sweeps.string, sweeps.day)]] = True
    in_row = np.flatnonzero(~sweeps.timed & best)
    in_row = in_row[np.argsort(sweeps.day[in_row], kind="stable")]
    time = np.where(sweeps.timed, sweeps.time, -1e4 * np.arange(1, len(sweeps) + 1))
    time[in_row] = 1e12 + 1e7 * sweeps.day[in_row] + _PACE * np.arange(len(in_row))
    return time


def _groups(sweeps: Sweeps, time: Array) -> Indices:
    """Number each sweep's group. Those too small to compare within count as one, or join the next in time."""
    numbers: dict[str, int] = {}
    group = np.array([numbers.setdefault(each.group, len(numbers)) for each in sweeps.strings], np.intp)
    is_small = np.bincount(group)[group] < FEWEST_SIBLINGS
    group, small = group[sweeps.string], is_small[sweeps.string]
    if small.all() or not 0 < is_small.sum() < FEWEST_SIBLINGS:
        return np.where(small, -1, group)
    others = np.flatnonzero(~small)[np.argsort(time[~small], kind="stable")]
    halfway = (time[others[1:]] + time[others[:-1]]) / 2
    return np.where(small, group[others[halfway.searchsorted(time)]], group)


def _lenders(sweeps: Sweeps, accompanied: Mask) -> Indices:
    """Return the sweep whose neighbours each one uses: of the same day, or from just before a repair."""
    own, earlier = np.arange(len(sweeps)), latest(accompanied, sweeps.first)
    days = sweeps.day - sweeps.day[earlier]
    recent = (earlier >= 0) & (days <= LONGEST_PAUSE * (earlier < sweeps.first_since_work))
    of_the_day = latest(accompanied, sweeps.first_of_day)[sweeps.last_of_day]
    lender = np.where(recent, earlier, np.where(of_the_day >= 0, of_the_day, own))
    return np.where(sweeps.logged, own, lender)
