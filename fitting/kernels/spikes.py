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
_PAST_THE_KNEE = -0.3  # A slope of height.
_SHARPEST_BEND = 10.0  # Half the second derivative of height at the knee of a very good cell.
_DEEPEST_SAG = 1.0  # The same, of a flat leg that curves up towards short circuit.
_LONGEST_SAG = 0.2  # Of the product of two distances; only a spike lies further out.


@compiled
def _slope(along: Floats, height: Floats, first: int, second: int) -> float:
    return min(max((height[second] - height[first]) / (along[second] - along[first] + 1e-12), -1.0), 1.0)


@compiled
def _off_line(along: Floats, height: Floats, point: int, first: int, second: int) -> float:
    slope = _slope(along, height, first, second)
    run = along[point] - (along[first] + along[second]) / 2
    return height[point] - (height[first] + height[second]) / 2 - slope * run


@compiled
def _mark_inner(along: Floats, height: Floats, reach: int, limit: float, wild: Fates) -> bool:
    """Mark the points that are off, to one side, from the lines before, across and after them.

    A point on a bend, in the corner of a step or next to a spike lies on or between those lines.
    """
    found = False
    for point in range(2 * reach, along.size - 2 * reach):
        across = _off_line(along, height, point, point - reach, point + reach)
        if abs(across) > limit:
            before = _off_line(along, height, point, point - 2 * reach, point - reach)
            after = _off_line(along, height, point, point + reach, point + 2 * reach)
            if min(before, across, after) > limit or max(before, across, after) < -limit:
                wild[point] = found = True
    return found


@compiled
def _mark_ends(along: Floats, height: Floats, outer: int, limit: float, wild: Fates) -> bool:
    """Mark those of the `outer` points at each end that leave the trend of the points within.

    A true point lies below that trend by no more than the knee explains, or above it by no more than a
    sagging flat leg does.
    """
    count, inner, found = along.size, max(2, outer), False
    for start, first in ((0, outer), (count - outer, count - outer - inner)):
        last = first + inner - 1
        intercept, slope = fit_line(along[first : last + 1], height[first : last + 1])
        if slope > 1:  # Noise has tilted the trend: the current does not rise with voltage.
            intercept, slope = intercept + (slope - 1) * (along[first] + along[last]) / 2, 1.0
        bend, sag = _SHARPEST_BEND, 0.0 if start else _DEEPEST_SAG
        if start and inner == 2 and _slope(along, height, first - 1, first) < _PAST_THE_KNEE:
            # From there on the curve only straightens.
            turn = _slope(along, height, first - 1, first) - slope
            bend = min(max(turn / (along[last] - along[first - 1]), 0.0), bend)
        for point in range(start, start + outer):
            near, far = abs(along[point] - along[first]), abs(along[point] - along[last])
            off = height[point] - intercept - slope * along[point]
            margin = limit * (1 + min(near, far) / (along[last] - along[first]))
            if off > margin + sag * min(near * far, _LONGEST_SAG) or off < -margin - bend * near * far:
                wild[point] = found = True
    return found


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
        for reach in (1 + count // 400, 2 + count // 200, -2 - int(_END_SHARE * count), -3, -2, -1):
            if count < FEWEST_FOR_SPIKES:
                return
            if reach > 0:
                found = _mark_inner(along[:count], height[:count], reach, limit, wild)
            else:
                found = _mark_ends(along[:count], height[:count], -reach, limit, wild)
            if not found:
                continue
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
