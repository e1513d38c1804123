"""Runs the checks on a sweep in order, so that a cause which explains the others comes first."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from fitting.kernels.layout import G0
from fitting.performance.rating import (
    BRIGHTEST,
    COLDEST,
    DEAD_SENSOR,
    HOTTEST,
    LIT,
    STRAIGHT_FILL_FACTOR,
    USUAL_TEMPERATURE,
)
from fitting.records import Calibration, Curve, Datasheet, FitResult, FitSettings, Refusal
from fitting.screening import conditions
from fitting.screening.conditions import Ratings
from fitting.screening.examination import Examination
from fitting.screening.form import MOST_NOISE, Fault, coverage_fault, disturbance_fault, find_steps
from fitting.screening.leverage import spike_fault
from fitting.screening.shape import FEWEST_NODES, Shape, measure
from fitting.single_diode.model import key_points
from fitting.solving.batches import Prepared, flaw
from fitting.solving.unscreened import fit_unscreened

# A fit's error, as a share of the photocurrent, beyond the noise. A wrong ideality factor leaves about 1 %.
MOST_RMSE = 0.025
# The standard error of the voltage across Rs, as a share of Voc. A healthy module's Rs takes about 7 %.
MOST_RS_ERROR = 0.035
# Fits may differ from the temperature that the voltage shows by this much.
TEMPERATURE_SLACK = 15.0
# Sunlight warms a cell by at least this many K per W/m², whatever the wind.
LEAST_WARMING = 0.02
# a/Voc: no cell has a sharper knee than its thermal voltage allows, 20 mV at −45 °C, in 1.3 V.
SHARPEST_KNEE = 0.015
DARK = 50.0
# Times the last voltage. A Voc further out is given only for a sweep that passes its knee.
FURTHEST_VOC = 1.1
# A first point with this share of the highest power is at the knee or past it.
PAST_THE_KNEE = 0.97
# Shares of Voc: between the first two starts a partial sweep that cannot miss the peak by much.
EARLIEST_START, LATEST_START, SHORTED = 0.3, 0.6, 0.01
# Without a datasheet or a sensor, good light is this share of the module's current in full sun.
BRIGHT_SHARE = 0.65


def examine(
    curves: Sequence[Curve],
    prepared: Prepared,
    results: Sequence[FitResult],
    datasheet: Datasheet | None,
    settings: FitSettings,
    calibration: Calibration | None,
) -> list[Examination]:
    """Screen each sweep by itself, on all its points, whatever the window.

    The solver's own refusal stands unless a cause is found here. Without a datasheet, the voltage and the
    number of modules go unchecked.
    """
    ratings = conditions.ratings_of(datasheet, calibration) if datasheet else None
    refit = partial(fit_unscreened, datasheet=datasheet, settings=settings, calibration=calibration)
    minimum, examined = settings.min_irradiance, []
    bounds, peaks = pairwise(prepared.raw_offsets.tolist()), prepared.landmarks["highest_i"].tolist()
    for curve, result, (start, end), peak in zip(curves, results, bounds, peaks, strict=True):
        if start == end and flaw(curve):
            found = Examination()
        elif ratings and (plainly_dim := _examine_if_dim(curve, result, peak, ratings, minimum)):
            found = plainly_dim
        else:
            shape = measure(prepared.raw_voltage[start:end], prepared.raw_current[start:end], curve.series)
            if ratings:
                found = _examine(curve, result, shape, ratings, minimum)
            else:
                found = _examine_without_datasheet(curve, result, shape, minimum, calibration)
        if not found.fault and (spike := spike_fault(curve, result, refit)):
            found = found.refused(spike)
        examined.append(found)
    return examined


def _examine_form(
    curve: Curve, result: FitResult, shape: Shape, ratings: Ratings | None
) -> tuple[Fault | None, Examination]:
    """Return any fault in the range that the sweep covers, and what its shape shows."""
    coverage, fault, steps = coverage_fault(curve, shape), disturbance_fault(shape, result), None
    if not fault and shape.nodes >= FEWEST_NODES:
        steps, fault = find_steps(curve, shape, result)
    top_current, top_voltage = shape.top_current * curve.parallel, shape.top_voltage * curve.series
    isc, voc = _isc_and_voc(
        curve, result, trusted=not (coverage or fault) and _temperature_is_possible(result)
    )
    if isc is None or (fault and not 0.97 < isc / (top_current or isc) < 1.15):
        isc = top_current or None
    if voc is None or (fault and not 0.99 * top_voltage < voc < 1.03 * shape.voc * curve.series):
        voc = shape.voc * curve.series or None
    power = (
        None if shape.noise > MOST_NOISE or max(shape.last_power, shape.first_power) > 0.999 else result.pmp
    )
    dead = ratings.irradiance_from(shape.top_current) < DARK if ratings else _is_straight(power, isc, voc)
    if dead and voc != result.voc:
        voc = top_voltage or None  # An instrument's offset, or a leak, has no knee to extrapolate from.
    elif voc and voc > FURTHEST_VOC * top_voltage and not power:
        voc = None
    return coverage, Examination(fault, power, isc, voc, steps)


def _isc_and_voc(curve: Curve, result: FitResult, trusted: bool) -> tuple[float | None, float | None]:
    """Return Isc and Voc as measured, or from a `trusted` fit where the sweep stops short of them."""
    isc, voc = result.isc, result.voc
    if not (isc and voc) and trusted and (diode := result.diode) and diode.saturation_current > 0:
        points = key_points(diode)
        return isc or points.isc * curve.parallel, voc or points.voc * curve.series
    return isc or None, voc or None


def _examine_if_dim(
    curve: Curve, result: FitResult, highest_current: float, ratings: Ratings, minimum: float
) -> Examination | None:
    """Refuse a plainly dim sweep without measuring its shape, since most of a logger's are dim."""
    fitted = result.irradiance
    if fitted is not None and fitted < min(minimum, 0.9 * LIT) and not (curve.irradiance or 0) >= LIT:
        from_peak = ratings.irradiance_from(highest_current)
        if from_peak < DARK and result.voc is None:
            return None
        isc, voc = _isc_and_voc(curve, result, trusted=True)
        if 0.8 * fitted < from_peak < min(minimum, 1.25 * fitted) and not _is_straight(result.pmp, isc, voc):
            return Examination(conditions.light_fault(curve, fitted, minimum), result.pmp, isc, voc)
    return None


