"""Follows what each string lacks through time, from the sweeps that stand for each of its days.

A *step* is a sweep by hand, or a logger's day. At each one, every part of the loss rests on one sweep: the
latest that could show that part. So a loss stands until a measurement shows it gone.
"""

import numpy as np

from fitting.performance.rating import IRRADIANCE_ERROR
from fitting.records import Array
from fitting.verdicts.arrays import (
    Indices,
    Mask,
    first_rows,
    latest,
    quantile_by,
    quantile_rows,
    starts_of,
    take,
)
from fitting.verdicts.days.history import MEMORY_DAYS
from fitting.verdicts.power.shade import FEWEST_DAYS, ShadedHours
from fitting.verdicts.sky.clouds import DIP
from fitting.verdicts.sky.neighbours import LONGEST_PAUSE
from fitting.verdicts.sky.shortfalls import CURRENT, SHAPE, Shortfalls
from fitting.verdicts.strings import Work

# A sweep that lacks this much more than its day's best has met shade, or a cloud that the sensor did not.
_BEST_GROUP = 0.08
# A logger's level is the median of at most this many of its latest days.
_MOST_DAYS = 15
# A shortfall under this share is too small to carry over from a sweep that is no longer recent.
_NEGLIGIBLE = 0.01


class Track:
    """Each array has a column for each step, by string and then by time. Tables have a row for each part.

    A step is one sweep taken by hand, or one day of a logger.
    `behind`, `shared`, `error` and `unproven` are as in `Shortfalls`. `source` is the sweep that gave each
    part, or -1, and `checked` says whether that one is recent. `daily` is the step's own whole shortfall.
    """

    def __init__(self, shortfalls: Shortfalls) -> None:
        self.shortfalls, sweeps = shortfalls, shortfalls.sweeps
        seen = np.isfinite(shortfalls.behind).any(axis=0) | np.isfinite(shortfalls.shared).any(axis=0)
        whole = np.where(seen, np.nansum((*shortfalls.behind, *shortfalls.shared), axis=0), np.nan)
        self.shade = ShadedHours(sweeps, np.where(shortfalls.shaped, whole, np.nan))
        accepted = np.array([each.last(Work.ACCEPTED) for each in sweeps.strings])[sweeps.string]
        self._usable = seen & ~self.shade.mask & ~self._may_be_shade(seen)
        # A sweep's step is numbered by the last sweep in it.
        ends = np.where(sweeps.logged, sweeps.last_of_day, np.arange(len(sweeps)))
        self.row: Indices = np.unique(ends[self._usable])
        self._step = self.row.searchsorted(ends).clip(max=max(len(self.row) - 1, 0))
        self.string, self.day, self.logged = (
            sweeps.string[self.row],
            sweeps.day[self.row],
            sweeps.logged[self.row],
        )
        self.accepted: Mask = ((sweeps.time >= accepted) & np.isfinite(accepted))[self.row]
        self.first = first_rows(starts_of(self.string))
        self.recent = np.array([each.rules.recent_days for each in sweeps.strings])[self.string]
        self.daily: Array = whole[self._typical(whole)]

        # A shadow may lie on the neighbours too, so the shape is taken from one sweep, when all were clear.
        of_all, lacking = shortfalls.shared[SHAPE], shortfalls.behind.copy()
        lacking[SHAPE] = np.maximum(lacking[SHAPE], -DIP / 2) + of_all - quantile_by(of_all, sweeps.string)
        behind = [self._follow(*each, _NEGLIGIBLE) for each in enumerate(lacking)]
        shared = [self._follow(*each, DIP) for each in enumerate(shortfalls.shared)]
        shared[SHAPE] = tuple(np.where(behind[SHAPE][0] >= 0, behind[SHAPE], shared[SHAPE]))
        self.behind = np.array(
            [take(values, rows, np.nan) for values, (rows, _) in zip(shortfalls.behind, behind, strict=True)]
        )
        self.shared = np.array(
            [take(values, rows, np.nan) for values, (rows, _) in zip(shortfalls.shared, shared, strict=True)]
        )
        (own, own_days), (usual, usual_days) = (np.swapaxes(each, 0, 1) for each in (behind, shared))
        self.source: Indices = np.asarray(np.where(own >= 0, own, usual))
        days = np.maximum(own_days, usual_days)
        self.checked: Mask = days > 0
        self.sensed: Mask = usual_days > 0
        error, self.unproven = (
            np.where(self.source >= 0, np.take_along_axis(table, self.source, 1), 0.0)
            for table in (shortfalls.error, shortfalls.unproven)
        )
        # Days share part of their error, so no more than four of them count.
        self.error = error / np.sqrt(days.clip(1, 4))
        # Siblings agree more closely than that, but they all share the sensor's reading.
        self.sensor_error: Array = IRRADIANCE_ERROR / np.sqrt(usual_days[CURRENT].clip(1, 4))

    def __len__(self) -> int:
        return len(self.row)

    def _may_be_shade(self, seen: Mask) -> Mask:
        """Mark a logger's step on a day with one hour of sun, if it is new or has lately had better days."""
        sweeps = self.shortfalls.sweeps
        alone = np.bincount(sweeps.first_of_day, seen)[sweeps.first_of_day] == 1
        so_far = seen.cumsum()
        is_new = so_far - (so_far - seen)[sweeps.first] < FEWEST_DAYS
        better_day = take(sweeps.day, latest(seen & ~alone, sweeps.first), -LONGEST_PAUSE)
        can_wait = is_new | (sweeps.day - better_day < LONGEST_PAUSE)
        return np.asarray(sweeps.logged & (sweeps.steps > 0) & alone & can_wait)

    def _typical(self, values: Array) -> Indices:
        """Return each step's middle sweep among its best ones, or -1."""
        values = np.where(self._usable, values, np.nan)
        if self.logged.any():
            values[values > quantile_by(values, self._step, 0.2) + _BEST_GROUP] = np.nan
        return quantile_rows(values, self._step, len(self))

    def _follow(self, part: int, values: Array, negligible: float) -> tuple[Indices, Indices]:
        """Return the sweep that stands for one part at each step, and how many recent days it speaks for."""
        if not np.isfinite(values).any():
            return np.full(len(self), -1), np.zeros(len(self), np.intp)
        typical = self._typical(values)
        shown = np.flatnonzero(typical >= 0)
        days = np.ones(len(self), np.intp)
        if self.logged.any():
            typical[shown], days[shown] = self._over_days(part, values, typical[shown], shown)
        step = latest(typical >= 0, self.first)
        rows = take(typical, step, -1)
        recent = (step >= 0) & (self.day - self.day[step] < np.where(self.logged, self.recent, 2))
        value = take(values, rows, np.nan)
        # A later sweep that could not check it may still have more than that loss would leave.
        possible = (step == np.arange(len(self))) | ~(value > self._least_of_most(part))
        carried = latest(~possible, self.first) < step
        return np.where((recent | (value > negligible)) & carried, rows, -1), days[step] * (recent & carried)

    def _least_of_most(self, part: int) -> Array:
        most = self.shortfalls.most[part]
        return take(
            most, quantile_rows(np.where(self._usable, most, np.nan), self._step, len(self), 0.01), np.nan
        )

    def _over_days(self, part: int, values: Array, rows: Indices, steps: Indices) -> tuple[Indices, Indices]:
        """Let a logger's middle day stand for its recent ones, or the last day if that is clearly better.

        So it shows a fault once most days have it, and a repair at once. In dull weather it reaches back
        until it has three days.
        """
        sweeps, indices = self.shortfalls.sweeps, np.arange(len(rows))
        back = np.arange(min(max(self.recent.max(), FEWEST_DAYS), _MOST_DAYS))
        members = rows[np.maximum(indices[:, None] - back, 0)]
        age = self.day[steps, None] - sweeps.day[members]
        inside = (age < self.recent[steps, None]) | ((back < FEWEST_DAYS) & (age < MEMORY_DAYS))
        inside &= (members >= sweeps.first_since_work[rows, None]) & (back <= indices[:, None])
        inside[:, 1:] &= self.logged[steps, None]
        order, counts = np.argsort(np.where(inside, values[members], np.inf), axis=1), inside.sum(axis=1)
        middle = members[indices, order[indices, (counts - 1) // 2]]
        recovered = values[rows] < values[middle] - self.shortfalls.error[part, rows] - DIP / 2
        return np.where(recovered, rows, middle), np.where(recovered, 1, counts)

    @property
    def shape_sweep(self) -> Indices:
        """Return the sweep that gives each step its shape, or else its last."""
        return np.where(self.source[SHAPE] >= 0, self.source[SHAPE], self.row)
