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
    """Convert to the form that the kernels take. Raises ValueError for values that no module can have."""
    photocurrent, saturation, a = float(diode.photocurrent), float(diode.saturation_current), float(diode.a)
    rs, shunt = float(diode.rs), float(diode.shunt_conductance)
    if not (
        math.isfinite(photocurrent + saturation + a + rs + shunt)
        and min(saturation, a) > 0
        and min(photocurrent, rs, shunt) >= 0
    ):
        raise ValueError(f"The saturation current and a must be above zero, and no value negative: {diode}.")
    return photocurrent, math.log(saturation), a, rs, shunt


def _evaluate(function: Callable[[Model, Array], Array], diode: Diode, values: ArrayLike) -> Array:
    array = np.array(values, dtype=np.float64, order="C")
    return function(as_model(diode), array.ravel()).reshape(array.shape)[()]


def current_at(diode: Diode, voltage: ArrayLike) -> Array:
    """Return the model's current (A) at each voltage (V), in the shape of `voltage`.

        I = Iph − I0·(exp((V + I·Rs)/a) − 1) − (V + I·Rs)/Rsh

    The equation is solved exactly, with the Wright omega function.

    Source: Kalliojärvi et al. (2022), equation 1.
    """
    return _evaluate(kernel.currents, diode, voltage)


def voltage_at(diode: Diode, current: ArrayLike) -> Array:
    """Return the model's voltage (V) at each current (A): the inverse of `current_at`.

    Without a shunt, the voltage is -inf above the photocurrent.
    """
    return _evaluate(kernel.voltages, diode, current)


def key_points(diode: Diode) -> KeyPoints:
    """Return the model's Isc and Imp (A), Voc and Vmp (V) and Pmp (W), where d(V·I)/dV = 0."""
    model = as_model(diode)
    vmp, imp = kernel.maximum_power_point(model)
    return KeyPoints(
        kernel.model_current(model, 0.0), kernel.solve_voltage(model, 0.0)[0], imp, vmp, imp * vmp
    )
