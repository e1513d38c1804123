"""Reduces a sweep, in any order and with spikes, to a few dozen clean nodes along its curve.

Voltage and current are scaled to about 1 and turned by 45°: `along` is v − i and `height` is v + i. Both legs
of the curve then have a slope between −1 and 1, so one set of rules serves them both.
"""

from typing import NamedTuple

import numpy as np

from fitting.kernels.cleaning import has_low_start, mark_spikes
from fitting.kernels.ends import stray_end
from fitting.kernels.jit import compiled
from fitting.kernels.layout import KEPT, SPIKE, Integers
from fitting.kernels.ordering import median_of_five, quantile, sort_points
from fitting.records import Array

MOST_NODES = 48
OVERFLOW = 1e9
COARSEST_RESOLUTION = 0.05
# Past this many points, neighbours are closer together than the noise.
DENSE = 300
# Tracers ring as they leave short circuit, and below 0 V the bypass diodes conduct.
SETTLED_VOLTAGE = 0.08
# Those points are used all the same if no other comes before this share of the voltage.
LONGEST_START = 0.5
# A spike lies this many median deviations, and this share of full scale, off its neighbours' lines.
SPIKE_DEVIATIONS = 4.5
LEAST_SPIKE = 0.001
# No reading of a curve is this share of full scale above both its neighbours and the flat leg.
TOWERING = 0.1
# Where points are far apart, one of them may be all that shows of a kink. Times the spacing squared.
KINK_ROOM = 0.4
# Averaging more points than this gains little, and a crowded stretch must not outweigh the rest.
MOST_WEIGHT = 12.0


class Outline(NamedTuple):
    """Nodes from short to open circuit, as shares of `top_voltage` and `top_current`.

    `weight` counts the points in each node. `resolution` has the steps to which voltage and current are
    rounded, or 0.
    """

    voltage: Array
    current: Array
    weight: Array
    top_voltage: float
    top_current: float
    resolution: tuple[float, float]


@compiled
def outline(voltage: Array, current: Array, lenient: bool) -> Outline:
    """Average a sweep into nodes; none if it shows no power. `lenient` is passed to `stray_end`."""
    size = len(voltage)
    v, i, order = np.empty(size), np.empty(size), np.empty(size, np.int64)
    volts, amperes = _full_scale(voltage, v), _full_scale(current, i)
    zeros = count = 0
    first_settled = np.inf
    for point in range(size):
        zeros += current[point] == 0
        if voltage[point] > SETTLED_VOLTAGE * volts:
            first_settled = min(first_settled, voltage[point])
    # A load that is stepped in current may show the flat leg only at short circuit.
    settled = SETTLED_VOLTAGE if first_settled < LONGEST_START * volts else -0.03
    for point in range(size if volts > 0 and amperes > 0 else 0):
        v[count], i[count] = voltage[point] / volts, current[point] / amperes
        lowest = 0.5 if settled < 0 and v[count] < SETTLED_VOLTAGE else -0.3
        # A run of exact zeros is padding or clipping, not the curve. NaN fails every comparison.
        count += settled / 3 < v[count] < 3 and lowest < i[count] < 3 and (i[count] != 0 or zeros < 3)
    v, i = _sorted(v, i, order[:count])
    fate = np.zeros(stray_end(v, i, 1.0, lenient), np.uint8)
    if len(fate) and has_low_start(i):
        fate[0] = SPIKE
    if count > DENSE:
        # Spikes from a crowded stretch can outnumber the true points beside them, but not in voltage order.
        mark_spikes(v[: len(fate)], i[: len(fate)], fate)
    for point in range(2, len(fate) - 2):
        # Once turned, such a spike would be the first point, which has no neighbours to show it up.
        level = median_of_five(i[point - 2], i[point - 1], i[point], i[point + 1], i[point + 2])
        if i[point] > max(level, 1.0) + TOWERING:
            fate[point] = SPIKE
    count = 0
    for point in range(len(fate)):
        v[count], i[count] = v[point] - i[point], v[point] + i[point]
        count += fate[point] == KEPT
    along, height = _sorted(v, i, order[:count])
    resolution = _resolution(along, height, 1.0), _resolution(along, height, -1.0)
    least = LEAST_SPIKE + 1.5 * max(resolution[0], resolution[1])
    for _ in range(3):
        count = _drop_spikes(along, height, least, v)
        dropped, along, height = len(along) - count, along[:count], height[:count]
        if dropped <= count // 100:
            break
    return _average(along, height, settled, volts, amperes, resolution)


