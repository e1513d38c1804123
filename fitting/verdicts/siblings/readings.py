"""Averages out the noise of single sensor readings, over siblings swept one after another."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fitting.verdicts.records import Snapshot
from fitting.verdicts.siblings.neighbours import EACH_SIDE, REPEATS, spread


def smoothed(
    snapshots: Sequence[Snapshot], sensed: Mapping[int, float], beside: Mapping[int, float]
) -> dict[int, float]:
    """Performances by place, for modules with few readings of their own.

    `sensed` are by each one's own reading, and `beside` against its neighbours. The neighbours' readings then
    give the level, so that a loss which they all share still shows. A reading far from that level stands.
    """
    places = [
        at
        for at in sensed
        if min(sensed[at], beside.get(at, 0)) > 0 and 0 < len(snapshots[at].times) < REPEATS
    ]
    if len(places) <= EACH_SIDE:
        return {}
    places.sort(key=lambda at: snapshots[at].times[-1])
    levels = np.array([sensed[at] / beside[at] for at in places])
    windows = sliding_window_view(np.pad(levels, EACH_SIDE, constant_values=np.nan), 2 * EACH_SIDE + 1)
    usual = np.nanmedian(windows, axis=1)
    agrees = np.abs(levels - usual) <= 3 * spread(levels - usual)
    return {
        at: beside[at] * level for at, level, fits in zip(places, usual.tolist(), agrees, strict=True) if fits
    }
