"""Rough rules for irradiance and temperature, for use where no fitted values can be trusted."""

import math
from typing import TypeVar

from fitting.records import Array, Diode

Values = TypeVar("Values", float, Array)

# Fractions of Voc, typical of silicon: lost per kelvin, and gained per e-fold of light.
VOLTAGE_PER_KELVIN = 0.0033
VOLTAGE_PER_LOG_LIGHT = 0.045
# Without a datasheet the irradiance is unknown, so good light is this share of the highest current seen.
BRIGHT_SHARE = 0.65


def heat(log_voltage: Values, log_current: Values) -> Values:
    """Cell temperature in kelvin, up to a constant, from the logarithms of Voc and Isc."""
    return (VOLTAGE_PER_LOG_LIGHT * log_current - log_voltage) / VOLTAGE_PER_KELVIN


def open_circuit_voltage(diode: Diode) -> float:
    """Voc to about 0.01 %, without the cost of solving the model."""
    ideal = diode.a * math.log1p(diode.photocurrent / diode.saturation_current)
    leak = min(diode.shunt_conductance * ideal / diode.photocurrent, 0.9)
    return ideal + diode.a * math.log1p(-leak)


def diode_through(photocurrent: float, voc: float, a: float, rs: float, shunt: float) -> Diode:
    """The model with this Voc. Means of Voc make sense, where means of the saturation current do not."""
    shunt = min(max(shunt, 0.0), 0.9 * photocurrent / voc)
    saturation = (photocurrent - shunt * voc) / math.expm1(min(voc / a, 600.0))
    return Diode(photocurrent, saturation, a, max(rs, 0.0), shunt)
