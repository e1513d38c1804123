"""The order in which a sweep's faults are looked for: the cause that explains the others comes first."""

from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from operator import attrgetter

import numpy as np

from fitting.batches import flaw
from fitting.kernels.layout import G0
from fitting.records import Calibration, Curve, Datasheet, FitResult, FitSettings, Refusal
from fitting.screening import conditions
from fitting.screening.conditions import Ratings
from fitting.screening.form import Fault, coverage_fault, shape_fault
from fitting.screening.leverage import spike_fault
from fitting.screening.shape import Shape, measure
from fitting.unscreened import fit_unscreened

# A fit's error, as a share of the photocurrent, beyond the noise. A wrong ideality factor leaves about 1 %.
MOST_RMSE = 0.025
# The standard error of the voltage across Rs, as a share of Voc. A healthy module's Rs takes about 7 %.
MOST_RS_ERROR = 0.035
# Fits may differ from the temperature that the voltage shows by this much.
TEMPERATURE_SLACK = 15.0
# Sunlight warms a cell by at least this many K per W/m², whatever the wind.
LEAST_WARMING = 0.02
# Below this an irradiance sensor is more likely dead, or in other units, than right about a sound curve.
DEAD_SENSOR = 20.0
DARK = 50.0
# A first point with this share of the highest power is at the knee or past it.
PAST_THE_KNEE = 0.97

# Twice as fast as `dataclasses.replace`, which would cost a dim sweep more than its screening does.
_after_reason = attrgetter(*[field.name for field in fields(FitResult)][3:])


def screen(
    curves: Sequence[Curve],
    results: Sequence[FitResult],
    datasheet: Datasheet | None,
    settings: FitSettings,
    calibration: Calibration | None = None,
) -> list[FitResult]:
    """Return `results`, with `refusal` and `reason` set on each sweep that must not count.

    Each sweep is judged alone, on all its points, whatever the window. The solver's own refusal stands
    unless a cause is found here. Without a datasheet, the voltage and the number of modules go unchecked.
    """
    ratings = conditions.ratings_of(datasheet, calibration) if datasheet else None
    refit = partial(fit_unscreened, datasheet=datasheet, settings=settings, calibration=calibration)
    screened = []
    for curve, result in zip(curves, results, strict=True):
        if flaw(curve):
            fault = None
        elif ratings:
            fault = _fault(curve, result, ratings, settings.min_irradiance)
        else:
            fault = _fault_without_datasheet(curve, result, settings.min_irradiance)
        fault = fault or spike_fault(curve, result, refit)
        screened.append(FitResult(result.status, *fault, *_after_reason(result)) if fault else result)
    return screened


def _fault(curve: Curve, result: FitResult, ratings: Ratings, least: float) -> Fault | None:
    fitted = result.irradiance
    # Most of a logger's sweeps are dim, and need no closer look.
    if fitted is not None and fitted < least:
        from_peak = ratings.irradiance_from(float(np.maximum.reduce(curve.current)) / curve.parallel)
        if 0.8 * fitted < from_peak < min(least, 1.25 * fitted):
            return conditions.light_fault(curve, fitted, least)

    shape = measure(curve)
    coverage = coverage_fault(curve, shape)
    marks = shape_fault(curve, shape)
    # The fit of a misshapen sweep is no guide to the light; its highest current is.
    irradiance = ratings.irradiance_from(shape.top_current)
    if fitted is not None and not (coverage or marks) and _is_possible(result):
        irradiance = fitted
    dim = conditions.light_fault(curve, irradiance, least)
    if dim and not (coverage and _hides_the_light(curve, shape, ratings)):
        return dim
    return (
        conditions.excess_voltage_fault(curve, shape, ratings, irradiance)
        or conditions.current_fault(curve, irradiance)
        or coverage
        or marks
        or conditions.lost_voltage_fault(curve, shape, ratings, irradiance, result.temperature)
        or _temperature_fault(result)
        or _fit_fault(result, shape)
    )


def _hides_the_light(curve: Curve, shape: Shape, ratings: Ratings) -> bool:
    """A sweep that starts past the knee, or has no point that gives power, shows the light only if dark."""
    if shape.nodes and shape.first_power < PAST_THE_KNEE:
        return False
    readings = np.abs(np.extract(np.isfinite(curve.current), curve.current))
    return not readings.size or ratings.irradiance_from(float(readings.max()) / curve.parallel) > DARK


def _fault_without_datasheet(curve: Curve, result: FitResult, least: float) -> Fault | None:
    shape = measure(curve)
    fault = coverage_fault(curve, shape) or shape_fault(curve, shape) or _fit_fault(result, shape)
    sensor = curve.irradiance
    if sensor is not None and sensor > (0 if fault or result.refusal else DEAD_SENSOR):
        return conditions.light_fault(curve, sensor, least, "the sensor read") or fault
    return fault


def _is_possible(result: FitResult) -> bool:
    """Where no measured Voc pins it down, a fit can explain shade by deep cold and a huge Rs."""
    coldest, hottest = conditions.COLDEST, conditions.HOTTEST + TEMPERATURE_SLACK
    if result.voc is None:
        coldest += LEAST_WARMING * min(result.irradiance or 0, G0)
    return result.temperature is None or coldest < result.temperature < hottest


def _temperature_fault(result: FitResult) -> Fault | None:
    if _is_possible(result):
        return None
    shade = ", and look for shade" if result.voc is None else ""
    return Refusal.IMPOSSIBLE, (
        f"The fit needs a cell temperature of {result.temperature:.0f} °C. Check the module type and its "
        f"datasheet values{shade}."
    )


def _fit_fault(result: FitResult, shape: Shape) -> Fault | None:
    if result.rmse and result.rmse > (MOST_RMSE + 2 * shape.noise) * shape.top_current:
        return Refusal.POOR_FIT, (
            f"The fitted curve misses the points by {result.rmse / shape.top_current:.1%} of the current. "
            "Check the module type, or try another method or objective."
        )
    if result.rs_error and result.rs_error * shape.top_current > MOST_RS_ERROR * shape.voc:
        return Refusal.COVERAGE, (
            f"The points leave the series resistance uncertain by {result.rs_error:.2g} Ω. More points, or a "
            "sweep and window that reach closer to open circuit, would settle it."
        )
    return None
