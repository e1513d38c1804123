"""Adds to each fit what screening found, and the sweep's performance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from fitting.performance.nameplate import nameplate_of
from fitting.performance.rating import fit_names_loss, step_loss
from fitting.performance.sweeps import rate_sweeps
from fitting.records import Array, Basis, Curve, Datasheet, FitResult
from fitting.screening.examination import Examination
from fitting.screening.shape import outline_of
from fitting.screening.steps import Steps

_NAMES = [field.name for field in fields(FitResult)]
# A result is made anew from the solver's fields: `replace` would add 2 % to the time from upload to verdict.
_new_result: Callable[..., FitResult] = FitResult
_solver_values = attrgetter(*_NAMES[_NAMES.index("points") : _NAMES.index("estimated_isc")])


class _Rating(NamedTuple):
    """The fields of `rating.RATING` that go into a result."""

    lit: bool = False
    curve: float = math.nan
    curve_high: float = math.nan
    sensors: float = math.nan
    sensors_low: float = math.nan
    sensors_high: float = math.nan


def complete_results(
    curves: Sequence[Curve],
    results: Sequence[FitResult],
    examined: Sequence[Examination],
    sheet: Datasheet | None,
) -> list[FitResult]:
    """Return the results with their refusal, estimated ends, fill factor, performance and steps."""
    results, examined = list(results), list(examined)
    for index, found in enumerate(examined):
        if found.power and found.steps and found.steps.number:
            results[index] = _with_highest_peak(curves[index], results[index])
            examined[index] = found._replace(power=results[index].pmp)
        elif found.power and results[index].pmp is None:
            results[index] = replace(results[index], pmp=found.power)
    ratings = _ratings(curves, results, examined, sheet) if sheet else [_Rating()] * len(curves)
    completed = []
    for curve, result, found, rating in zip(curves, results, examined, ratings, strict=True):
        refusal, reason = found.fault or (result.refusal, result.reason)
        rated_power = sheet.nameplate * curve.series * curve.parallel if sheet else math.nan
        completed.append(
            _new_result(
                *(result.status, refusal, reason, *_solver_values(result)),
                *(found.isc, found.voc, _fill_factor(found)),
                *_performance(rating, rated_power),
                *_steps(found.steps, rating),
            )
        )
    return completed


def _with_highest_peak(curve: Curve, result: FitResult) -> FitResult:
    """Take Pmp from the highest point: the usual smooth fit cuts off the sharp peaks of a stepped curve."""
    line = outline_of(curve)
    peak = int(np.argmax(line.voltage * line.current))
    vmp = float(line.voltage[peak]) * line.top_voltage * curve.series
    imp = float(line.current[peak]) * line.top_current * curve.parallel
    return replace(result, vmp=vmp, imp=imp, pmp=vmp * imp) if vmp * imp > (result.pmp or 0) else result


def _causes(result: FitResult, found: Examination) -> tuple[float, float, float, bool]:
    """Return Rs, the shunt and `a`, if the model describes the curve; and whether the curve has steps."""
    refusal, diode = found.fault[0] if found.fault else result.refusal, result.diode
    stepped = bool(found.steps and found.steps.number)
    if diode and fit_names_loss(result, refusal):
        return diode.rs, diode.shunt_conductance, diode.a, stepped
    return math.nan, math.nan, math.nan, stepped


def _ratings(
    curves: Sequence[Curve], results: Sequence[FitResult], examined: Sequence[Examination], sheet: Datasheet
) -> list[_Rating]:
    def column(records: Sequence[object], name: str) -> Array:
        return np.array(list(map(attrgetter(name), records)), np.float64)

    power, series, parallel = column(examined, "power"), column(curves, "series"), column(curves, "parallel")
    rs, shunt, a, stepped = np.array(list(map(_causes, results, examined)), np.float64).reshape(-1, 4).T
    # A flawed curve may count no modules. It has no power either, and so gets no rating.
    with np.errstate(all="ignore"):
        cable = column(curves, "cable_resistance") * parallel / series
        ratings = rate_sweeps(
            nameplate_of(sheet),
            power=power / (series * parallel),
            isc=column(examined, "isc") / parallel,
            voc=column(examined, "voc") / series,
            irradiance=column(curves, "irradiance"),
            temperature=column(curves, "temperature"),
            cable=cable,
            series=series,
            rs=rs - cable,
            shunt=shunt,
            a=a,
            stepped=stepped,
        )
    return list(map(_Rating._make, ratings[list(_Rating._fields)].tolist()))


def _fill_factor(found: Examination) -> float | None:
    power, isc, voc = found.power, found.isc, found.voc
    return power / (isc * voc) if power and isc and voc and power < isc * voc else None


def _performance(rating: _Rating, rated_power: float) -> tuple[Any, ...]:
    """Return the fields of a result from `performance` to `pmp_stc`."""
    if not rating.lit:
        return (None,) * 5
    if math.isnan(rating.sensors):
        return rating.curve, None, rating.curve_high, Basis.CURVE, rating.curve * rated_power
    return (
        rating.sensors,
        rating.sensors_low,
        rating.sensors_high,
        Basis.SENSORS,
        rating.sensors * rated_power,
    )


def _steps(steps: Steps | None, rating: _Rating) -> tuple[Any, ...]:
    """Return the fields of a result from `steps` on."""
    if steps is None:
        return ()
    if not steps.number:
        return (0,)
    rated = rating.lit and not math.isnan(rating.curve)
    loss = step_loss(steps.depth, steps.width, 1 - rating.curve) if rated else None
    return steps.number, steps.depth, steps.width, loss
