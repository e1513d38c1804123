"""Key points and end slopes of a measured sweep (Guejia Burbano 2022, section 2.2.6).

Each function takes clean points in order of rising voltage. What the sweep does not come near is NaN.
"""

import math

import numpy as np

from fitting.kernels.algebra import fit_line, fit_polynomial, polynomial_at
from fitting.kernels.ends import ZERO
from fitting.kernels.jit import compiled
from fitting.kernels.layout import NOT_A_NUMBER, OUTSIDE_QUADRANT, Fates, Floats, Row

_NEAR = 0.2 + 1e-9
_FURTHEST_VOC = 1.05  # Times the last voltage. A Voc further out is an estimate, not a measurement.


@compiled
def _axis_crossing(x: Floats, y: Floats, scale: float) -> tuple[float, float]:
    """y at x = 0 and -dy/dx, from a line through the points with |x| ≤ 0.2·scale."""
    nearest = math.inf
    for k in range(x.size):
        if abs(x[k]) < abs(nearest):
            nearest = x[k]
    if abs(nearest) > _NEAR * scale:
        return math.nan, math.nan
    # A sparse sweep may have one point there, or one cluster: reach out to the next.
    following = math.inf
    for k in range(x.size):
        if abs(x[k] - nearest) > max(0.03 * scale, 0.5 * abs(nearest)):
            following = min(following, abs(x[k]))
    reach = max(_NEAR * scale, following if following < 0.7 * scale else 0.0)
    near_x, near_y = np.empty(x.size), np.empty(x.size)
    count = 0
    for k in range(x.size):
        if abs(x[k]) <= reach:
            near_x[count], near_y[count] = x[k], y[k]
            count += 1
    if following > reach:
        if abs(nearest) > 0.02 * scale:
            return math.nan, math.nan
        total = 0.0
        for k in range(count):
            total += near_y[k]
        return total / count, math.nan
    intercept, slope = fit_line(near_x[:count], near_y[:count])
    return intercept, -slope


@compiled
def _maximum_power(voltage: Floats, current: Floats, peak_v: float, peak_i: float) -> tuple[float, float]:
    """Vmp and Pmp from a fifth-degree P(V) through the hill above 85 % of the peak."""
    count = voltage.size
    top = 0
    while top < count - 1 and voltage[top] < peak_v * (1 - 1e-12):
        top += 1
    first, last = max(top - 2, 0), min(top + 2, count - 1)
    floor = 0.85 * peak_v * peak_i
    while first > 0 and voltage[first - 1] * current[first - 1] >= floor:
        first -= 1
    while last < count - 1 and voltage[last + 1] * current[last + 1] >= floor:
        last += 1
    # On a coarse sweep the second neighbours are too far down the hill to say anything about its top.
    if first == top - 2 and voltage[first] * current[first] < 0.8 * floor:
        first += 1
    if last == top + 2 and voltage[last] * current[last] < 0.8 * floor:
        last -= 1
    centre, half = (voltage[first] + voltage[last]) / 2, (voltage[last] - voltage[first]) / 2
    if not half > 0:
        return math.nan, math.nan
    x, power = np.empty(last - first + 1), np.empty(last - first + 1)
    highest = most_current = 0.0
    for k in range(x.size):
        x[k] = (voltage[first + k] - centre) / half
        power[k] = voltage[first + k] * current[first + k]
        highest, most_current = max(highest, power[k]), max(most_current, current[first + k])
    hill = fit_polynomial(x, power, min(5, x.size - 1))
    # Climb from the smoothed peak until the slope changes sign, then bisect.
    near = (peak_v - centre) / half
    step = 0.05 if polynomial_at(hill, near)[1] > 0 else -0.05
    while True:
        far = max(-1.0, min(1.0, near + step))
        if not polynomial_at(hill, far)[1] * step > 0:
            break
        if abs(far) == 1:
            return math.nan, math.nan
        near = far
    for _ in range(36):
        middle = (near + far) / 2
        if polynomial_at(hill, middle)[1] * step > 0:
            near = middle
        else:
            far = middle
    vmp, pmp = centre + half * near, polynomial_at(hill, near)[0]
    # Across a wide gap between points, or at a sharp corner, the polynomial is free to swing.
    if not 0.95 * highest < pmp < min(1.03 * highest, vmp * most_current):
        return peak_v, peak_v * peak_i
    return vmp, pmp


@compiled
def _bend(voltage: Floats, current: Floats, peak_v: float, peak_i: float) -> tuple[float, float]:
    """The point at which V¹⁰·I peaks, smoothed by a parabola through its neighbours."""
    best, bend_i = 0.0, math.nan
    for k in range(voltage.size):
        if voltage[k] > peak_v and (voltage[k] / peak_v) ** 10 * current[k] > best:
            best, bend_i = (voltage[k] / peak_v) ** 10 * current[k], current[k]
    x, y = np.empty(voltage.size), np.empty(voltage.size)
    count = 0
    for k in range(voltage.size):
        if voltage[k] > peak_v and abs(current[k] - bend_i) < 0.12 * peak_i:
            x[count], y[count] = (current[k] - bend_i) / (0.12 * peak_i), voltage[k]
            count += 1
    if count == 0:
        return math.nan, math.nan
    return fit_polynomial(x[:count], y[:count], min(2, count - 1))[0], bend_i


@compiled
def find_landmarks(voltage: Floats, current: Floats, marks: Row) -> None:
    """Fill in `marks`, whose `peak_v` and `peak_i` are set."""
    marks.isc, marks.isc_slope = _axis_crossing(voltage, current, voltage[-1])
    marks.voc, marks.voc_slope = _axis_crossing(
        current, voltage, marks.isc if marks.isc > 0 else marks.peak_i
    )
    if marks.voc < marks.peak_v:
        marks.voc = voltage[-1]  # The current is noise around 0 A: the circuit is open throughout.
    elif marks.voc > _FURTHEST_VOC * voltage[-1]:
        marks.voc = marks.voc_slope = math.nan
    marks.vmp, marks.pmp = _maximum_power(voltage, current, marks.peak_v, marks.peak_i)
    marks.imp = marks.pmp / marks.vmp
    marks.bend_v, marks.bend_i = _bend(voltage, current, marks.peak_v, marks.peak_i)
    if marks.isc < marks.imp:
        marks.isc = marks.imp  # The light rose during the sweep, or the flat leg is mostly noise.


@compiled
def restore_ends(voltage: Floats, current: Floats, fate: Fates, last_kept_v: float, marks: Row) -> None:
    """Where cleaning took a whole end of the sweep, take Isc or Voc from the readings that it dropped.

    Such an end is misshapen, but the sweep did reach it. Takes the raw points, in any order.
    """
    v, i = np.empty(voltage.size), np.empty(voltage.size)
    count, open_circuit = 0, math.inf
    for k in range(voltage.size):
        if fate[k] != NOT_A_NUMBER and fate[k] != OUTSIDE_QUADRANT:
            v[count], i[count] = voltage[k], current[k]
            count += 1
        if voltage[k] >= last_kept_v and abs(current[k]) < ZERO * marks.peak_i:
            open_circuit = min(open_circuit, voltage[k])
    if math.isnan(marks.isc):
        isc = _axis_crossing(v[:count], i[:count], last_kept_v)[0]
        if marks.peak_i <= isc < 2 * marks.peak_i:
            marks.isc = isc
    if math.isnan(marks.voc) and open_circuit < _FURTHEST_VOC * last_kept_v:
        marks.voc = open_circuit
