"""One sweep's fit with its workings, for showing to a person."""

import math
from dataclasses import dataclass

from fitting.engine.chain import fit_curve
from fitting.records import Array, Calibration, Curve, Datasheet, Fate, FitResult, FitSettings
from fitting.single_diode.model import KeyPoints, current_at, key_points
from fitting.solving.batches import prepare
from fitting.solving.unscreened import DEFAULTS, settings_for


@dataclass(frozen=True, slots=True, eq=False)
class Inspection:
    """A fit and how it came about. All but `result` is per module: a string's V/series and I/parallel.

    `voltage`, `current` and `fates` are the raw points in their given order. `fitted_voltage` and
    `fitted_current` are the representative points, and `residuals` their current less the model's.
    The slopes are -dV/dI in Ω, measured at each end. What needs a model is None without one.
    """

    result: FitResult
    voltage: Array
    current: Array
    fates: tuple[Fate, ...]
    fitted_voltage: Array
    fitted_current: Array
    residuals: Array | None
    model_points: KeyPoints | None
    slope_at_isc: float | None
    slope_at_voc: float | None


def inspect_curve(
    curve: Curve,
    datasheet: Datasheet | None,
    settings: FitSettings = DEFAULTS,
    calibration: Calibration | None = None,
) -> Inspection:
    """Fit one sweep as `fit_curve` does, and keep what became of each point."""
    result = fit_curve(curve, datasheet, settings, calibration)
    prepared = prepare([curve], settings_for(datasheet, settings))
    diode, fates = result.diode, list(Fate)
    conductance, resistance = (float(prepared.landmarks[name][0]) for name in ("isc_slope", "voc_slope"))
    return Inspection(
        result=result,
        voltage=prepared.raw_voltage,
        current=prepared.raw_current,
        fates=tuple(fates[code] for code in prepared.fates.tolist()),
        fitted_voltage=prepared.voltage,
        fitted_current=prepared.current,
        residuals=prepared.current - current_at(diode, prepared.voltage) if diode else None,
        model_points=key_points(diode) if diode else None,
        slope_at_isc=1 / conductance if conductance > 1e-12 else None,
        slope_at_voc=resistance if math.isfinite(resistance) else None,
    )
