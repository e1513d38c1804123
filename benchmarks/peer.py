"""The usual way to do the same fit: scipy's `least_squares` over pvlib's `i_from_v`.

It is a fair peer: the same model, free parameters and bounds, scaled variables, scipy's default tolerances,
and the published first guess, whose datasheet part is worked out once for all sweeps.
"""

import time
from collections.abc import Callable, Sequence
from functools import cache
from statistics import median

import numpy as np
from pvlib.pvsystem import i_from_v
from scipy.optimize import least_squares

from fitting import Curve, Datasheet, Diode, datasheet_model
from fitting.records import Array

T0 = 298.15
SWEEPS_A_TURN = 100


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


def spread(curves: Sequence[Curve], most: int) -> list[Curve]:
    """A sample from all over a data set."""
    return [curves[k] for k in np.linspace(0, len(curves) - 1, min(most, len(curves)), dtype=int)]


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def side_by_side(
    run: Callable[[], float], curves: Sequence[Curve], datasheet: Datasheet, runs: int = 5
) -> tuple[float, float]:
    """The median of the seconds that `run` returns, and of the peer's for one of the curves.

    A virtual machine's speed comes and goes, so the peer takes a turn before and after each run.
    """
    sample = [(c.voltage / c.series, c.current / c.parallel) for c in spread(curves, SWEEPS_A_TURN)]

    def turn() -> float:
        return cpu_seconds(lambda: [scipy_fit(*points, datasheet) for points in sample]) / len(sample)

    scipy_fit(*sample[0], datasheet)
    ours, peers = [], [turn()]
    for _ in range(runs):
        ours.append(run())
        peers.append(turn())
    return median(ours), median(peers)
