"""The limits and the result of a rating, which compares a sweep's power with a new module's.

expected power = Pmax₀ · g · (1 + γ·(T − 25 °C)) · (1 + k·ln g) − (g·Imp₀)² · cable,   g = G / 1000 W/m²

`resistors.py` then moves to STC the part of the loss that is no fixed share of the power.
"""

from typing import Any

import numpy as np

from fitting.records import FitResult, Refusal

# A sweep is lit from this irradiance.
LIT = 400.0
# Light at the edge of a cloud can reach about this. At the other end, a sensor is more likely dead, or in
# other units, than right about a sound curve.
BRIGHTEST, DEAD_SENSOR = 1700.0, 20.0
# Cell temperatures that a working module can have, widened by what a type's values can be off.
COLDEST, HOTTEST = -45.0, 95.0
USUAL_TEMPERATURE = 45.0
# 95 % bounds on one reading: a share of the irradiance, and kelvin.
IRRADIANCE_ERROR, TEMPERATURE_ERROR = 0.035, 4.0
# A straight line has a fill factor of 0.25.
STRAIGHT_FILL_FACTOR = 0.37
# The best laboratory cells reach 0.87. A curve with more was cut off at its instrument's limit.
MOST_FILL_FACTOR = 0.88
# A fit's RMSE as a share of the photocurrent. Smooth measured curves have under 0.003, and cracked ones more.
_CLOSE_FIT = 0.007

# NaN is unknown. `curve`, `sensors` and their bounds are performances. `curve_irradiance` and
# `curve_temperature` are what Isc and Voc imply; `irradiance` is the best evidence of it. `current` and
# `voltage` are the factors of the performance that Isc and Voc account for. `to_stc` is the factor in it
# that `resistors.py` gives.
RATING = np.dtype(
    [
        (name, "f8")
        for name in (
            *("curve", "curve_high", "curve_voltage", "curve_irradiance", "curve_temperature"),
            *("sensors", "sensors_low", "sensors_high", "irradiance", "temperature", "current", "voltage"),
            "to_stc",
        )
    ]
    + [("lit", "?"), ("straight", "?")]
)


def believable_temperature(reading: Any) -> Any:
    """Tracers write 0, or a value far out of range, when no sensor is plugged in."""
    return (reading != 0) & (reading > -25) & (reading < 85)


def fit_names_loss(fit: FitResult, refusal: Refusal | None) -> bool:
    """Return whether a fit tells a resistor from a shunt, as one too rough to follow Rs by still may."""
    rough = refusal in (Refusal.LOW_LIGHT, Refusal.STEP, Refusal.KINK)
    return refusal is None or (rough and (fit.rmse or 0.0) < _CLOSE_FIT * (fit.photocurrent or 0.0))


def step_loss(depth: float, width: float, shape_loss: float) -> float:
    """Return the share of the power that steps cost, from the shares of current and voltage that they take.

    The module works either below its steps or with them bypassed, so they cost no more than either.
    """
    return max(min(shape_loss, depth, 1.15 * width), 0.0)
