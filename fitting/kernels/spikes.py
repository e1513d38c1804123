"""Telling wild points from the bends of a curve.

Voltage and current are scaled to about 1 and turned by 45°: `along` is v - i and `height` is v + i. Both legs
then have a slope within ±1, and a spike in either quantity is a spike in height.
"""

import numpy as np

from fitting.kernels.algebra import fit_line
from fitting.kernels.jit import compiled
from fitting.kernels.layout import SPIKE, Fates, Floats, Integers
from fitting.kernels.ordering import quantile

FEWEST_FOR_SPIKES = 12
_SMALLEST_SPIKE = 0.004
_DEVIATIONS = 6  # Median deviations: four standard ones.
_END_SHARE = 0.06
_SHARPEST_BEND = 20.0  # The second derivative of height at the knee of a very good cell.


@compiled
def _off_line(along: Floats, height: Floats, point: int, first: int, second: int) -> float:
    slope = (height[second] - height[first]) / (along[second] - along[first] + 1e-12)
    run = along[point] - (along[first] + along[second]) / 2
    return height[point] - (height[first] + height[second]) / 2 - min(max(slope, -1.0), 1.0) * run


@compiled
def _mark_inner(along: Floats, height: Floats, reach: int, limit: float, wild: Fates) -> None:
    """Mark the points that are off, to one side, from the lines before, across and after them.

    A point on a bend, in the corner of a step or next to a spike lies on or between those lines.
    """
    for point in range(1, along.size - 1):
        before, after = max(point - reach, 0), min(point + reach, along.size - 1)
        lowest = highest = _off_line(along, height, point, before, after)
        if abs(lowest) > limit:
            for first in (before - reach, after):
                if first >= 0 and first + reach < along.size:
                    distance = _off_line(along, height, point, first, first + reach)
                    lowest, highest = min(lowest, distance), max(highest, distance)
                elif highest > 0:
                    # Without this line, only the sharpest possible bend bounds the curve from above.
                    bend = _SHARPEST_BEND / 2 * (along[point] - along[before]) * (along[after] - along[point])
                    lowest = min(lowest, max(highest - bend, lowest - 2 * limit))
            wild[point] = max(lowest, -highest) > limit


@compiled
def _mark_ends(along: Floats, height: Floats, outer: int, limit: float, wild: Fates) -> None:
    """Mark the outermost points if they leave the trend of those within by more than a knee can."""
    count = along.size
    inner = max(2, outer)
    for start, first in ((0, outer), (count - outer, count - outer - inner)):
        x = along[first : first + inner]
        intercept, slope = fit_line(x, height[first : first + inner])
        for point in range(start, start + outer):
            near, far = abs(along[point] - x[0]), abs(along[point] - x[-1])
            off = height[point] - intercept - slope * along[point]
            margin = limit * (1 + min(near, far) / (x[-1] - x[0]))
            wild[point] = off > margin or off < -margin - _SHARPEST_BEND / 2 * near * far


@compiled
def _noise_limit(along: Floats, height: Floats) -> float:
    off = np.empty(along.size - 2)
    quiet = 0
    for k in range(off.size):
        off[k] = abs(_off_line(along, height, k + 1, k, k + 2))
        quiet += _DEVIATIONS * off[k] <= _SMALLEST_SPIKE
    return _SMALLEST_SPIKE if 2 * quiet > off.size else _DEVIATIONS * quantile(off, 0.5)


@compiled
def mark_wild(along: Floats, height: Floats, order: Integers, fate: Fates) -> None:
    """Set `fate[order[k]]` for each spike among points in order of `along`. Uses up the three arrays.

    Spikes hide each other, so this looks again, at several reaches, until it finds nothing more.
    """
    count = along.size
    limit, wild = _noise_limit(along, height), np.zeros(count, np.uint8)
    for _ in range(4):
        before = count
        # A negative reach stands for that many points at each end.
        for reach in (1 + count // 400, 2 + count // 200, -2 - int(_END_SHARE * count), -2, -1):
            if count < FEWEST_FOR_SPIKES:
                return
            if reach > 0:
                _mark_inner(along[:count], height[:count], reach, limit, wild)
            else:
                _mark_ends(along[:count], height[:count], -reach, limit, wild)
            kept = 0
            for k in range(count):
                if wild[k]:
                    fate[order[k]], wild[k] = SPIKE, 0
                else:
                    along[kept], height[kept], order[kept] = along[k], height[k], order[k]
                    kept += 1
            count = kept
        if count == before:
            return
