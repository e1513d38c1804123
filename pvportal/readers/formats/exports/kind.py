"""Tells an inverter's readings from sweeps. Both are voltages and currents with times.

A sweep's points share one time, or follow within seconds, and run from short circuit to open circuit.
Readings are minutes apart, and an inverter holds them near the maximum power point.
"""

from enum import Enum

import numpy as np

from pvportal.readers.formats.exports.rows import Ints, Values
from pvportal.readers.formats.exports.times import DAY

# No monitoring portal exports finer steps than this, in seconds, and no tracer takes this long for a point.
_SLOW = 30
_HOUR = 3600
_MAINS_VOLTAGES = np.array([100, 120, 208, 230, 277, 400, 480])


class Kind(Enum):
    SWEEPS = "sweeps"
    OPERATING = "operating"
    DOUBT = "doubt"


def _near_short_circuit(voltage: Values, current: Values) -> bool:
    """Tell whether much of the strong current flows at a low voltage."""
    strong = current > 0.5 * current.max()
    return bool(strong.any() and np.mean(voltage[strong] < 0.35 * voltage.max()) > 0.1)


def runs_one_way(voltage: Values) -> bool:
    steps = np.sign(np.diff(voltage))
    return bool(len(steps) > 1 and abs(steps.mean()) > 0.7)


def _on_one_curve(starts: Ints, voltage: Values, current: Values) -> bool:
    """Tell whether the rows of each time are a few points of one curve, as three-point readings are."""
    sizes = np.diff(starts, append=len(voltage))
    rows = starts[sizes == sizes.max(), None] + np.arange(sizes.max())
    rows = np.take_along_axis(rows, voltage[rows].argsort(axis=1), 1).T
    return runs_across(voltage[rows], current[rows])


def kind_of(owner: Ints, time: Ints, voltage: Values, current: Values, marked_dc: bool) -> Kind:
    """Judge one pair of columns. `owner` numbers the named devices; `marked_dc` is said by the headings."""
    known = np.isfinite(voltage) & np.isfinite(current)
    order = np.flatnonzero(known)[np.lexsort((time[known], owner[known]))]
    owner, time, voltage, current = owner[order], time[order], np.abs(voltage[order]), np.abs(current[order])
    same = owner[1:] == owner[:-1]
    if not same.any():
        return Kind.OPERATING if marked_dc else Kind.SWEEPS
    step, span = np.median(np.diff(time)[same]), np.ptp(time)
    owners = np.split(np.arange(len(owner)), np.flatnonzero(~same) + 1)[:50]
    swept = 2 * sum(_near_short_circuit(voltage[own], current[own]) for own in owners) > len(owners)
    if step >= _SLOW:
        return Kind.DOUBT if swept and not (marked_dc and span > DAY / 2) else Kind.OPERATING
    if swept or runs_one_way(voltage[owners[0]][:200]):
        return Kind.SWEEPS
    if step > 0:
        if span < _HOUR:
            return Kind.DOUBT if marked_dc else Kind.SWEEPS
        return Kind.OPERATING if marked_dc else Kind.DOUBT
    # Rows share a time. They are a sweep's points, or the readings of inputs that no known column names.
    starts = np.flatnonzero(np.r_[True, ~same | (np.diff(time) > 0)])
    if not marked_dc and _on_one_curve(starts, voltage, current):
        return Kind.SWEEPS
    highest, lowest = np.maximum.reduceat(voltage, starts), np.minimum.reduceat(voltage, starts)
    lit = np.maximum.reduceat(current, starts) > 0.2 * current.max()
    steady = lit.sum() > 2 and np.median(lowest[lit] / highest[lit]) > 0.85
    return Kind.DOUBT if steady or marked_dc else Kind.SWEEPS


def runs_across(voltage: Values, current: Values) -> bool:
    """Tell whether each row's pairs of columns, which are [pair, row], are the points of one sweep."""
    lit = np.isfinite(voltage + current).all(0) & (current.max(0) > 0.2 * np.nanmax(current, initial=0))
    if len(voltage) < 3 or not lit.any():
        return False
    voltage, current = voltage[:, lit], current[:, lit]
    rise = voltage[-1] - voltage[0]
    steady = (np.diff(voltage, axis=0) * rise > 0).all(0) & (np.abs(rise) > 0.02 * voltage.max(0))
    return bool(np.mean(steady & (rise * (current[-1] - current[0]) < 0)) > 0.5)


def is_mains(voltage: Values, current: Values) -> bool:
    """Tell whether a voltage stays at the grid's, even when next to no current flows."""
    live = (voltage > 0) & np.isfinite(current)
    if live.sum() < 20:
        return False
    low, usual, high = np.percentile(voltage[live], (2, 50, 98))
    dim = np.percentile(current[live], 2) < 0.05 * current[live].max()
    return bool(dim and high - low < 0.06 * usual and np.abs(usual / _MAINS_VOLTAGES - 1).min() < 0.06)