@compiled
def _sorted(first: Array, second: Array, order: Integers) -> tuple[Array, Array]:
    for point in range(len(order)):
        order[point] = point
    sort_points(first, second, order)
    xs, ys = np.empty(len(order)), np.empty(len(order))
    for point in range(len(order)):
        xs[point], ys[point] = first[order[point]], second[order[point]]
    return xs, ys


@compiled
def _full_scale(values: Array, scratch: Array) -> float:
    """Return a value just below the highest, so that glitches do not set the scale.

    A tracer that dwells at one end can leave the whole curve among its highest few readings. Those differ
    from each other, which a glitch's do not, and then they set the scale.
    """
    scale, floor = 0.0, -OVERFLOW
    for fewest in (2, 10):
        count = 0
        for value in values:
            if floor < value < OVERFLOW:
                scratch[count] = value
                count += 1
        if count < fewest:
            break
        high = quantile(scratch[:count], 0.96 - 1 / count)
        if fewest == 2 or quantile(scratch[:count], 0.1) < high:
            scale, floor = high, 1.5 * abs(high)
    return scale


@compiled
def _resolution(along: Array, height: Array, sign: float) -> float:
    """Return the voltage's (`sign` 1) or current's (-1) least step, if it repeats as the other moves."""
    repeats, smallest = 0, np.inf
    for point in range(1, len(along)):
        run = along[point] - along[point - 1]
        step = abs(height[point] - height[point - 1] + sign * run) / 2
        if step > 1e-12:
            smallest = min(smallest, step)
        elif run > 1e-12:
            repeats += 1
    return smallest if repeats >= 3 and smallest < COARSEST_RESOLUTION else 0.0


@compiled
def _off_line(along: Array, height: Array, point: int, first: int, second: int) -> float:
    slope = (height[second] - height[first]) / (along[second] - along[first] + 1e-12)
    middle = (along[first] + along[second]) / 2
    line = (height[first] + height[second]) / 2 + min(max(slope, -1.0), 1.0) * (along[point] - middle)
    return height[point] - line


@compiled
def _drop_spikes(along: Array, height: Array, least: float, scratch: Array) -> int:
    """Drop points that are off, on one side, from the lines before, across and after them.

    A point on a bend or in the corner of a step lies on or between those lines, and stays.
    """
    count = len(along)
    reach = 1 + count // DENSE
    inner = count - 2 * reach
    if inner < 3:
        return count
    off = np.zeros(count)
    for point in range(reach, count - reach):
        lowest = highest = _off_line(along, height, point, point - reach, point + reach)
        scratch[point - reach] = abs(lowest)
        for first in (point - 2 * reach, point + reach):
            if first >= 0 and first + reach < count:
                distance = _off_line(along, height, point, first, first + reach)
                lowest, highest = min(lowest, distance), max(highest, distance)
        spacing = (along[point + reach] - along[point - reach]) / 2
        off[point] = max(lowest, -highest) - KINK_ROOM * spacing**2
    limit = SPIKE_DEVIATIONS * quantile(scratch[:inner], 0.5) + least
    kept = 0
    for point in range(count):
        if off[point] <= limit:
            along[kept], height[kept] = along[point], height[point]
            kept += 1
    return kept


@compiled
def _average(
    along: Array, height: Array, settled: float, volts: float, amperes: float, resolution: tuple[float, float]
) -> Outline:
    voltage, current, weight = np.zeros(MOST_NODES + 1), np.zeros(MOST_NODES + 1), np.zeros(MOST_NODES + 1)
    nodes, opened, width = 0, -np.inf, 0.0
    for point in range(len(along)):
        v, i = (height[point] + along[point]) / 2, (height[point] - along[point]) / 2
        if v < settled:
            continue
        if nodes == 0:
            width = (along[-1] - along[point]) / MOST_NODES + 1e-9
        if along[point] > opened + width:
            nodes, opened = nodes + 1, along[point]
        voltage[nodes - 1] += v
        current[nodes - 1] += i
        weight[nodes - 1] += 1
    top_voltage = top_current = 0.0
    for node in range(nodes):
        top_voltage = max(top_voltage, voltage[node] / weight[node])
        top_current = max(top_current, current[node] / weight[node])
    if top_current <= 0:
        nodes = 0
    for node in range(nodes):
        voltage[node] /= weight[node] * top_voltage
        current[node] /= weight[node] * top_current
        weight[node] = min(weight[node], MOST_WEIGHT)
    return Outline(
        voltage[:nodes],
        current[:nodes],
        weight[:nodes],
        top_voltage * volts,
        top_current * amperes,
        resolution,
    )
