"""Tells shade, which keeps to certain hours, from a fault, which stays."""

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Mask, quantile_by
from fitting.verdicts.days.history import MEMORY_DAYS
from fitting.verdicts.power_records import Shade
from fitting.verdicts.sky.sweeps import Sweeps

# An hour is shaded if most of its sweeps in the last weeks were dimmed, and at least this many.
FEWEST_DAYS = 3
# A sweep is dimmed if it lacks this much more than the day's best, or has a step that other hours lack.
_DIMMED = 0.25


class ShadedHours:
    """`mask` marks the sweeps of an hour that was then known to be shaded. `loss` is NaN for unrated ones."""

    def __init__(self, sweeps: Sweeps, loss: Array) -> None:
        self.sweeps, self.mask = sweeps, np.zeros(len(sweeps), bool)
        rated = np.isfinite(loss) & sweeps.timed
        self.extra = loss - quantile_by(np.where(rated, loss, np.nan), sweeps.first_of_day, 0.2)
        stepped = sweeps.steps > 0
        clear_day = np.bincount(sweeps.first_of_day, rated & ~stepped)[sweeps.first_of_day] > 0
        self.dimmed: Mask = rated & ((stepped & clear_day) | (self.extra > _DIMMED))
        if self.dimmed.sum() < FEWEST_DAYS:
            return
        key = (sweeps.string * 24 + sweeps.hour) * 2**22 + sweeps.day
        order = np.argsort(key, kind="stable")
        start = key[order].searchsorted(key[order] - MEMORY_DAYS + 1)
        compared = rated & (np.bincount(sweeps.first_of_day, rated)[sweeps.first_of_day] > 1)
        dim, total = (np.append(0, each[order].cumsum()) for each in (self.dimmed, compared))
        dim, total = dim[1:] - dim[start], total[1:] - total[start]
        self.mask[order] = (dim >= FEWEST_DAYS) & (2 * dim > total)

    def up_to(self, last: int) -> Shade | None:
        """Describe the shade of one string in the weeks up to its sweep `last`."""
        sweeps, first = self.sweeps, self.sweeps.first[last]
        if not self.mask[first : last + 1].any():
            return None
        rows = np.arange(first, last + 1)
        rows = rows[sweeps.day[rows] > sweeps.day[last] - MEMORY_DAYS]
        latest_of_hour = dict(zip(sweeps.hour[rows].tolist(), self.mask[rows].tolist(), strict=True))
        hours = sorted(hour for hour, shaded in latest_of_hour.items() if shaded)
        rows = rows[self.dimmed[rows] & np.isin(sweeps.hour[rows], hours)]
        if not rows.size:
            return None
        loss = max(-float(np.expm1(-np.median(self.extra[rows]))), 0.0)
        return Shade(tuple(hours), len(set(sweeps.day[rows].tolist())), loss)
