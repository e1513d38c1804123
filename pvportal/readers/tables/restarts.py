"""Splits stacked sweeps where the voltage starts over, if no column parts them."""

from itertools import pairwise

import numpy as np

from fitting.records import Array

_JUMP = 0.4
_FEWEST_POINTS = 4


def net_travel(voltage: Array) -> float:
    """Return how far the voltage gets from first to last, if it goes there fairly straight; otherwise 0."""
    if len(voltage) < _FEWEST_POINTS:
        return 0.0
    # A few points from the inside: the ends often hold a stray Isc or Voc, and noise would add up.
    inside = voltage[1:-1] if len(voltage) > 12 else voltage
    steps = np.diff(inside[np.linspace(0, len(inside) - 1, min(16, len(inside))).astype(int)])
    return float(steps.sum()) if abs(steps.sum()) >= 0.7 * np.abs(steps).sum() else 0.0


def _cuts(rising: Array, span: float) -> list[int]:
    cuts = [0]
    for cut in (np.flatnonzero(np.diff(rising) < -_JUMP * span) + 1).tolist():
        if cut - cuts[-1] < _FEWEST_POINTS or len(rising) - cut < _FEWEST_POINTS:
            continue
        # One dropped reading is no new sweep.
        if sorted(rising[cut - 3 : cut])[1] - sorted(rising[cut : cut + 3])[1] > _JUMP * span:
            cuts.append(cut)
    parts = [rising[start:end] for start, end in pairwise([*cuts, len(rising)])]
    whole = [part for part in parts if abs(net_travel(part)) > _JUMP * span]
    # Unsorted points jump about too, but do not fall into orderly runs over the same voltages.
    middles = [np.sort(part)[[len(part) // 4, 3 * len(part) // 4]] for part in whole]
    alike = sum(one[0] < other[1] and other[0] < one[1] for one, other in pairwise(middles))
    return cuts[1:] if 2 * alike >= len(whole) and sum(map(len, whole)) > 0.6 * len(rising) else []


def _with_turns(rising: Array, current: Array, cuts: list[int]) -> list[int]:
    """Move a cut back by one point if the next sweep runs the other way, and the jump is its first step.

    That point is the next sweep's if the voltage turned before it, or if its current fits there better.
    """
    moved = []
    for cut, end in pairwise([*cuts, len(rising)]):
        before, point, after = current[cut - 2 : cut + 1]
        starts_next = rising[cut - 1] <= rising[cut - 2] or abs(point - after) < abs(point - before)
        moved.append(cut - 1 if starts_next and net_travel(rising[cut:end]) < 0 else cut)
    return moved


def restarts(voltage: Array, current: Array) -> list[int]:
    """Return the index of each point at which a new sweep starts."""
    if len(voltage) < 2 * _FEWEST_POINTS:
        return []
    steps = np.abs(voltage[1:] - voltage[:-1])
    # The usual case, quickly: stacked sweeps travel far more than from the first point to the last.
    if np.add.reduce(steps) < 1.7 * abs(voltage.item(-1) - voltage.item(0)):
        return []
    readable = np.flatnonzero(np.isfinite(voltage))
    if len(readable) < 2 * _FEWEST_POINTS:
        return []
    values = np.clip(voltage[readable], -1e100, 1e100)
    ordered = np.sort(values)
    span = float(ordered[-1 - len(values) // 100] - ordered[len(values) // 100])
    if np.abs(np.diff(values)).max() <= _JUMP * span:
        return []
    for rising in (values, -values):
        if cuts := _cuts(rising, span):
            return readable[_with_turns(rising, current[readable], cuts)].tolist()
    return []
