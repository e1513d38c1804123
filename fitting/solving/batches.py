"""Packing sweeps into the arrays that the kernels take, and running the kernels on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fitting.kernels import layout
from fitting.kernels.layout import Fates, Integers, Reference, Table, Window
from fitting.kernels.preparation import prepare_sweeps
from fitting.kernels.solution import fit_sweeps, solve_sweeps
from fitting.records import FITTED_METHODS, METHODS, OBJECTIVES, Array, Curve, FitSettings
from fitting.records.windows import parse_window


@dataclass(frozen=True, slots=True, eq=False)
class Prepared:
    """A batch after preparation, per module. Sweep n has `offsets[n]:offsets[n + 1]` of each kind of point.

    `voltage` and `current` are the points to fit; `fates` goes with the raw points, in their given order.
    """

    raw_voltage: Array
    raw_current: Array
    raw_offsets: Integers
    fates: Fates
    voltage: Array
    current: Array
    offsets: Integers
    landmarks: Table


def flaw(curve: Curve) -> str:
    """The reason why a curve cannot be read as points at all, or an empty string."""
    shape = np.asarray(curve.voltage).shape
    if len(shape) != 1 or shape != np.asarray(curve.current).shape:
        return "The sweep does not have one current for each voltage."
    if not (curve.series >= 1 and curve.parallel >= 1):
        return "The numbers of modules in series and in parallel must be at least 1."
    return ""


@cache
def _blank_row(row: np.dtype[np.void]) -> Table:
    return np.array([tuple(np.nan if row[k].kind == "f" else 0 for k in range(len(row.names or ())))], row)


def _blank(row: np.dtype[np.void], count: int) -> Table:
    return _blank_row(row).repeat(count)


def prepare(curves: Sequence[Curve], settings: FitSettings) -> Prepared:
    """Clean, cut and average each sweep, and find its key points. A flawed curve gives no points."""
    none = np.empty(0)
    voltages, currents = [none], [none]
    for curve in curves:
        if flaw(curve):
            voltages.append(none)
            currents.append(none)
        else:
            voltages.append(curve.voltage if curve.series == 1 else np.divide(curve.voltage, curve.series))
            currents.append(
                curve.current if curve.parallel == 1 else np.divide(curve.current, curve.parallel)
            )
    raw_offsets = np.cumsum([len(voltage) for voltage in voltages], dtype=np.int64)
    raw_v, raw_i = np.concatenate(voltages, dtype=np.float64), np.concatenate(currents, dtype=np.float64)
    room = raw_v.size if settings.raw else min(raw_v.size, 2 * layout.BINS * len(curves))
    fates, landmarks = np.zeros(raw_v.size, np.uint8), _blank(layout.LANDMARKS, len(curves))
    voltage, current, offsets = np.empty(room), np.empty(room), np.zeros(len(curves) + 1, np.int64)
    window = Window(*parse_window(settings.window))
    prepare_sweeps(
        raw_v, raw_i, raw_offsets, window, bool(settings.raw), fates, landmarks, voltage, current, offsets
    )
    end = offsets[-1]
    return Prepared(raw_v, raw_i, raw_offsets, fates, voltage[:end], current[:end], offsets, landmarks)


def solve(prepared: Prepared, reference: Reference, settings: FitSettings) -> Table:
    """One row of `layout.SOLUTION` for each prepared sweep."""
    solutions = _blank(layout.SOLUTION, prepared.landmarks.size)
    method = METHODS.index(settings.method)
    sweeps = (prepared.voltage, prepared.current, prepared.offsets, prepared.landmarks, solutions)
    if settings.method in FITTED_METHODS:
        fit_sweeps(method, OBJECTIVES.index(settings.objective), reference, *sweeps)
    else:
        solve_sweeps(method, reference, *sweeps)
    return solutions
