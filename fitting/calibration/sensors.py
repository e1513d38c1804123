"""A specimen's Isc, Voc and coefficients, by regression on sensor values that have earned some trust.

Sensors are often shaded, tilted otherwise, loose, or measuring the air. So each is first compared with what
the sweeps themselves say, and a value that cannot be had from a trusted sensor stays the datasheet's.
"""

import math
from typing import NamedTuple

import numpy as np

from fitting.kernels.layout import G0, T0, ZERO_CELSIUS
from fitting.records import Array, Datasheet
from fitting.robust import robust_std

_STC_CELSIUS = T0 - ZERO_CELSIUS
_FEWEST_FOR_SCATTER = 5
_FEWEST_FOR_SLOPE = 10
_ALPHA_STEP = 5e-5  # Of Isc, per kelvin: a tenth of the usual coefficient.


class Observations(NamedTuple):
    """Five-parameter fits of whole sweeps; `temperature` is by the datasheet. NaN where not sensed."""

    photocurrent: Array
    isc: Array
    voc: Array
    a: Array
    temperature: Array
    sensed_irradiance: Array
    sensed_temperature: Array


class Line(NamedTuple):
    """`scatter` is a robust standard deviation about the line; `inliers` marks the points that made it."""

    slope: float
    slope_error: float
    scatter: float
    inliers: np.ndarray


def _robust_line(x: Array, y: Array, expected_slope: float) -> Line:
    """Least squares on the points within three robust deviations, starting from the expected slope."""
    slope, error = expected_slope, math.inf
    for _ in range(4):
        residuals = y - slope * x
        deviations = residuals - np.median(residuals)
        scatter = float(robust_std(deviations, centre=0))
        inliers = np.abs(deviations) <= 3 * scatter
        spread = x[inliers] - x[inliers].mean()
        if spread.size < _FEWEST_FOR_SLOPE or spread.std() < 2:  # x is in kelvin.
            break
        slope = float(spread @ y[inliers] / (spread @ spread))
        error = scatter / math.sqrt(spread @ spread)
    return Line(slope, error, scatter, inliers)


def _agrees(line: Line, offset: float, most_scatter: float, most_offset: float) -> bool:
    """Too few sweeps cannot show a sensor's scatter, so their offset must be all the smaller."""
    if line.inliers.size < _FEWEST_FOR_SCATTER:
        most_offset *= 0.6
    return line.scatter <= most_scatter and abs(offset) <= most_offset and line.inliers.mean() >= 0.75


def _in_steps(value: float, step: float) -> float:
    return float(f"{round(value / step) * step:.6g}")


def _judge_thermometer(seen: Observations) -> tuple[bool, bool]:
    """Whether the sensor agrees with the sweeps, and whether it does so over enough of a range to give β."""
    sensed = np.isfinite(seen.sensed_temperature)
    if not sensed.any():
        return False, False
    identified, measured = seen.temperature[sensed], seen.sensed_temperature[sensed]
    # The sensor is the noisy one. With it as x, its noise would flatten the slope.
    line = _robust_line(identified, measured, 1.0)
    follows = abs(line.slope - 1) <= 0.15 + 3 * line.slope_error
    offset = float(np.median(measured - identified))
    return follows and _agrees(line, offset, most_scatter=2.5, most_offset=12), line.slope_error < 0.02


def _current_values(
    seen: Observations, sheet: Datasheet, celsius: Array
) -> tuple[float | None, float | None]:
    sensed = np.isfinite(seen.sensed_irradiance) & np.isfinite(celsius)
    if not sensed.any():
        return None, None
    warming = celsius[sensed] - _STC_CELSIUS
    # As a share of the datasheet's Isc. A sensor that reads nothing gives an outlier, not an error.
    at_one_sun = seen.isc[sensed] * G0 / np.maximum(seen.sensed_irradiance[sensed], 1.0) / sheet.isc
    typical = sheet.alpha_isc / sheet.isc
    line = _robust_line(warming, at_one_sun, typical)
    slope_known = line.slope_error < _ALPHA_STEP and abs(line.slope - typical) < 10 * _ALPHA_STEP
    slope = _in_steps(line.slope, _ALPHA_STEP) if slope_known else typical
    isc = float(np.median(at_one_sun - slope * warming))
    if not _agrees(line, isc - 1, most_scatter=0.035, most_offset=0.1):
        return None, None
    # An unsteady sensor errs by the hour and the season, so averaging does not resolve less than its scatter.
    if line.scatter > max(0.01, abs(isc - 1)):
        return None, None
    alpha = _in_steps(slope * sheet.isc, _ALPHA_STEP * sheet.isc) if slope_known else None
    return _in_steps(isc * sheet.isc, 0.002 * sheet.isc), alpha


def specimen_values(seen: Observations, sheet: Datasheet) -> tuple[float | None, ...]:
    """Isc, Voc, α and β at STC, each None unless the sensors give it."""
    trusted, gives_beta = _judge_thermometer(seen)
    celsius = seen.sensed_temperature if trusted else seen.temperature
    isc, alpha = _current_values(seen, sheet, celsius)
    if not trusted:
        return isc, None, alpha, None
    sensed = np.isfinite(celsius)
    warming = celsius[sensed] - _STC_CELSIUS
    full_sun = (isc or sheet.isc) + (sheet.alpha_isc if alpha is None else alpha) * warming
    suns = seen.photocurrent[sensed] / full_sun
    at_one_sun = seen.voc[sensed] - seen.a[sensed] * np.log(np.maximum(suns, 1e-3))
    beta = None
    if gives_beta:
        gain = _robust_line(at_one_sun / sheet.beta_voc, warming, 1.0).slope
        beta = _in_steps(sheet.beta_voc / gain, -0.01 * sheet.beta_voc)
    voc = float(np.median(at_one_sun - (beta or sheet.beta_voc) * warming))
    return isc, _in_steps(voc, 0.001 * sheet.voc), alpha, beta
