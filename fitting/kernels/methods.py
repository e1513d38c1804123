"""How each fitted method turns its free parameters into a model, and where it starts.

The free parameters are Iph, Rs, the shunt conductance, and then T, or for the five-parameter fit
a·ln(Iph/I0) and a. The former is about Voc, which a sweep fixes far better than it fixes I0.
"""

import math

import numpy as np

from fitting.kernels.algebra import solve_in_place
from fitting.kernels.jit import compiled
from fitting.kernels.layout import (
    BAND_GAP,
    BOLTZMANN,
    FIVE_PARAMETER,
    KALLIOJARVI,
    T0,
    Floats,
    Model,
    Reference,
    Row,
)

PHOTOCURRENT, RS, SHUNT, TEMPERATURE, A = range(5)
KNEE = TEMPERATURE
Gradient = tuple[float, float, float, float, float]

# Far wider than what is possible, so that a lost substring gives a result that screening can name.
_COLDEST, _HOTTEST = 120.0, 600.0
_BAND_GAP_SLOPE = 0.0002677  # 1/K


@compiled
def free_parameters(method: int) -> int:
    return 5 if method >= FIVE_PARAMETER else 4


@compiled
def build_model(method: int, reference: Reference, free: Floats) -> tuple[Model, Gradient, Gradient]:
    """The model, and the derivatives of its ln I0 and its a by each free parameter."""
    photocurrent, rs, shunt = free[PHOTOCURRENT], free[RS], free[SHUNT]
    if method >= FIVE_PARAMETER:
        knee, a = free[KNEE], free[A]
        log_i0_by = (1 / photocurrent, 0.0, 0.0, -1 / a, knee / a**2)
        return (
            (photocurrent, math.log(photocurrent) - knee / a, a, rs, shunt),
            log_i0_by,
            (0.0, 0.0, 0.0, 0.0, 1.0),
        )
    t = free[TEMPERATURE]
    a_per_kelvin = reference.ideality * reference.cells * BOLTZMANN
    a = a_per_kelvin * t
    if method == KALLIOJARVI:
        isc = reference.isc + reference.alpha * (t - T0)
        log_suns = math.log(photocurrent / isc)
        voc = reference.voc + reference.beta * (t - T0) + a * log_suns
        voc_by_t = reference.beta + a_per_kelvin * log_suns - a * reference.alpha / isc
        diode = photocurrent - voc * shunt
        growth = -1 / math.expm1(-voc / a)
        log_i0 = math.log(diode * growth) - voc / a
        by_voc = -shunt / diode - growth / a
        by_t = by_voc * voc_by_t + growth * voc / (a * t)
        log_i0_by = (1 / diode + by_voc * a / photocurrent, 0.0, -voc / diode, by_t, 0.0)
    else:
        gap = BAND_GAP * (1 - _BAND_GAP_SLOPE * (t - T0))
        warming = 3 * math.log(t / T0) + (BAND_GAP / T0 - gap / t) / BOLTZMANN
        log_i0 = math.log(reference.isc) - reference.voc / (a_per_kelvin * T0) + warming / reference.ideality
        by_t = (3 + (gap / t + BAND_GAP * _BAND_GAP_SLOPE) / BOLTZMANN) / (t * reference.ideality)
        log_i0_by = (0.0, 0.0, 0.0, by_t, 0.0)
    return (photocurrent, log_i0, a, rs, shunt), log_i0_by, (0.0, 0.0, 0.0, a_per_kelvin, 0.0)


@compiled
def set_bounds(method: int, marks: Row, low: Floats, high: Floats) -> None:
    """Bounds in proportion to the sweep, so that one cell fits as well as a thin-film module."""
    ohms = marks.peak_v / marks.peak_i
    low[PHOTOCURRENT], high[PHOTOCURRENT] = 0.5 * marks.peak_i, 10 * marks.peak_i
    low[RS], high[RS] = 0.0, 2 * ohms
    low[SHUNT], high[SHUNT] = 0.0, 2 / ohms
    if method == FIVE_PARAMETER:
        low[KNEE], high[KNEE] = 0.5 * marks.peak_v, 10 * marks.peak_v
        low[A], high[A] = 0.004 * marks.peak_v, marks.peak_v
    else:
        low[TEMPERATURE], high[TEMPERATURE] = _COLDEST, _HOTTEST


@compiled
def first_guess(method: int, reference: Reference, v: Floats, i: Floats, marks: Row, free: Floats) -> None:
    """Start from the sweep itself, so that an aged module is no harder to fit than a new one.

    Given Iph and the shunt, V = knee - Rs·I + a·ln(1 - (I + V/Rsh)/Iph) is linear in the rest.
    """
    ohms = marks.peak_v / marks.peak_i
    shunt = min(max(marks.isc_slope, 0.0), 0.5 / ohms) if marks.isc_slope > -math.inf else 0.005 / ohms
    photocurrent = marks.isc
    if not photocurrent > marks.peak_i:
        photocurrent = 1.04 * marks.peak_i
        for k in range(v.size):
            photocurrent = max(photocurrent, 1.002 * i[k] + shunt * v[k])
    a = 0.055 * marks.peak_v
    if method != FIVE_PARAMETER:
        a = reference.ideality * reference.cells * BOLTZMANN * (T0 + 20)
    rs, knee = 0.05 * ohms, 1.2 * marks.peak_v
    normal, solution, terms = np.zeros((3, 3)), np.zeros(3), np.empty(3)
    for k in range(v.size - 1, -1, -1 - v.size // 64):
        share = 1 - (i[k] + shunt * v[k]) / photocurrent
        if share > 0.02 and v[k] > 0.8 * marks.peak_v:
            terms[0], terms[1], terms[2] = 1.0, -i[k], math.log(share)
            weight = min(share, 0.3) ** 2
            for row in range(3):
                solution[row] += weight * terms[row] * (v[k] - a * terms[2])
                for column in range(row, 3):
                    normal[row, column] += weight * terms[row] * terms[column]
    if solve_in_place(normal, solution, free_parameters(method) - 2):
        extra = solution[2] if method == FIVE_PARAMETER else 0.0
        if solution[1] > -0.2 * ohms and a + extra > 0.3 * a:
            knee, rs, a = solution[0], max(solution[1], 0.002 * ohms), a + extra
    free[PHOTOCURRENT], free[RS], free[SHUNT] = photocurrent * (1 + rs * shunt), rs, shunt
    if method == FIVE_PARAMETER:
        free[KNEE], free[A] = knee, a
    else:
        free[TEMPERATURE] = temperature_from(reference, photocurrent, knee)


@compiled
def temperature_from(reference: Reference, photocurrent: float, voc: float) -> float:
    """Solve Voc = Voc0 + β·(T - T0) + a·ln(Geff) for T."""
    t = T0
    for _ in range(5):
        suns = photocurrent / (reference.isc + reference.alpha * (t - T0))
        slope = reference.ideality * reference.cells * BOLTZMANN * math.log(suns)
        t = (voc - reference.voc + reference.beta * T0) / (reference.beta + slope)
        t = min(max(t, _COLDEST), _HOTTEST)
    return t


@compiled
def is_temperature(t: float) -> bool:
    return _COLDEST < t < _HOTTEST
