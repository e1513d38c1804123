"""Fitting sweeps: prepare, solve, screen."""

from collections.abc import Sequence

from fitting.records import Calibration, Curve, Datasheet, FitResult, FitSettings
from fitting.screening import screen
from fitting.unscreened import DEFAULTS, fit_unscreened, settings_for


def fit_curves(
    curves: Sequence[Curve],
    datasheet: Datasheet | None,
    settings: FitSettings = DEFAULTS,
    calibration: Calibration | None = None,
) -> list[FitResult]:
    """Prepare, fit and screen sweeps of one module type; one result for each, in their order.

    A result depends on its own sweep alone. A bad sweep never raises: its result has a `refusal` and a
    `reason`. An impossible datasheet raises ValueError. Without one, the fit is five-parameter, and
    irradiance and temperature are those of the sensors.
    """
    results = fit_unscreened(curves, datasheet, settings, calibration)
    return screen(curves, results, datasheet, settings_for(datasheet, settings), calibration)


def fit_curve(
    curve: Curve,
    datasheet: Datasheet | None,
    settings: FitSettings = DEFAULTS,
    calibration: Calibration | None = None,
) -> FitResult:
    """`fit_curves` for one sweep."""
    return fit_curves([curve], datasheet, settings, calibration)[0]
