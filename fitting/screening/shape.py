"""Measures the shape of a sweep as it was taken, with no datasheet and whatever the fit's settings."""

import math
from typing import NamedTuple

import numpy as np

from fitting.kernels.jit import compiled
from fitting.kernels.ordering import quantile, sort_points
from fitting.records import Array, Curve
from fitting.screening.features import dent, kink, misfit, rise
from fitting.screening.noise import drop_outliers, node_noise
from fitting.screening.outline import OVERFLOW, Outline, outline
from fitting.screening.template import KNEE, LEAK, LIGHT, LOG_A, fit_template

FEWEST_NODES = 7
# The knee, and then the steep leg, begin where the diode takes these shares of the current. Unequal cells
# reshape the knee by about `KNEE_DOUBT`, so it helps to find a kink only where the tracer is coarser.
KNEE_DIODE_SHARE, LEG_DIODE_SHARE = 0.02, 0.15
KNEE_DOUBT = 0.003


class Shape(NamedTuple):
    """One module's sweep. The first three are in A and V; other currents and voltages are shares of the tops.

    `voc` is extrapolated where the sweep stops short. `gap` is the longest stretch without a point from the
    maximum power point on, and the powers are shares of the highest. `dent`, `rise` and `misfit` are net of
    noise, and a level is the current at which a mark lies. All but the tops are 0 below `FEWEST_NODES`.
    """

    top_current: float
    top_voltage: float
    voc: float
    nodes: float
    first_voltage: float
    last_current: float
    first_power: float
    last_power: float
    gap: float
    noise: float
    dent: float
    dent_level: float
    dent_span: float
    rise: float
    misfit: float
    kink: float
    kink_sigmas: float
    kink_level: float


(
    TOP_CURRENT, TOP_VOLTAGE, VOC, NODES, FIRST_VOLTAGE, LAST_CURRENT, FIRST_POWER, LAST_POWER, GAP, NOISE,
    DENT, DENT_LEVEL, DENT_SPAN, RISE, MISFIT, KINK, KINK_SIGMAS, KINK_LEVEL,
) = range(FIELDS := len(Shape._fields))  # fmt: skip


@compiled
def _is_on_a_grid(values: Array) -> bool:
    order, count = np.empty(len(values), np.int64), 0
    for point in range(len(values)):
        order[count] = point
        count += abs(values[point]) < OVERFLOW
    sort_points(values, values, order[:count])
    spacing, steps = np.empty(count), 0
    for point in range(1, count):
        spacing[steps] = values[order[point]] - values[order[point - 1]]
        steps += spacing[steps] > 0
    if steps <= 0.8 * len(values):
        return False
    # The mean of the two middle values, which are one if their number is odd.
    usual = (quantile(spacing[:steps], 0.5 - 0.25 / steps) + quantile(spacing[:steps], 0.5)) / 2
    even = 0
    for step in spacing[:steps]:
        even += abs(step / usual - 1) < 0.004
    return even / steps > 0.8


def per_module(curve: Curve) -> tuple[Array, Array]:
    voltage = np.divide(curve.voltage, curve.series, dtype=np.float64)
    return voltage, np.divide(curve.current, curve.parallel, dtype=np.float64)


def is_resampled(voltage: Array, current: Array) -> bool:
    """Tell whether the points were interpolated on to a grid.

    Those are evenly spaced; measured ones scatter.
    """
    return _is_on_a_grid(voltage) or _is_on_a_grid(current)


def _is_lenient(voltage: Array, current: Array, series: int) -> bool:
    return bool(series == 1) or is_resampled(voltage, current)


def outline_of(curve: Curve) -> Outline:
    points = per_module(curve)
    return outline(*points, _is_lenient(*points, curve.series))


def measure(voltage: Array, current: Array, series: int) -> Shape:
    """Measure a sweep's shape, from the points that `per_module` returns."""
    return Shape._make(_measure(voltage, current, _is_lenient(voltage, current, series)).tolist())


@compiled
def _measure_coverage(voltage: Array, current: Array, out: Array) -> None:
    peak = 0
    for node in range(len(voltage)):
        if voltage[node] * current[node] > voltage[peak] * current[peak]:
            peak = node
    for node in range(max(peak, 1), len(voltage)):
        # A gap along the flat leg hides nothing of Rs.
        run = voltage[node] - voltage[node - 1] if node > peak else 0.0
        out[GAP] = max(out[GAP], current[node - 1] - current[node], run)
    power = voltage[peak] * current[peak]
    out[FIRST_VOLTAGE], out[FIRST_POWER] = voltage[0], voltage[0] * current[0] / power
    out[LAST_CURRENT], out[LAST_POWER] = current[-1], voltage[-1] * current[-1] / power


@compiled
def _measure(voltage: Array, current: Array, lenient: bool) -> Array:
    """Return the fields of `Shape`. It is one function, since numba compiles each level of calls anew."""
    out = np.zeros(FIELDS)
    line = outline(voltage, current, lenient)
    out[TOP_CURRENT], out[TOP_VOLTAGE], out[NODES] = line.top_current, line.top_voltage, len(line.voltage)
    if len(line.voltage) < FEWEST_NODES:
        return out
    _measure_coverage(line.voltage, line.current, out)

    v, i = line.voltage, line.current
    parameters, terms = fit_template(v, i)
    noise = node_noise(v, i, line.weight, terms, line.resolution)
    if len(v) > 2 * FEWEST_NODES:
        kept = drop_outliers(v, i, line.weight, terms, noise)
        if kept < len(v):
            v, i = v[:kept], i[:kept]
            parameters, terms = fit_template(v, i)
            noise = node_noise(v, i, line.weight, terms, line.resolution)
    light, leak = parameters[LIGHT], parameters[LEAK]
    # Noise that is known from few nodes may be larger than it looks.
    sigmas = 3.5 + 30 / len(v)
    out[NOISE] = noise[len(v) // 4] * math.sqrt(line.weight[len(v) // 4])
    out[DENT], out[DENT_LEVEL], out[DENT_SPAN] = dent(v, i, noise, sigmas)
    out[RISE], out[MISFIT] = rise(i, noise, sigmas), misfit(terms, noise, sigmas)
    knee = leg = len(v)
    while knee > 0 and light - leak * v[knee - 1] - i[knee - 1] > KNEE_DIODE_SHARE:
        knee -= 1
        if light - leak * v[knee] - i[knee] > LEG_DIODE_SHARE:
            leg = knee
        else:
            noise[knee] = math.hypot(noise[knee], KNEE_DOUBT)
    out[KINK], out[KINK_SIGMAS], out[KINK_LEVEL] = kink(i[knee:], terms[knee:], noise[knee:], leg - knee)
    voc = parameters[KNEE] + math.exp(parameters[LOG_A]) * math.log(max(light - leak, 0.01))
    out[VOC] = line.top_voltage * (max(voc, 1.0) if abs(out[LAST_CURRENT]) > 0.1 else 1.0)
    return out
