"""Learning a specimen's own ideality factor and STC values from its whole sweeps."""

import statistics
from collections.abc import Iterable, Sequence

from fitting.engine import fit_curves
from fitting.records import Calibration, Curve, Datasheet, FitSettings

ENOUGH_SWEEPS = 10


def calibrate(curves: Sequence[Curve], datasheet: Datasheet) -> Calibration | None:
    results = fit_curves(curves, datasheet, FitSettings(method="five-parameter"))
    idealities = [result.ideality for result in results if result.accepted and result.ideality]
    return Calibration(round(statistics.median(idealities), 2), len(idealities)) if idealities else None


def pool_calibrations(calibrations: Iterable[Calibration | None]) -> Calibration | None:
    known = [calibration for calibration in calibrations if calibration]
    if not known:
        return None
    return Calibration(round(statistics.median(c.ideality for c in known), 2), sum(c.sweeps for c in known))


def choose_calibration(own: Calibration | None, pooled: Calibration | None) -> Calibration | None:
    return own if pooled is None or (own and own.sweeps >= ENOUGH_SWEEPS) else pooled
