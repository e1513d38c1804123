"""Tells low current from a cloud, and finds the current that a whole group of strings lacks."""

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Mask, first_rows, latest, quantile_by, starts_of, take
from fitting.verdicts.days.history import MEMORY_DAYS
from fitting.verdicts.sky.neighbours import SAME_MOMENT, Layout
from fitting.verdicts.sky.sweeps import Sweeps

# Sound strings of one inverter differ in current by 2 to 3 % on real plants. From this it is a dip.
DIP = 0.05
# The sky is broken where this share of the neighbours dip or stand out.
BROKEN = 1 / 3
# The chance that a cloud met one sweep though it met none of its neighbours; and the chance below which it
# is ruled out. Two sweeps in steady sun pass that, and so does one of an inverter's scan.
_LONE_CLOUD, _RULED_OUT = 0.03, 0.003
# Sweeps this many seconds apart do not meet the same small cloud.
_ANOTHER_CLOUD = 600
# The most that a clear sky's irradiance changes in an hour, as a share: three hours from noon.
DRIFT = 0.25


def broken_share(
    residuals: Array, dip: Array, usual: Array | float = np.nan, least: Array | float = DIP
) -> Array:
    """Return the share of a sweep's neighbours that only the weather explains.

    They are neither within `least` of the sky's line, nor as low as the sweep, nor at their own `usual` dip.
    """
    astray = (np.abs(residuals) > least) & (np.abs(residuals + dip[:, None]) > DIP / 2)
    astray &= ~(np.abs(residuals + usual) < DIP)
    return np.asarray(astray.sum(axis=1) / np.maximum((residuals == residuals).sum(axis=1), 1))


def no_cloud(sweeps: Sweeps, layout: Layout, dip: Array, chance: Array) -> Mask:
    """Mark the dips that no cloud explains. `chance` is that of a cloud in each sweep alone.

    The chances of a string's dips multiply, as long as they follow each other and are equally deep: a cloud
    is never the same twice. Within a scan, a cloud would have to begin and end between two inputs.
    """
    rows = np.flatnonzero(dip == dip)
    dip, time = dip[rows], sweeps.time[rows]
    another = np.abs(np.diff(dip, prepend=np.inf)) > DIP + np.fmax(dip, 0) / 10
    lapsed = sweeps.logged[rows] & (np.diff(sweeps.day[rows], prepend=0) > MEMORY_DAYS)
    new_run = starts_of(sweeps.string[rows], dip > DIP / 2) | another | lapsed
    odds = np.log(np.clip(chance[rows], _LONE_CLOUD, 1)) * np.where(layout.simultaneous[rows], 3, 1)
    odds *= new_run | (np.diff(time, prepend=0) >= _ANOTHER_CLOUD)
    total = odds.cumsum()
    proven = np.zeros(len(sweeps), bool)
    proven[rows] = total - (total - odds)[first_rows(new_run)] < np.log(_RULED_OUT)
    return proven


def shortfall_in_session(layout: Layout, sky: Array) -> Array:
    """Return how far the sky that each sweep's neighbours saw lies below the session's brighter part.

    The sun moves slowly, so only jumps count: between two inverters, or into a row of dirty strings.
    """
    order = layout.order
    new_session = starts_of(layout.session[order])
    before = np.append(-1, latest(np.isfinite(sky[order]))[:-1])
    before = np.where(before >= first_rows(new_session), before, -1)
    jump = np.nan_to_num(sky[order] - take(sky[order], before, np.nan))
    seconds = layout.time[order] - layout.time[order][before]
    counts = (seconds <= SAME_MOMENT) | (np.abs(jump) > DIP / 2 + DRIFT * seconds / 3600)
    level = np.empty(len(order))
    level[order] = (jump * counts).cumsum()
    level[np.isnan(sky)] = np.nan
    return np.asarray(quantile_by(level, layout.session, 0.75) - level)
