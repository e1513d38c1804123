"""Fitting sweeps: prepare, solve, screen, and measure the performance."""

from collections.abc import Sequence

from fitting.engine.completion import complete
from fitting.records import Calibration, Curve, Datasheet, FitResult, FitSettings
from fitting.screening import examine
from fitting.solving.unscreened import DEFAULTS, prepare_and_fit, settings_for


def fit_curves(
    curves: Sequence[Curve],
    datasheet: Datasheet | None,
    settings: FitSettings = DEFAULTS,
    calibration: Calibration | None = None,
) -> list[FitResult]:
    """Prepare, fit, screen and rate sweeps of one module type; one result for each, in their order.

    A result depends on its own sweep alone. A bad sweep never raises: its result has a `refusal` and a
    `reason`. An impossible datasheet raises ValueError. Without one, the fit is five-parameter, and
    irradiance and temperature are those of the sensors.
    """
    prepared, results = prepare_and_fit(curves, datasheet, settings, calibration)
    examined = examine(curves, prepared, results, datasheet, settings_for(datasheet, settings), calibration)
    return complete(curves, results, examined, datasheet)


def fit_curve(
    curve: Curve,
    datasheet: Datasheet | None,
    settings: FitSettings = DEFAULTS,
    calibration: Calibration | None = None,
) -> FitResult:
    """`fit_curves` for one sweep."""
    return fit_curves([curve], datasheet, settings, calibration)[0]