def _examine(curve: Curve, result: FitResult, shape: Shape, ratings: Ratings, minimum: float) -> Examination:
    fitted = result.irradiance
    coverage, found = _examine_form(curve, result, shape, ratings)
    # The fit of a misshapen sweep is no guide to the light; its highest current is.
    irradiance = ratings.irradiance_from(shape.top_current)
    if fitted is not None and not (coverage or found.fault) and _temperature_is_possible(result):
        irradiance = fitted
    if (curve.irradiance or 0) >= LIT and _is_open_or_shorted(curve, shape, found, ratings):
        found = found._replace(power=0.0)
    elif shape.nodes >= FEWEST_NODES and shape.first_power > PAST_THE_KNEE:
        found = _with_early_peak(curve, shape, found, ratings)
    dim = conditions.light_fault(curve, irradiance, minimum)
    if dim and not (coverage and _misses_flat_leg(curve, shape, ratings)):
        normal = shape.voc > 0.85 * ratings.voc_at(G0, USUAL_TEMPERATURE)
        normal &= not 0 < (curve.irradiance or 0) < LIT
        if (
            normal
            and found.isc
            and found.voc
            and not found.fault
            and _is_straight(found.power, found.isc, found.voc)
        ):
            dim = conditions.straight_line_fault(found.isc, found.voc)
        return found.refused(dim)
    return found.refused(
        conditions.excess_voltage_fault(curve, shape, ratings, irradiance)
        or conditions.current_fault(curve, irradiance)
        or coverage
        or found.fault
        or conditions.lost_voltage_fault(curve, shape, ratings, irradiance, result.temperature)
        or _temperature_fault(result)
        or _fit_fault(result, shape)
    )


def _is_open_or_shorted(curve: Curve, shape: Shape, found: Examination, ratings: Ratings) -> bool:
    """Tell whether the sweep shows an open circuit (no current) or a short circuit (no voltage)."""
    if found.power and shape.top_voltage > 2 * SHORTED * ratings.voc:
        return False
    highest = _highest_reading(curve, ratings)
    voltages = np.abs(np.extract(np.isfinite(curve.voltage), curve.voltage))
    shorted = highest > LIT / 2 and voltages.size and voltages.max() < SHORTED * ratings.voc
    return bool(shorted or (highest < DEAD_SENSOR and not found.power))


