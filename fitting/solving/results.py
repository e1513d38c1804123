"""Turning the kernels' tables into results, with a reason in plain words for each failure."""

import math
from collections.abc import Sequence

import numpy as np

from fitting.kernels import layout
from fitting.kernels.layout import G0, ZERO_CELSIUS, Table
from fitting.records import Array, Curve, FitResult, Refusal, Status
from fitting.solving.batches import Prepared, flaw

_OUTCOMES: dict[int, tuple[Status, Refusal | None, str]] = {
    layout.SOLVED: (Status.OK, None, ""),
    layout.TOO_FEW_POINTS: (
        Status.BAD_INPUT,
        Refusal.TOO_FEW_POINTS,
        f"A fit needs at least {layout.FEWEST_POINTS} distinct points within the window.",
    ),
    layout.NO_POWER: (Status.BAD_INPUT, Refusal.NO_RESULT, "No point of the sweep gives any power."),
    layout.NO_KNEE: (Status.BAD_INPUT, Refusal.COVERAGE, "The sweep does not pass the maximum power point."),
    layout.NOT_WHOLE: (
        Status.BAD_INPUT,
        Refusal.COVERAGE,
        "This method needs a sweep from short circuit to open circuit. "
        "With a datasheet, the kalliojarvi method fits partial sweeps.",
    ),
    layout.NOT_CONVERGED: (Status.NOT_CONVERGED, Refusal.NO_RESULT, "The fit found no stable result."),
    layout.UNDETERMINED: (
        Status.NOT_CONVERGED,
        Refusal.NO_RESULT,
        "The points say too little about the curve to fit it.",
    ),
    layout.RS_AT_BOUND: (
        Status.AT_BOUND,
        Refusal.NO_RESULT,
        "The best fit would need a series resistance of zero or less.",
    ),
    layout.TEMPERATURE_AT_BOUND: (
        Status.AT_BOUND,
        Refusal.NO_RESULT,
        "No temperature explains this voltage: check the datasheet and the number of modules in series.",
    ),
    layout.OTHER_AT_BOUND: (
        Status.AT_BOUND,
        Refusal.NO_RESULT,
        "The sweep is not shaped like a diode's curve.",
    ),
    layout.UNPHYSICAL: (
        Status.UNPHYSICAL,
        Refusal.NO_RESULT,
        "This method gives a negative resistance, or no answer, for this sweep.",
    ),
}
# These follow the key points in FitResult, in this order.
_FITTED = [name for name in layout.SOLUTION.names or () if layout.SOLUTION[name].kind == "f"]


def _sensor_column(values: list[float | None], lowest: float) -> Array:
    column = np.array([math.nan if value is None else value for value in values], dtype=np.float64)
    return np.where(column > lowest, column, math.nan)


def build_results(
    curves: Sequence[Curve], prepared: Prepared, solutions: Table, identified: bool
) -> list[FitResult]:
    """Unless the conditions were `identified`, which takes a datasheet, they are those of the sensors."""
    marks = prepared.landmarks
    series = np.array([curve.series for curve in curves], dtype=np.float64)
    parallel = np.array([curve.parallel for curve in curves], dtype=np.float64)
    fitted = {name: solutions[name] for name in _FITTED}
    fitted["temperature"] = fitted["temperature"] - ZERO_CELSIUS
    if not identified:
        fitted["irradiance"] = _sensor_column([curve.irradiance for curve in curves], 0.0)
        fitted["temperature"] = _sensor_column([curve.temperature for curve in curves], -ZERO_CELSIUS)
        fitted["shunt_conductance_stc"] = fitted["shunt_conductance"] * G0 / fitted["irradiance"]
    measured = [
        marks["isc"] * parallel,
        marks["voc"] * series,
        marks["imp"] * parallel,
        marks["vmp"] * series,
        marks["pmp"] * series * parallel,
    ]
    numbers = np.column_stack([*measured, *fitted.values()])
    numbers[solutions["outcome"] != layout.SOLVED, len(measured) :] = math.nan
    values = numbers.astype(object)
    values[~np.isfinite(numbers)] = None
    partial = np.isfinite(marks["peak_v"]) & np.isnan(marks["isc"] + marks["voc"])
    columns = (solutions["outcome"], np.diff(prepared.raw_offsets), partial, solutions["iterations"], values)
    return [
        FitResult(*_OUTCOMES[outcome], points, is_partial, iterations, *row)
        if points or not flaw(curve)
        else FitResult(Status.BAD_INPUT, Refusal.NO_RESULT, flaw(curve), int(np.size(curve.voltage)))
        for curve, outcome, points, is_partial, iterations, row in zip(
            curves, *(column.tolist() for column in columns), strict=True
        )
    ]
