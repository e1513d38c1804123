"""A fitted sweep as a line of JSON or of a table."""

import math
from collections.abc import Sequence
from typing import Any

from pydantic_core import to_json

from fitting import Calibration, FitResult
from pvportal.offline.console import printable
from pvportal.readers import RawSweep

# Field, heading, decimals.
_COLUMNS = (
    ("isc", "Isc A", 3),
    ("voc", "Voc V", 2),
    ("pmp", "Pmp W", 2),
    ("irradiance", "G W/m²", 0),
    ("temperature", "T °C", 1),
    ("rs", "Rs Ω", 4),
    ("rs_error", "± Ω", 4),
    ("rsh", "Rsh Ω", 0),
    ("rmse", "RMSE A", 4),
    ("performance", "Perform.", 3),
)
_WIDTH = 8
HEADING = " ".join(f"{heading:>{_WIDTH}}" for _, heading, _ in _COLUMNS) + "  Sweep"


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _fields(sweep: RawSweep, result: FitResult) -> dict[str, Any]:
    return {
        "file": sweep.file,
        "module": sweep.module,
        "time": sweep.time.isoformat() if sweep.time else None,
        "points": result.points,
        "isc": result.isc,
        "voc": result.voc,
        "pmp": result.pmp,
        "measured_irradiance": _finite(sweep.irradiance),
        "measured_temperature": _finite(sweep.temperature),
        "irradiance": result.irradiance,
        "temperature": result.temperature,
        "photocurrent": result.photocurrent,
        "saturation_current": result.saturation_current,
        "ideality": result.ideality,
        "a": result.a,
        "rs": result.rs,
        "rs_error": result.rs_error,
        "rsh": _finite(1 / result.shunt_conductance) if result.shunt_conductance else None,
        "rmse": result.rmse,
        "status": result.status,
        "accepted": result.accepted,
        "refusal": result.refusal,
        "reason": result.reason or None,
        "performance": result.performance,
        "performance_low": result.performance_low,
        "performance_high": result.performance_high,
        "performance_basis": result.performance_basis,
        "pmp_stc": result.pmp_stc,
        "fill_factor": result.fill_factor,
        "steps": result.steps,
    }


def json_line(sweep: RawSweep, result: FitResult, **more: Any) -> str:
    # Several times as fast as `json`, whose time goes to writing floats.
    fields = _fields(sweep, result)
    fields.update(more)
    return to_json(fields, ensure_ascii=True).decode()


def table_line(sweep: RawSweep, result: FitResult) -> str:
    fields = _fields(sweep, result)
    if result.shunt_conductance == 0:
        fields["rsh"] = math.inf
    cells = [
        f"{'-':>{_WIDTH}}" if fields[name] is None else f"{fields[name]:{_WIDTH}.{decimals}f}"
        for name, _, decimals in _COLUMNS
    ]
    place = sweep.file if sweep.time or sweep.line is None else f"{sweep.file}:{sweep.line}"
    label = " ".join(filter(None, (place, sweep.module, fields["time"])))
    line = f"{' '.join(cells)}  {label}{'' if result.accepted else f'  Not usable for Rs: {result.reason}'}"
    return printable(line)


def describe_calibration(module: str | None, calibration: Calibration | None, borrowed: bool) -> str:
    subject = f"{module}: " if module else ""
    if calibration is None:
        return f"{subject}Not calibrated: no sweep is whole, well lit and well shaped."
    values: Sequence[tuple[str, float | None, str]] = (
        ("ideality", calibration.ideality, ""),
        ("Isc", calibration.isc, " A"),
        ("Voc", calibration.voc, " V"),
        ("α", calibration.alpha_isc, " A/K"),
        ("β", calibration.beta_voc, " V/K"),
    )
    known = ", ".join(f"{name} {value:.4g}{unit}" for name, value, unit in values if value is not None)
    sweeps = f"{calibration.sweeps} sweep{'s' * (calibration.sweeps != 1)}"
    return f"{subject}Calibrated on {sweeps}{' of all the modules' * borrowed}: {known}."
