"""Tells shade, which keeps to certain hours, from a fault, which stays."""

import numpy as np

from fitting.verdicts.days.summary import DATE_ONLY
from fitting.verdicts.power.series import Rated
from fitting.verdicts.power_records import Shade

# An hour is shaded if this share of its lit sweeps are dimmed, on at least so many days.
SHADED_SHARE, FEWEST_DAYS = 0.6, 3
# A sweep is dimmed if its step is this deep, or if it has this little of the same day's best performance.
_LEAST_DEPTH, _DIMMED = 0.06, 0.75


def find_shade(rated: Rated) -> Shade | None:
    sweeps, performance = rated.sweeps, rated.performance
    lit = rated.ratings["lit"] & np.isfinite(performance) & (sweeps["marks"] & DATE_ONLY == 0)
    stepped, values = sweeps["depth"] > _LEAST_DEPTH, performance[lit]
    if (
        len(values) < 2 * FEWEST_DAYS
        or (stepped[lit] | (values < _DIMMED * values.max())).sum() < FEWEST_DAYS
    ):
        return None
    best = rated.best_of_each_day(performance, lit)
    its_best = best[rated.day[best].searchsorted(rated.day).clip(max=len(best) - 1)]
    compared = lit & (rated.day[its_best] == rated.day)
    share = performance / np.maximum(performance[its_best], 1e-6)
    clear_days = np.isin(rated.day, rated.day[lit & ~stepped])
    dimmed = compared & ((stepped & clear_days) | (share < _DIMMED))
    dim, total = (np.bincount(sweeps["hour"][chosen], minlength=24) for chosen in (dimmed, compared))
    hours = np.flatnonzero((dim >= FEWEST_DAYS) & (dim >= SHADED_SHARE * total))
    shaded = dimmed & np.isin(sweeps["hour"], hours)
    days = len(np.unique(rated.day[shaded]))
    if days < FEWEST_DAYS or not (lit & ~np.isin(sweeps["hour"], hours)).any():
        return None
    return Shade(tuple(hours.tolist()), days, max(1 - float(np.median(share[shaded])), 0.0))
