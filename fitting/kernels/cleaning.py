"""Finding the maximum power point and the points that do not belong to the curve.

Each function takes points in order of rising voltage, and marks in `fate` those that it drops.
"""

import math

import numpy as np

from fitting.kernels.algebra import fit_line
from fitting.kernels.jit import compiled
from fitting.kernels.layout import ABNORMAL, KEPT, OUTSIDE_QUADRANT, SPIKE, Fates, Floats
from fitting.kernels.ordering import median_of_five, median_of_three, quantile, sort_points

_SMALLEST_SPIKE = 0.01  # Of the sweep's range.
_SMALLEST_ABNORMAL = 0.001  # Of Vmp or Imp, so that a clean sweep loses nothing to its curvature.
_QUADRANT_MARGIN = 0.05
_FEWEST_FOR_QUARTILES = 8


@compiled
def _spikes(x: Floats, y: Floats, smallest: float) -> Fates:
    """Hampel's test of y against its running median, which passes any monotonic curve untouched."""
    count = y.size
    deviation = np.zeros(count)
    for k in range(2, count - 2):
        deviation[k] = abs(y[k] - median_of_five(y[k - 2], y[k - 1], y[k], y[k + 1], y[k + 2]))
    for end, step in ((0, 1), (count - 1, -1)):
        # The two outer points may lie anywhere between their neighbours' level and four times their trend.
        near, far = end + 3 * step, end + 6 * step
        level = median_of_three(y[near - step], y[near], y[near + step])
        inner = median_of_three(y[far - step], y[far], y[far + step])
        for k in (end, end + step):
            reach = (x[k] - x[near]) / (x[near] - x[far]) if x[near] != x[far] else 1e9
            limit = level + 4 * (level - inner) * reach
            # Only the flat end of a curve is bound to its trend: the other one bends away.
            if step < 0:
                limit = -math.inf
            deviation[k] = abs(y[k] - median_of_three(y[k], level, limit))
    flags = np.zeros(count, np.uint8)
    steps = np.empty(min(count - 1, 14))
    for k in range(count):
        if deviation[k] > smallest:
            start = max(0, min(k - 7, count - 1 - steps.size))
            for j in range(steps.size):
                steps[j] = abs(y[start + j + 1] - y[start + j])
            flags[k] = deviation[k] > 4 * quantile(steps, 0.4)
    return flags


@compiled
def mark_spikes(voltage: Floats, current: Floats, fate: Fates) -> None:
    """Mark lone points far from their neighbours, and points well outside the generating quadrant.

    A spike in voltage on the steep leg has its true neighbours in order of current, so both orders are tried.
    """
    count = voltage.size
    if count < 12:
        return
    top_v, top_i = quantile(voltage.copy(), 0.9), 0.0
    for k in range(2, count - 2):
        if voltage[k] >= 0:
            level = median_of_five(current[k - 2], current[k - 1], current[k], current[k + 1], current[k + 2])
            top_i = max(top_i, level)
    in_current = _spikes(voltage, current, _SMALLEST_SPIKE * top_i)
    leg = np.empty(count, np.int64)
    size = 0
    for k in range(count):
        if voltage[k] < -_QUADRANT_MARGIN * top_v or current[k] < -_QUADRANT_MARGIN * top_i:
            fate[k] = OUTSIDE_QUADRANT
            continue
        if in_current[k]:
            fate[k] = SPIKE
        if current[k] < 0.85 * top_i:
            leg[size] = k
            size += 1
    if size < 12:
        return
    sort_points(current, voltage, leg[:size])
    leg_i, leg_v = np.empty(size), np.empty(size)
    for k in range(size):
        leg_i[k], leg_v[k] = current[leg[k]], voltage[leg[k]]
    in_voltage = _spikes(leg_i, leg_v, _SMALLEST_SPIKE * top_v)
    for k in range(size):
        if in_voltage[k]:
            fate[leg[k]] = SPIKE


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
def _mark_off_line(x: Floats, y: Floats, smallest: float, fate: Fates) -> None:
    """Mark the points beyond 1.5 interquartile ranges of the residuals from a line."""
    intercept, slope = fit_line(x, y)
    if math.isnan(slope):
        slope = 0.0
    residuals = np.empty(x.size)
    for k in range(x.size):
        residuals[k] = y[k] - intercept - slope * x[k]
    lower, upper = quantile(residuals, 0.25), quantile(residuals, 0.75)
    margin = max(1.5 * (upper - lower), smallest)
    for k in range(x.size):
        residual = y[k] - intercept - slope * x[k]
        if fate[k] == KEPT and not lower - margin <= residual <= upper + margin:
            fate[k] = ABNORMAL


@compiled
def mark_abnormal(voltage: Floats, current: Floats, peak_v: float, peak_i: float, fate: Fates) -> None:
    """Walk from open to short circuit in overlapping intervals, and mark the points off each one's line."""
    end = overlap_end = voltage.size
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
                _mark_off_line(i, v, _SMALLEST_ABNORMAL * peak_v, fates)
            else:
                _mark_off_line(v, i, _SMALLEST_ABNORMAL * peak_i, fates)
        end, overlap_end = start, start + (end - start) // 5
