"""The usual way to do the same fit: scipy's `least_squares` over pvlib's `i_from_v`.

It is a fair peer: the same model, free parameters and bounds, scaled variables, scipy's default tolerances,
and the published first guess, whose datasheet part is worked out once for all sweeps.
"""

from functools import cache

import numpy as np
from pvlib.pvsystem import i_from_v
from scipy.optimize import least_squares

from fitting import Datasheet, Diode, datasheet_model
from fitting.records import Array

T0 = 298.15


@cache
def _new_module(datasheet: Datasheet) -> Diode:
    return datasheet_model(datasheet)


def scipy_fit(voltage: Array, current: Array, datasheet: Datasheet) -> float:
    """Rs of one module's sweep by Kalliojärvi's method, with the error in current on the points given."""
    new = _new_module(datasheet)

    def errors(free: Array) -> Array:
        photocurrent, t, rs, shunt = free
        a = new.a * t / T0
        suns = photocurrent / (datasheet.isc + datasheet.alpha_isc * (t - T0))
        voc = datasheet.voc + datasheet.beta_voc * (t - T0) + a * np.log(suns)
        saturation = (photocurrent - voc * shunt) / np.expm1(voc / a)
        return i_from_v(voltage, photocurrent, saturation, rs, 1 / shunt, a) - current

    imp = current[np.argmax(voltage * current)]
    start = [imp * datasheet.isc / datasheet.imp, T0, new.rs, max(new.shunt_conductance, 1e-4)]
    with np.errstate(all="ignore"):
        fit = least_squares(
            errors, start, bounds=([0, 120, 0, 0], [np.inf, 600, np.inf, np.inf]), x_scale="jac"
        )
    return float(fit.x[2])
