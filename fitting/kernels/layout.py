"""The constants, codes and table rows that the kernels share with their callers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Fates = NDArray[np.uint8]
Table = NDArray[np.void]
Row = Any  # One record of a table; compiled code reads its fields as attributes.
# Photocurrent, ln of the saturation current, a, Rs and shunt conductance.
Model = tuple[float, float, float, float, float]

BOLTZMANN = 1.380649e-23 / 1.602176634e-19  # V/K
ZERO_CELSIUS = 273.15
T0 = 298.15
G0 = 1000.0
BAND_GAP = 1.1397  # eV at T0; the value that reproduces Lappalainen's table.

# Each group is in the order of its names in `fitting.records`.
KALLIOJARVI, LAPPALAINEN, FIVE_PARAMETER, PHANG, TOLEDO, LAMBERT_W, SPR = range(7)
CURRENT, VOLTAGE, CURRENT_VOLTAGE, VOLTAGE_CURRENT = range(4)
KEPT, NOT_A_NUMBER, OUTSIDE_QUADRANT, SPIKE, ABNORMAL, OUTSIDE_WINDOW = range(6)

# How a fit ended.
(
    SOLVED,
    TOO_FEW_POINTS,
    NO_POWER,
    NO_KNEE,
    NOT_WHOLE,
    NOT_CONVERGED,
    UNDETERMINED,
    RS_AT_BOUND,
    TEMPERATURE_AT_BOUND,
    OTHER_AT_BOUND,
    UNPHYSICAL,
) = range(11)

BINS = 50  # Representative points on each side of the maximum power point.
FEWEST_POINTS = 6  # One more than the model has parameters.


class Reference(NamedTuple):
    """What the sensorless methods know of a module at STC. All NaN without a datasheet."""

    isc: float
    voc: float
    alpha: float
    beta: float
    cells: float
    ideality: float


class Window(NamedTuple):
    """The part of a sweep to fit. `left` and `right` are fractions; 1 keeps that whole side."""

    by_power: bool
    left: float
    right: float


def _row(floats: str, integers: str) -> np.dtype[np.void]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


# `peak_*` is the smoothed maximum that divides a sweep into its sides; `vmp`, `imp` and `pmp` are the finer
# key point. `isc_slope` is -dI/dV and `voc_slope` is -dV/dI. `bend_*` is where V¹⁰·I peaks.
# `highest_i` is the highest raw reading, or NaN if one is NaN.
LANDMARKS = _row("isc voc imp vmp pmp isc_slope voc_slope peak_v peak_i bend_v bend_i highest_i", "usable")

SOLUTION = _row(
    "irradiance temperature photocurrent saturation_current a ideality rs shunt_conductance "
    "rs_error shunt_conductance_error photocurrent_error temperature_error rmse area_error "
    "photocurrent_stc shunt_conductance_stc",
    "outcome iterations",
)
