"""Finding the maximum power point and the points that do not belong to the curve.

Each function takes points in order of rising voltage, and marks in `fate` those that it drops.
"""

import math

import numpy as np

from fitting.kernels.algebra import fit_line
from fitting.kernels.ends import stray_end, zero_run
from fitting.kernels.jit import compiled
from fitting.kernels.layout import ABNORMAL, KEPT, OUTSIDE_QUADRANT, SPIKE, Fates, Floats
from fitting.kernels.ordering import median_of_five, quantile, sort_points
from fitting.kernels.spikes import FEWEST_FOR_SPIKES, mark_wild

_SMALLEST_ABNORMAL = 0.001  # Of Vmp or Imp, so that a clean sweep loses nothing to its curvature.
_QUADRANT_MARGIN = 0.05
_FEWEST_FOR_QUARTILES = 8


@compiled
def _end_of_curve(voltage: Floats, current: Floats, top_i: float) -> int:
    """A tracer that cannot sink current may go on past Voc at 0 A. This is where that tail begins."""
    end = zero_run(current, top_i)
    is_tail = end < voltage.size and voltage[-1] > 1.01 * voltage[end]
    return end if is_tail else stray_end(voltage, current, top_i, np.bool_(True))


@compiled
def _stands_out(current: Floats, point: int, level: float) -> bool:
    """Hampel's test in order of voltage, which shows spikes in current best where the points are crowded."""
    steps = np.empty(min(current.size - 1, 14))
    start = max(0, min(point - 7, current.size - 1 - steps.size))
    for k in range(steps.size):
        steps[k] = abs(current[start + k + 1] - current[start + k])
    return abs(current[point] - level) > 4 * quantile(steps, 0.4)


@compiled
def has_low_start(current: Floats) -> bool:
    """Whether the first reading is far below the next ones. A curve's current never rises with voltage."""
    if current.size < _FEWEST_FOR_QUARTILES:
        return False
    scatter = 0.0
    for k in range(1, 4):
        scatter = max(scatter, abs(current[k + 1] - current[k]))
    return current[1] - current[0] > 0.01 * abs(current[1]) + 2 * scatter


@compiled
def mark_spikes(voltage: Floats, current: Floats, fate: Fates) -> None:
    """Mark spikes, and points well outside the generating quadrant. Takes points in order of voltage."""
    count = voltage.size
    if has_low_start(current):
        fate[0] = SPIKE
    if count < FEWEST_FOR_SPIKES:
        return
    top_v, top_i, level = voltage[count * 9 // 10], 0.0, current.copy()
    for k in range(2, count - 2):
        level[k] = median_of_five(current[k - 2], current[k - 1], current[k], current[k + 1], current[k + 2])
        if voltage[k] >= 0:
            top_i = max(top_i, level[k])
    if not min(top_v, top_i) > 1e-12:
        return
    along, height, order = np.empty(count), np.empty(count), np.empty(count, np.int64)
    size, end = 0, _end_of_curve(voltage, current, top_i)
    for k in range(count):
        v, i = voltage[k] / top_v, current[k] / top_i
        if k >= end or min(v, i) < -_QUADRANT_MARGIN:
            fate[k] = OUTSIDE_QUADRANT
        elif abs(current[k] - level[k]) > 0.01 * top_i and _stands_out(current, k, level[k]):
            fate[k] = SPIKE
        elif fate[k] == KEPT:
            along[k], height[k], order[size] = v - i, v + i, k
            size += 1
    if size >= FEWEST_FOR_SPIKES:
        sort_points(along, height, order[:size])
        sorted_along, sorted_height = np.empty(size), np.empty(size)
        for k in range(size):
            sorted_along[k], sorted_height[k] = along[order[k]], height[order[k]]
        mark_wild(sorted_along, sorted_height, order, fate)


@compiled
def find_peak(voltage: Floats, current: Floats) -> tuple[float, float]:
    """Voltage and current at the maximum of the smoothed power, or NaN if no point gives power."""
    highest = 0.0
    for k in range(voltage.size):
        if voltage[k] > 0:
            highest = max(highest, voltage[k] * current[k])
    if not highest > 0:
        return math.nan, math.nan
    top_v, top_p = np.empty(voltage.size), np.empty(voltage.size)
    count = 0
    total = squares = 0.0
    for k in range(voltage.size):
        power = voltage[k] * current[k]
        if voltage[k] > 0 and power >= 0.95 * highest:
            top_v[count], top_p[count] = voltage[k], power
            total += power - highest
            squares += (power - highest) ** 2
            count += 1
    if count >= _FEWEST_FOR_QUARTILES:
        spread = math.sqrt(max(squares / count - (total / count) ** 2, 0.0))
        steady, before = 1, top_p[0]
        for k in range(1, count):
            power = top_p[k]
            if k == count - 1 or min(abs(power - before), abs(power - top_p[k + 1])) <= spread:
                top_v[steady], top_p[steady] = top_v[k], power
                steady += 1
            before = power
        count = steady
    span = max(1, min(20, count // 4))
    best_v = best_p = sum_v = sum_p = 0.0
    for k in range(count):
        sum_v += top_v[k] - (top_v[k - span] if k >= span else 0.0)
        sum_p += top_p[k] - (top_p[k - span] if k >= span else 0.0)
        if k >= span - 1 and sum_p > best_p * (1 + 1e-12):
            best_v, best_p = sum_v, sum_p
    return best_v / span, best_p / best_v


@compiled
def _mark_off_line(x: Floats, y: Floats, smallest: float, fate: Fates, scratch: Floats) -> None:
    """Mark the points beyond 1.5 interquartile ranges of the residuals from a line."""
    intercept, slope = fit_line(x, y)
    if math.isnan(slope):
        slope = 0.0
    residuals, largest = scratch[: x.size], 0.0
    for k in range(x.size):
        residuals[k] = y[k] - intercept - slope * x[k]
        largest = max(largest, abs(residuals[k]))
    if largest <= smallest:
        return
    lower, upper = quantile(residuals, 0.25), quantile(residuals, 0.75)
    margin = 1.5 * (upper - lower)
    for k in range(x.size):
        residual = y[k] - intercept - slope * x[k]
        if abs(residual) > smallest and not lower - margin <= residual <= upper + margin:
            fate[k] = ABNORMAL


@compiled
def mark_abnormal(voltage: Floats, current: Floats, peak_v: float, peak_i: float, fate: Fates) -> None:
    """Walk from open to short circuit in overlapping intervals, and mark the points off each one's line."""
    end = overlap_end = voltage.size
    scratch = np.empty(voltage.size)
    while end > 0:
        # In twentieths of Vmp. The offset keeps a point that is on an edge on one side of it.
        place = voltage[end - 1] / peak_v * 20 + 1e-7
        if place >= 16:
            edge = np.floor(place)
        elif place >= 10:
            edge = 2 * np.floor(place / 2)
        else:
            edge = 6.0 if place >= 6 else 4.0 if place >= 4 else -math.inf
        start = end - 1
        while start > 0 and voltage[start - 1] / peak_v * 20 + 1e-7 >= edge:
            start -= 1
        if overlap_end - start >= _FEWEST_FOR_QUARTILES:
            v, i, fates = voltage[start:overlap_end], current[start:overlap_end], fate[start:overlap_end]
            if edge >= 20:
                _mark_off_line(i, v, _SMALLEST_ABNORMAL * peak_v, fates, scratch)
            else:
                _mark_off_line(v, i, _SMALLEST_ABNORMAL * peak_i, fates, scratch)
        end, overlap_end = start, start + (end - start) // 5
