"""The four explicit methods (Guejia Burbano 2022, sections 2.2.1 to 2.2.4). NaN where one has no answer."""

import math

from fitting.kernels.diode import omega
from fitting.kernels.jit import compiled
from fitting.kernels.layout import BOLTZMANN, Model, Row


@compiled
def phang(marks: Row) -> Model:
    """From the three key points and the slopes at both ends."""
    shunt = max(marks.isc_slope, 0.0)
    at_mpp, at_voc = marks.isc - marks.vmp * shunt - marks.imp, marks.isc - marks.voc * shunt
    a = (marks.vmp + marks.voc_slope * marks.imp - marks.voc) / (
        math.log(at_mpp / at_voc) + marks.imp / at_voc
    )
    log_i0 = math.log(at_voc) - marks.voc / a
    rs = marks.voc_slope - a / at_voc
    photocurrent = marks.isc * (1 + rs * shunt) + math.exp(log_i0) * math.expm1(marks.isc * rs / a)
    return photocurrent, log_i0, a, rs, shunt


@compiled
def toledo(marks: Row) -> Model:
    """From Isc, its slope, and three points from the maximum power point on."""
    slope = max(marks.isc_slope, 0.0)
    v1, i1, v2, i2, v3 = marks.vmp, marks.imp, marks.bend_v, marks.bend_i, marks.voc
    f1 = math.log(marks.isc - slope * v1 - i1)
    f2 = math.log(marks.isc - slope * v2 - i2)
    f3 = math.log(marks.isc - slope * v3)
    log_d = ((f1 - f2) * (v2 - v3) - (f2 - f3) * (v1 - v2)) / ((i1 - i2) * (v2 - v3) - i2 * (v1 - v2))
    log_c = (f2 - f3 - i2 * log_d) / (v2 - v3)
    log_b = f1 - v1 * log_c - i1 * log_d
    rs = log_d / log_c
    gain = 1 / (1 - slope * rs)
    return (marks.isc - math.exp(log_b)) * gain, log_b + math.log(gain), 1 / log_c, rs, slope * gain


@compiled
def through_maximum(isc: float, imp: float, vmp: float, log_i0: float, a: float) -> Model:
    """The resistances that put the maximum power point where it is, given the diode."""
    b = vmp * (vmp - 2 * a) / a**2
    x = omega(math.log(vmp * (2 * imp - isc) / a) - log_i0 + b) - b
    return isc, log_i0, a, (x * a - vmp) / imp, (isc - imp - math.exp(log_i0) * math.expm1(x)) / (x * a)


@compiled
def lambert_w(marks: Row, alpha: float, beta: float, t: float) -> Model:
    """From the three key points, with the diode taken from the temperature coefficients of silicon."""
    gap = 1.16 - 7e-4 * t**2 / (t + 1100)
    exponent = marks.voc / (marks.voc - beta * t) * (alpha * t / marks.isc - 3 - gap / (BOLTZMANN * t))
    a = marks.voc / math.log1p(math.exp(-exponent))
    return through_maximum(marks.isc, marks.imp, marks.vmp, math.log(marks.isc) + exponent, a)


@compiled
def _lower_lambert_w(x: float) -> float:
    """W₋₁(x) for -1/e < x < 0, by Newton's method on w + ln(-w) = ln(-x), from the far side."""
    target = math.log(-x)
    if not target < -1:
        return math.nan
    w = 2 * target
    for _ in range(40):
        w -= (w + math.log(-w) - target) / (1 + 1 / w)
    return w


@compiled
def serial_parallel_ratio(gamma_i: float, gamma_v: float) -> float:
    return (1 - gamma_i) * math.exp(gamma_i * (1 - gamma_v) / (gamma_v * (1 - gamma_i)))


@compiled
def spr(marks: Row) -> Model:
    """From the three key points, neglecting the shunt if the ratio is above 1, and otherwise Rs."""
    isc, voc, imp, vmp = marks.isc, marks.voc, marks.imp, marks.vmp
    gamma_i, gamma_v = imp / isc, vmp / voc
    ratio = serial_parallel_ratio(gamma_i, gamma_v)
    if ratio >= 1:
        delta = math.log(1 - gamma_i)
        spread = (1 - gamma_i) * delta
        rs = voc / isc * (gamma_v / gamma_i * spread + 1 - gamma_v) / (spread + gamma_i)
        a = (imp * rs - voc + vmp) / delta
        return isc, math.log(isc) - voc / a, a, rs, 0.0
    first = (1 - gamma_v) * (2 * gamma_i - 1) / ((1 - gamma_i) * (gamma_i + gamma_v - 1))
    w = _lower_lambert_w(-ratio * first * math.exp(-first))
    shunt = isc / voc * (w + first) / (gamma_v / (1 - gamma_i) * w + first)
    a = (vmp - voc) / math.log((isc - imp - vmp * shunt) / (isc - voc * shunt))
    return isc, math.log(isc - voc * shunt) - voc / a, a, 0.0, shunt
