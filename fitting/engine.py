"""Fitting sweeps: prepare, solve, screen."""

from collections.abc import Sequence
from dataclasses import replace

from fitting.batches import Prepared, prepare, solve
from fitting.datasheets import reference_for
from fitting.records import (
    DATASHEET_METHODS,
    WHOLE_SWEEP,
    Calibration,
    Curve,
    Datasheet,
    FitResult,
    FitSettings,
)
from fitting.results import build_results

DEFAULTS = FitSettings()


def settings_for(datasheet: Datasheet | None, settings: FitSettings) -> FitSettings:
    """The settings that apply: without a datasheet, a method that needs one gives way to five-parameter."""
    if datasheet is None and settings.method in DATASHEET_METHODS:
        return replace(settings, method="five-parameter", window=WHOLE_SWEEP)
    return settings


def prepare_and_fit(
    curves: Sequence[Curve],
    datasheet: Datasheet | None,
    settings: FitSettings,
    calibration: Calibration | None,
) -> tuple[Prepared, list[FitResult]]:
    """The prepared points, and the results before screening."""
    settings = settings_for(datasheet, settings)
    reference = reference_for(datasheet, calibration, settings.method)
    prepared = prepare(curves, settings)
    return prepared, build_results(
        curves, prepared, solve(prepared, reference, settings), datasheet is not None
    )


def fit_unscreened(
    curves: Sequence[Curve],
    datasheet: Datasheet | None,
    settings: FitSettings = DEFAULTS,
    calibration: Calibration | None = None,
) -> list[FitResult]:
    """As `fit_curves`, but a sweep is refused only when the solver has no result."""
    return prepare_and_fit(curves, datasheet, settings, calibration)[1]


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
    from fitting.screening import screen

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
