"""Current that may have gone to a cloud or to a fault, where siblings are the only sensor."""

from collections.abc import Sequence

import numpy as np

from fitting.records import Array
from fitting.verdicts.records import Snapshot
from fitting.verdicts.siblings.neighbours import Neighbours

# Sweeps further apart than this are of different days.
_NIGHT_SECONDS = 8 * 3600


def dimming(snapshots: Sequence[Snapshot]) -> tuple[dict[int, float], dict[int, float]]:
    """Two shares of the current, by place in `snapshots`, each for the module's best sweep.

    The first is how far it is below its brightest neighbours, whatever the sky. The second is how far it and
    its neighbours together are below the sweeps before and after them, as a whole dirty combiner would be.
    """
    if sum(bool(snapshot.times) for snapshot in snapshots) < 3:
        return {}, {}
    sweeps = Neighbours(snapshots)
    # The highest of all may be the bright edge of a cloud.
    bright = np.sort(np.where(sweeps.near, sweeps.current[sweeps.places], -np.inf), axis=1)[:, -2]
    light = sweeps.around(sweeps.current, sweeps.near)
    # Under a clear sky the current rises to noon and then falls, with no dip.
    days = np.split(light, np.flatnonzero(np.diff(sweeps.time) > _NIGHT_SECONDS) + 1)
    clear = np.concatenate(
        [np.fmin(np.fmax.accumulate(day), np.fmax.accumulate(day[::-1])[::-1]) for day in days]
    )
    dip = np.where(sweeps.timed, clear - np.fmax(light, sweeps.current), np.nan)
    return _least(sweeps, bright - sweeps.current), _least(sweeps, dip)


def _least(sweeps: Neighbours, gaps: Array) -> dict[int, float]:
    known, least = np.isfinite(gaps), np.full(sweeps.module.max() + 1, np.inf)
    np.minimum.at(least, sweeps.module[known], gaps[known])
    return {at: -float(np.expm1(-max(gap, 0.0))) for at, gap in enumerate(least.tolist()) if gap < np.inf}
