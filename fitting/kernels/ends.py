"""Points at open circuit that are not part of the curve. Takes points in order of rising voltage."""

import math

import numpy as np

from fitting.kernels.algebra import fit_line
from fitting.kernels.jit import compiled
from fitting.kernels.layout import Floats

# Shares of the top current: what passes for 0 A, and how little a reading varies while it is held there.
ZERO, _HELD = 0.005, 0.0015
# Past Voc, a load that cannot sink current may still read this share of the top current.
_LOAD_OFFSET = 0.02
# Shares of the voltage. A Voc that was measured apart can lie this far off; a covered cell moves it further.
_MOST_OFFSET = 0.025
# A smaller offset does no harm. It is harder to see, and Voc harder to spare, if the next point is far away.
_LEAST_OFFSET, _LEAST_COARSE_OFFSET = 0.0015, 0.006
_USUAL_KNEE = 0.05  # a/Voc


@compiled
def zero_run(current: Floats, top_i: float) -> int:
    """Where the last run of readings at 0 A begins; the number of points if there is none."""
    end = current.size
    while end > 0 and abs(current[end - 1]) < ZERO * top_i:
        end -= 1
    return end


@compiled
def _tail_past_voc(voltage: Floats, current: Floats, top_i: float) -> int:
    """Where a few last readings of next to no current begin, if they lie past the end of the steep leg.

    A covered cell leaves such a foot too, but a longer one.
    """
    count = end = voltage.size
    while end > 0 and abs(current[end - 1]) < _LOAD_OFFSET * top_i:
        end -= 1
    if count - end < 2 or end < 2:
        return count
    step, fall = voltage[end - 1] - voltage[end - 2], current[end - 2] - current[end - 1]
    length = voltage[-1] - voltage[end]
    if not (fall > 0 and 0.01 * voltage[-1] < length < _MOST_OFFSET * voltage[-1] + 2 * step):
        return count
    levels_off = abs(current[end] - current[-1]) * step < 0.2 * fall * length
    return end if levels_off else count


@compiled
def stray_end(voltage: Floats, current: Floats, top_i: float, lenient: bool | np.bool_) -> int:
    """Where the stray points begin: a tail at about 0 A, or a last point that lies off the steep leg.

    In a string, a covered cell moves the last point as little as a tracer can. Unless `lenient`, it
    stays, but for a slight offset that the points just before it do not share.
    """
    count, end = voltage.size, zero_run(current, top_i)
    tail = _tail_past_voc(voltage, current, top_i)
    if tail < end:
        return tail
    if end == count or end < 3:
        return count
    lowest, highest, total = math.inf, -math.inf, 0.0
    for k in range(end, count):
        lowest, highest, total = min(lowest, current[k]), max(highest, current[k]), total + current[k]
    held = highest - lowest <= _HELD * top_i or abs(total) < _HELD / 3 * top_i * (count - end)
    if held and voltage[-1] > 1.01 * voltage[end]:
        return end

    start = end
    while start > 0 and current[start - 1] < (0.35 if end - start >= 3 else 0.75) * top_i:
        start -= 1
    if end - start < 3:
        return count
    # Less the diode's logarithm, the steep leg is a straight line.
    straightened = np.empty(end - start)
    for k in range(start, end):
        straightened[k - start] = voltage[k] - _USUAL_KNEE * voltage[-1] * math.log1p(-current[k] / top_i)
    intercept, slope = fit_line(current[start:end], straightened)
    offset = abs(voltage[-1] - intercept - slope * current[-1])
    # A spike among those points would tilt the line, and put the blame on the last one.
    allowed = offset / (20 if end - start == 3 else 2)
    for k in range(start, end):
        if abs(straightened[k - start] - intercept - slope * current[k]) > allowed:
            return count
    least = _LEAST_OFFSET if current[end - 1] < 0.18 * top_i else _LEAST_COARSE_OFFSET
    # A tracer that steps its voltage can overshoot by one step.
    most = max(_MOST_OFFSET * voltage[-1], voltage[end - 1] - voltage[end - 2])
    if not lenient:
        most = _LEAST_COARSE_OFFSET * voltage[-1] * (current[end - 1] < 0.05 * top_i)
    return end if least * voltage[-1] < offset < most else count
