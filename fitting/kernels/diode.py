"""The single-diode equation, solved exactly with the Wright omega function."""

import math

import numpy as np

from fitting.kernels.jit import compiled
from fitting.kernels.layout import Floats, Model

_SERIES_REACH = 0.015  # The series in `solve_points` then gives a residual to eight digits.


@compiled
def _refine_omega(z: float, w: float) -> float:
    """One fourth-order step of Fritsch, Shafer and Crowley (1973)."""
    r = z - w - math.log(w)
    s = 1.0 + w
    q = s * (s + r * (2.0 / 3.0))
    return w + w * r * (q - 0.5 * r) / (s * (q - r))


@compiled
def omega(z: float) -> float:
    """The Wright omega function: the w for which w + ln w = z."""
    if z < -2.0:
        x = math.exp(z)
        w = x * (1 + x * (19 / 10 + x * (17 / 60))) / (1 + x * (29 / 10 + x * (101 / 60)))  # Padé
        return w if z < -6.5 else _refine_omega(z, w)
    if z < 3.0:
        w = 0.5671 + z * (0.3619 + z * (0.0725 + z * (-0.0012 - z * 0.0010)))
        return _refine_omega(z, _refine_omega(z, w))
    if z > 1e20:
        return z
    log_z = math.log(z)
    return _refine_omega(z, _refine_omega(z, z - log_z + log_z / z))


@compiled
def current_terms(model: Model) -> tuple[float, float, float]:
    """What `solve_current` needs of a model at every voltage."""
    _, log_i0, a, rs, shunt = model
    share = 1.0 / (1.0 + rs * shunt)
    return math.exp(log_i0), share, math.log(rs * share / a) + log_i0 if rs > 0 else -math.inf


@compiled
def solve_current(model: Model, terms: tuple[float, float, float], voltage: float) -> tuple[float, float]:
    """The terminal current, and I0·exp((V + I·Rs)/a)."""
    photocurrent, log_i0, a, rs, shunt = model
    i0, share, offset = terms
    linear = (photocurrent + i0 - shunt * voltage) * share
    exponent = (voltage + rs * linear) / a
    lost = omega(offset + exponent) * (a / rs) if rs > 1e-100 else math.exp(log_i0 + exponent)
    return linear - lost, lost * (1.0 + rs * shunt)


@compiled
def solve_voltage(model: Model, current: float) -> tuple[float, float]:
    """The terminal voltage, and I0·exp((V + I·Rs)/a). -inf for a current that the model cannot carry."""
    photocurrent, log_i0, a, rs, shunt = model
    spare = photocurrent + math.exp(log_i0) - current
    if shunt < 1e-100:
        if spare <= 0:
            return -math.inf, 0.0
        return a * (math.log(spare) - log_i0) - current * rs, spare
    offset = log_i0 - math.log(a * shunt)
    w = omega(offset + spare / (a * shunt))
    # The two forms are equal; each loses its digits where the other is used.
    junction = a * (math.log(w) - offset) if w > 1 else spare / shunt - a * w
    return junction - current * rs, a * shunt * w


@compiled
def _exp(x: float) -> float:
    """exp(x) to 1e-14 of the greater of it and 1: a series at x/64, squared six times. NaN above x = 4."""
    y = max(x, -40.0) * (1 / 64)
    square = y * y
    even = 1 / 2 + square * (1 / 24 + square * (1 / 720 + square * (1 / 40320 + square * (1 / 3628800))))
    odd = 1 + square * (1 / 6 + square * (1 / 120 + square * (1 / 5040 + square * (1 / 362880))))
    power = 1 + (y * odd + square * even)
    for _ in range(6):
        power *= power
    return power if x < 4 else math.nan


@compiled
def solve_points(model: Model, v: Floats, i: Floats, kinds: Floats, solved: Floats, diode: Floats) -> None:
    """For each measured point, `solve_current` where `kinds` is positive and otherwise `solve_voltage`.

    Most such points are so near the curve that one exponential and a short series reach it. The loops are
    apart so that the first two, which call no library, run on vectors.
    """
    photocurrent, log_i0, a, rs, shunt = model
    terms, per_volt = current_terms(model), 1 / a
    offset = log_i0 - math.log(photocurrent)
    for k in range(v.size):
        diode[k] = photocurrent * _exp(offset + (v[k] + i[k] * rs) * per_volt)
    for k in range(v.size):
        voltage, current, for_current = v[k], i[k], kinds[k] > 0
        reach = rs if for_current else 1.0
        inverse = 1 / (for_current + reach * (diode[k] * per_volt + shunt))
        newton = (photocurrent + terms[0] - diode[k] - shunt * (voltage + current * rs) - current) * inverse
        # The junction moves by a·δ, where δ + share·(exp δ - 1 - δ) = step. This is that series, reverted.
        step, share = newton * reach * per_volt, diode[k] * per_volt * reach * inverse
        fourth = share * (share * (5 / 12 - share * (5 / 8)) - 1 / 24)
        ratio = 1 + step * (step * (share * (share * 0.5 - 1 / 6) + step * fourth) - share * 0.5)
        delta = ratio * step
        growth = 1 + delta * (1 + delta * (1 / 2 + delta * (1 / 6 + delta * (1 / 24))))
        solved[k] = (current if for_current else voltage) + newton * ratio
        diode[k] = diode[k] * growth if abs(step) < _SERIES_REACH else -1.0
    for k in range(v.size):
        if not diode[k] >= 0:
            solved[k], diode[k] = (
                solve_current(model, terms, v[k]) if kinds[k] > 0 else solve_voltage(model, i[k])
            )


@compiled
def model_current(model: Model, voltage: float) -> float:
    return solve_current(model, current_terms(model), voltage)[0]


@compiled
def currents(model: Model, voltage: Floats) -> Floats:
    terms = current_terms(model)
    result = np.empty(voltage.size)
    for k in range(voltage.size):
        result[k] = solve_current(model, terms, voltage[k])[0]
    return result


@compiled
def voltages(model: Model, current: Floats) -> Floats:
    result = np.empty(current.size)
    for k in range(current.size):
        result[k] = solve_voltage(model, current[k])[0]
    return result


@compiled
def maximum_power_point(model: Model) -> tuple[float, float]:
    """Vmp and Imp, by bisection of dP/dV along the junction voltage, in which the curve is explicit."""
    photocurrent, log_i0, a, rs, shunt = model
    i0 = math.exp(log_i0)
    low, high = 0.0, solve_voltage(model, 0.0)[0]
    voltage = current = 0.0
    for _ in range(52):
        junction = 0.5 * (low + high)
        diode = math.exp(log_i0 + junction / a)
        current = photocurrent + i0 - diode - shunt * junction
        voltage = junction - current * rs
        conductance = diode / a + shunt
        if current * (1 + rs * conductance) > voltage * conductance:
            low = junction
        else:
            high = junction
    return voltage, current
