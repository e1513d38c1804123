"""Learns which strings have the same length, where neither a datasheet nor a count in series says so."""

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Mask, row_quantiles
from fitting.verdicts.sky.neighbours import Neighbours
from fitting.verdicts.sky.sweeps import Sweeps

# In volts: few modules have a lower Voc than the first, and no wafer module has more than the last.
SMALLEST_MODULE, USUAL_MODULE, LARGEST_MODULE = 25.0, 45.0, 100.0
# Single modules of one kind have the same Voc to within this share. 54, 60 and 72 cells differ by more.
_SAME_KIND = 0.08


class Lengths:
    """Two strings differ in length if their Voc differed by a module's when one of them was first swept.

    `offsets` has that difference for each neighbour, as a logarithm, and is NaN where it cannot be known.
    `alike` marks the neighbours of the same length. `short` is by how much a string that has none falls below
    the others: it was built shorter, or it had lost modules before its first sweep.
    """

    def __init__(self, sweeps: Sweeps, neighbours: Neighbours, voltage: Array) -> None:
        near, rows = neighbours.near, neighbours.rows
        self.offsets, self.alike, self.short = np.zeros(near.shape), near, np.zeros(len(sweeps))
        if sweeps.datasheet or (sweeps.series > 1).all():
            return
        uncounted = (sweeps.series == 1)[:, None] | (sweeps.series == 1)[rows]
        gaps = np.where(near & uncounted, voltage[rows] - voltage[:, None], np.nan)
        one_module = np.minimum(SMALLEST_MODULE / np.maximum(sweeps.voltage, 1.0), _SAME_KIND)[:, None]
        if not (differs := np.abs(gaps) > one_module).any():
            return
        first_gaps = _at_first_meeting(sweeps, neighbours, gaps, np.isfinite(voltage))
        other_length = np.where(np.isnan(first_gaps), differs, np.abs(first_gaps) > one_module)
        alike = near & ~other_length
        alone = alike.sum(axis=1) < 2
        # A single module cannot be shorter than the others. If none is of its kind, it has lost voltage.
        other_length[
            alone & (row_quantiles(np.where(near, sweeps.voltage[rows], np.nan)) < LARGEST_MODULE)
        ] = 0
        self.offsets = np.where(other_length, first_gaps, 0.0)
        self.alike = np.where(alone[:, None], near, alike)
        shortfall = row_quantiles(np.where(near, np.where(other_length, gaps, 0.0), np.nan))
        self.short = np.where(alone, np.fmax(shortfall, 0), 0.0)


def _at_first_meeting(sweeps: Sweeps, neighbours: Neighbours, gaps: Array, measured: Mask) -> Array:
    """Return each gap as it was on the first day of either string; NaN if they did not meet then."""
    first_day = np.full(len(sweeps.strings), np.iinfo(np.intp).max)
    np.minimum.at(first_day, sweeps.string[measured], sweeps.day[measured])
    is_new = sweeps.day == first_day[sweeps.string]
    own, other = np.broadcast_arrays(sweeps.string[:, None], sweeps.string[neighbours.rows])
    met = (is_new[:, None] | is_new[neighbours.rows]) & np.isfinite(gaps)
    pairs = np.full((len(first_day), len(first_day)), np.nan)
    # Of repeated indices the last is assigned, so the earliest sweeps go last.
    pairs[own[met][::-1], other[met][::-1]] = gaps[met][::-1]
    return np.asarray(pairs[own, other])
