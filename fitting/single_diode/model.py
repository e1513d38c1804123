"""The curve of a single-diode model: I = Iph - I0·(exp((V + I·Rs)/a) - 1) - (V + I·Rs)/Rsh."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitting.kernels import diode as kernel
from fitting.kernels.layout import Model
from fitting.records import Array, Diode


class KeyPoints(NamedTuple):
    """Short circuit, open circuit and the maximum power point, in A, V and W."""

    isc: float
    voc: float
    imp: float
    vmp: float
    pmp: float


def as_model(diode: Diode) -> Model:
    """The form that the kernels take. Raises ValueError for values that no module can have."""
    light, dark, a = float(diode.photocurrent), float(diode.saturation_current), float(diode.a)
    rs, shunt = float(diode.rs), float(diode.shunt_conductance)
    if not (math.isfinite(light + dark + a + rs + shunt) and min(dark, a) > 0 and min(light, rs, shunt) >= 0):
        raise ValueError(f"The saturation current and a must be above zero, and no value negative: {diode}.")
    return light, math.log(dark), a, rs, shunt


def _evaluate(function: Callable[[Model, Array], Array], diode: Diode, values: ArrayLike) -> Array:
    array = np.array(values, dtype=np.float64, order="C")
    return function(as_model(diode), array.ravel()).reshape(array.shape)[()]


def current_at(diode: Diode, voltage: ArrayLike) -> Array:
    """The current (A) at each voltage (V), exact to rounding, in the shape of `voltage`."""
    return _evaluate(kernel.currents, diode, voltage)


def voltage_at(diode: Diode, current: ArrayLike) -> Array:
    """The voltage (V) at each current (A). Without a shunt, it is -inf above the photocurrent."""
    return _evaluate(kernel.voltages, diode, current)


def key_points(diode: Diode) -> KeyPoints:
    """The model's Isc, Voc, Imp, Vmp and Pmp."""
    model = as_model(diode)
    vmp, imp = kernel.maximum_power_point(model)
    return KeyPoints(
        kernel.model_current(model, 0.0), kernel.solve_voltage(model, 0.0)[0], imp, vmp, imp * vmp
    )
