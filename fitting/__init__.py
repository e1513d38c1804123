"""Fit the single-diode model to measured current-voltage sweeps. See docs/library.md.

Docstrings cite their sources by author and year; docs/methods.md has the full references.

The names in `__all__` are the public surface. Those that need the compiler load on first use, so that code
which only handles the records does not pay for numba's import.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fitting.records import (
    METHODS,
    OBJECTIVES,
    Basis,
    Calibration,
    Conditions,
    Curve,
    Datasheet,
    Diode,
    Fate,
    FitResult,
    FitSettings,
    Refusal,
    Status,
)

if TYPE_CHECKING:
    from fitting.calibration.specimen import calibrate, choose_calibration, pool_calibrations
    from fitting.engine.chain import fit_curve, fit_curves
    from fitting.engine.inspection import Inspection, inspect_curve
    from fitting.single_diode.datasheets import datasheet_model, move_model
    from fitting.single_diode.model import KeyPoints, current_at, key_points, voltage_at

__all__ = [
    "METHODS",
    "OBJECTIVES",
    "Basis",
    "Calibration",
    "Conditions",
    "Curve",
    "Datasheet",
    "Diode",
    "Fate",
    "FitResult",
    "FitSettings",
    "Inspection",
    "KeyPoints",
    "Refusal",
    "Status",
    "calibrate",
    "choose_calibration",
    "current_at",
    "datasheet_model",
    "fit_curve",
    "fit_curves",
    "inspect_curve",
    "key_points",
    "move_model",
    "pool_calibrations",
    "voltage_at",
]

_LAZY_MODULES = (
    "single_diode.model",
    "single_diode.datasheets",
    "engine.chain",
    "engine.inspection",
    "calibration.specimen",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in _LAZY_MODULES:
                if found := getattr(import_module(f"fitting.{module}"), name, None):
                    globals()[name] = found
                    return found
        raise AttributeError(f"module 'fitting' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
