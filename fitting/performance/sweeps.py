"""Rates many sweeps at once, by the equation of `rating.py`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fitting.kernels.layout import Table
from fitting.performance.nameplate import Nameplate
from fitting.performance.rating import RATING

_SWEEP = np.dtype(
    [(name, "f8") for name in ("power", "isc", "voc", "irradiance", "temperature", "cable", "series")]
    + [("rs", "f8"), ("shunt", "f8"), ("a", "f8"), ("stepped", "?")]
)


def rate_sweeps(
    plate: Nameplate,
    *,
    power: ArrayLike,
    isc: ArrayLike,
    voc: ArrayLike,
    irradiance: ArrayLike = math.nan,
    temperature: ArrayLike = math.nan,
    cable: ArrayLike = 0.0,
    series: ArrayLike = 1,
    rs: ArrayLike = math.nan,
    shunt: ArrayLike = math.nan,
    a: ArrayLike = math.nan,
    stepped: ArrayLike = False,
) -> Table:
    """Compare each sweep's power with a new module's. Returns a row of `RATING` for each.

    `power` (W), `isc` (A), `voc` (V) and `cable` (Ω) are per module. `irradiance` (W/m²) and `temperature`
    (°C) are the sensors' readings, and `series` is the number of modules in the string. NaN is unknown.
    `rs` (Ω, without the cable), `shunt` (S) and `a` (V) are from a fit of the module, as in `Diode`.
    """
    # Imported here, since numba is slow to load and the web process seldom needs it.
    from fitting.performance.rating_kernel import fill_ratings

    sweeps = np.empty(np.size(power), _SWEEP)
    sweeps["power"], sweeps["isc"], sweeps["voc"] = power, isc, voc
    sweeps["irradiance"], sweeps["temperature"] = irradiance, temperature
    sweeps["cable"], sweeps["series"] = cable, series
    sweeps["rs"], sweeps["shunt"], sweeps["a"], sweeps["stepped"] = rs, shunt, a, stepped
    ratings = np.empty(len(sweeps), RATING)
    fill_ratings(plate, sweeps, ratings)
    return ratings
