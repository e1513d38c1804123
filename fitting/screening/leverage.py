"""Finds a spike among the last points of a coarse sweep, which only the fit can tell from a bend."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fitting.records import Curve, FitResult, Refusal
from fitting.screening.form import Fault

# With more points, preparation finds the spike from its neighbours.
MOST_POINTS = 120
LAST_POINTS = 4
# Only a fit with this RMSE, as a share of the photocurrent, and this error, as a share of Rs, is refitted.
LEAST_RMSE, LEAST_RS_ERROR = 0.003, 0.025
# The point is a spike if the RMSE falls by this factor without it, and matters if Rs moves by this share.
RMSE_FALL, RS_SHIFT = 2.5, 0.07


def spike_fault(
    curve: Curve, result: FitResult, refit: Callable[[Sequence[Curve]], list[FitResult]]
) -> Fault | None:
    """Fit again without each of the points of highest voltage in turn."""
    rs, rmse = result.rs, result.rmse
    if not (rs and rmse and result.accepted) or result.points > MOST_POINTS:
        return None
    if rmse < LEAST_RMSE * (result.photocurrent or 0) or (result.rs_error or 0) < LEAST_RS_ERROR * rs:
        return None
    voltage, current = np.asarray(curve.voltage, np.float64), np.asarray(curve.current, np.float64)
    order = np.lexsort((current, voltage))
    last = order[np.isfinite(voltage + current)[order]][-LAST_POINTS:]
    without = [replace(curve, voltage=np.delete(voltage, k), current=np.delete(current, k)) for k in last]
    fits = [(fit.rmse, fit.rs) for fit in refit(without) if fit.rmse is not None and fit.rs is not None]
    best_rmse, best_rs = min(fits, default=(rmse, rs))
    if best_rmse * RMSE_FALL > rmse or abs(rs - best_rs) < RS_SHIFT * best_rs:
        return None
    return Refusal.POOR_FIT, (
        f"One stray point near open circuit moves the series resistance from {best_rs:.3f} to {rs:.3f} Ω. "
        "Sweep again, with more points if the tracer allows."
    )
