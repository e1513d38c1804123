"""Adds to each fit what screening found, and the sweep's performance."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any

import numpy as np

from fitting.performance.nameplate import nameplate_of
from fitting.performance.rating import rate, step_loss
from fitting.records import Basis, Curve, Datasheet, FitResult, make_result
from fitting.screening.examination import Examination
from fitting.screening.shape import outline_of
from fitting.screening.steps import Steps

_NAMES = [field.name for field in fields(FitResult)]
# `dataclasses.replace` would cost a dim sweep more than its screening does.
_fitted_values = attrgetter(*_NAMES[_NAMES.index("points") : _NAMES.index("estimated_isc")])
_RATED = ["lit", "curve", "curve_high", "sensors", "sensors_low", "sensors_high"]
_UNRATED = (None,) * 5


def complete(
    curves: Sequence[Curve],
    results: Sequence[FitResult],
    examined: Sequence[Examination],
    sheet: Datasheet | None,
) -> list[FitResult]:
    results, examined = list(results), list(examined)
    for place, found in enumerate(examined):
        if found.power and found.steps and found.steps.number:
            results[place] = _with_highest_peak(curves[place], results[place])
            examined[place] = found._replace(power=results[place].pmp)
        elif found.power and results[place].pmp is None:
            results[place] = replace(results[place], pmp=found.power)
    ratings: Sequence[Any] = [(False,)] * len(curves)
    if sheet and curves:
        rows = [_key_values(curve, found) for curve, found in zip(curves, examined, strict=True)]
        ratings = rate(nameplate_of(sheet), np.array(rows, np.float64))[_RATED].tolist()
    completed = []
    for curve, result, found, (lit, *rating) in zip(curves, results, examined, ratings, strict=True):
        fault, power, isc, voc, steps = found
        performance = (
            _performance(sheet.pmp * curve.series * curve.parallel, *rating) if sheet and lit else _UNRATED
        )
        values: tuple[Any, ...] = (
            *(fault or (result.refusal, result.reason)),
            *_fitted_values(result),
            *(isc, voc, power / (isc * voc) if power and isc and voc and power < isc * voc else None),
            *performance,
            *(_steps(steps, rating[0] if lit else math.nan) if steps else ()),
        )
        completed.append(make_result(result.status, *values))
    return completed


def _with_highest_peak(curve: Curve, result: FitResult) -> FitResult:
    """The key point comes from a smooth hill, which cuts the sharp peaks of a stepped curve off."""
    line = outline_of(curve)
    peak = int(np.argmax(line.voltage * line.current))
    vmp = float(line.voltage[peak]) * line.top_voltage * curve.series
    imp = float(line.current[peak]) * line.top_current * curve.parallel
    return replace(result, vmp=vmp, imp=imp, pmp=vmp * imp) if vmp * imp > (result.pmp or 0) else result


def _key_values(curve: Curve, found: Examination) -> tuple[float | None, ...]:
    _, power, isc, voc, _ = found
    series, parallel = curve.series, curve.parallel
    if power is None:
        return (None,) * 7
    ends = (isc and isc / parallel, voc and voc / series)
    sensors = (curve.irradiance, curve.temperature)
    return power / (series * parallel), *ends, *sensors, curve.cable_resistance * parallel / series, series


def _performance(
    rated: float, curve: float, curve_high: float, sensors: float, low: float, high: float
) -> tuple[float | Basis | None, ...]:
    if math.isnan(sensors):
        return curve, None, curve_high, Basis.CURVE, curve * rated
    return sensors, low, high, Basis.SENSORS, sensors * rated


def _steps(steps: Steps, by_curve: float) -> tuple[float | None, ...]:
    if not steps.number:
        return (0,)
    return *steps, None if math.isnan(by_curve) else step_loss(steps.depth, steps.width, 1 - by_curve)
