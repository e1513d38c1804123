"""Preparing and fitting sweeps, before they are screened."""

from collections.abc import Sequence
from dataclasses import replace

from fitting.records import (
    DATASHEET_METHODS,
    WHOLE_SWEEP,
    Calibration,
    Curve,
    Datasheet,
    FitResult,
    FitSettings,
)
from fitting.single_diode.datasheets import reference_for
from fitting.solving.batches import Prepared, prepare, solve
from fitting.solving.results import build_results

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