def _with_early_peak(curve: Curve, shape: Shape, found: Examination, ratings: Ratings) -> Examination:
    """Estimate the power and Isc of a partial sweep whose power is highest at its start.

    No curve peaks below half of Voc. So a sweep that starts about there has not missed the peak: a high
    resistance has moved the peak to it, and the curve is a line up to the current that the sun gives.
    """
    start = shape.first_voltage * shape.top_voltage / shape.voc
    if not EARLIEST_START < start < LATEST_START or shape.noise > MOST_NOISE:
        return found
    sensor = curve.irradiance or 0.0
    sun = ratings.isc * (sensor / G0 if LIT <= sensor < BRIGHTEST else 1.0)
    isc = max(min(shape.top_current / (1 - start), sun), shape.top_current)
    power = found.power or shape.top_current * start * shape.voc * curve.series * curve.parallel
    return found._replace(power=power, isc=isc * curve.parallel)


def _is_straight(power: float | None, isc: float | None, voc: float | None) -> bool:
    return bool(power and isc and voc and power < STRAIGHT_FILL_FACTOR * isc * voc)


def _highest_reading(curve: Curve, ratings: Ratings) -> float:
    """Return the irradiance that the largest current, of either sign, implies; infinite with none."""
    readings = np.abs(np.extract(np.isfinite(curve.current), curve.current))
    return ratings.irradiance_from(float(readings.max()) / curve.parallel) if readings.size else np.inf


def _misses_flat_leg(curve: Curve, shape: Shape, ratings: Ratings) -> bool:
    """Tell whether a sweep has some current, but misses the flat leg that would show the irradiance."""
    return not (shape.nodes and shape.first_power < PAST_THE_KNEE) and _highest_reading(curve, ratings) > DARK


def _examine_without_datasheet(
    curve: Curve, result: FitResult, shape: Shape, minimum: float, calibration: Calibration | None
) -> Examination:
    full_sun_current = calibration.isc if calibration else None
    coverage, found = _examine_form(curve, result, shape, None)
    fault, sensor = coverage or found.fault or _fit_fault(result, shape), curve.irradiance
    if sensor is not None and sensor > (0 if fault or result.refusal else DEAD_SENSOR):
        fault = conditions.light_fault(curve, sensor, minimum, "the sensor read") or fault
    elif full_sun_current and (share := shape.top_current / full_sun_current) < BRIGHT_SHARE * minimum / 700:
        reason = (
            f"The current is too low to find Rs: {100 * share:.0f} % of what this module gives in full sun. "
            "The sun was weak, or the module was covered or disconnected."
        )
        fault = Refusal.LOW_LIGHT, reason
    return found.refused(fault)


def _temperature_is_possible(result: FitResult) -> bool:
    """Tell whether the fitted temperature is possible.

    With no measured Voc, a fit can take shade for cold.
    """
    coldest, hottest = COLDEST, HOTTEST + TEMPERATURE_SLACK
    if result.voc is None:
        coldest += LEAST_WARMING * min(result.irradiance or 0, G0)
    return result.temperature is None or coldest < result.temperature < hottest


def _temperature_fault(result: FitResult) -> Fault | None:
    if _temperature_is_possible(result):
        return None
    shade = ", and look for shade" if result.voc is None else ""
    return Refusal.IMPOSSIBLE, (
        "This curve does not fit the module type at any likely temperature. Check the type, its datasheet "
        f"values and the number of modules in series{shade}."
    )


def _fit_fault(result: FitResult, shape: Shape) -> Fault | None:
    if result.rmse and result.rmse > (MOST_RMSE + 2 * shape.noise) * shape.top_current:
        return Refusal.POOR_FIT, (
            f"The fitted curve misses the points by {result.rmse / shape.top_current:.1%} of the current. "
            "Check the module type, or try another method or objective."
        )
    if result.rs_error and result.rs_error * shape.top_current > MOST_RS_ERROR * shape.voc:
        return Refusal.COVERAGE, (
            "There are too few points to find Rs. Sweep with more points, or closer to open circuit."
        )
    if result.accepted and result.a and result.a < SHARPEST_KNEE * shape.voc:
        return Refusal.IMPOSSIBLE, (
            "The knee is sharper than any cell's, so Rs cannot be found. The tracer may have drawn a "
            "straight line where it missed points. Sweep again."
        )
    return None
