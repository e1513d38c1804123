"""The order in which a sweep's faults are looked for."""

from collections.abc import Sequence
from dataclasses import replace

from fitting.records import Calibration, Curve, Datasheet, FitResult, FitSettings, Refusal


def screen(
    curves: Sequence[Curve],
    results: Sequence[FitResult],
    datasheet: Datasheet | None,
    settings: FitSettings,
    calibration: Calibration | None = None,
) -> list[FitResult]:
    """Return `results` with `refusal` and `reason` set on each sweep that must not count."""
    screened = []
    for curve, result in zip(curves, results, strict=True):
        found = _fault(curve, result, settings)
        screened.append(replace(result, refusal=found[0], reason=found[1]) if found else result)
    return screened


def _fault(curve: Curve, result: FitResult, settings: FitSettings) -> tuple[Refusal, str] | None:
    if result.irradiance is not None and result.irradiance < settings.min_irradiance:
        return Refusal.LOW_LIGHT, f"Too little light: about {result.irradiance:.0f} W/m²."
    if len(curve.voltage) < 12:
        return Refusal.TOO_FEW_POINTS, f"Only {len(curve.voltage)} points."
    if result.rmse and result.photocurrent and result.rmse > 0.02 * result.photocurrent:
        return Refusal.POOR_FIT, "The model does not follow the points."
    if result.temperature is not None and not -45 < result.temperature < 100:
        return Refusal.IMPOSSIBLE, f"The fit needs a cell temperature of {result.temperature:.0f} °C."
    return None
