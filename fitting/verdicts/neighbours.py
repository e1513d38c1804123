"""Each module's current and voltage against those of the siblings swept nearest to it in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from fitting.verdicts.history import Places
from fitting.verdicts.physics import VOLTAGE_PER_LOG_LIGHT
from fitting.verdicts.records import Snapshot
from fitting.verdicts.sensors import LOW_CURRENT, LOW_VOLTAGE

# Up to this many sweeps before and as many after, within this many seconds, are a sweep's neighbours.
EACH_SIDE = 6
REACH_SECONDS = 30 * 60
# No cloud comes and goes in this time, so one such sweep is evidence enough of low current.
SAME_SKY_SECONDS = 10
# Otherwise it takes this many sweeps, or a sensor that is seen to follow the neighbours.
REPEATS = 4
OUTLIER = 4.5


@dataclass(frozen=True, slots=True)
class Shortfall:
    """The fraction by which a module falls short of its neighbours, and whether that is a finding."""

    fraction: float
    sweeps: int
    low: bool


class _Sweeps:
    """Every snapshot's single sweeps in order of time, each with the places of its neighbours."""

    def __init__(self, snapshots: Sequence[Snapshot]) -> None:
        def column(name: str) -> Array:
            return np.array(list(chain.from_iterable(getattr(s, name) for s in snapshots)), dtype=np.float64)

        time, current, voltage = column("times"), column("currents"), column("voltages")
        # Ties in time are shuffled by the sweeps' last digits: not by size, nor by the order of the modules.
        order = np.lexsort((voltage, current, np.sin(1e4 * current + 1e3 * voltage), time))
        time, self.current, self.voltage = time[order], np.log(current[order]), np.log(voltage[order])
        self.irradiance = column("irradiances")[order]
        self.module = np.repeat(np.arange(len(snapshots)), [len(s.times) for s in snapshots])[order]

        steps = np.concatenate((np.arange(-EACH_SIDE, 0), np.arange(1, EACH_SIDE + 1)))
        places = np.arange(len(time))[:, None] + steps
        self.places = places.clip(0, len(time) - 1)
        gaps = np.abs(time[self.places] - time[:, None])
        others = (places == self.places) & (self.module[self.places] != self.module[:, None])
        self.near = others & (gaps <= REACH_SECONDS)
        self.same_sky = others & (gaps <= SAME_SKY_SECONDS)

    def around(self, values: Array, chosen: NDArray[np.bool_]) -> Array:
        """The median of each sweep's chosen neighbours, the lower one of two; NaN with fewer than two."""
        ordered = np.sort(np.where(chosen, values[self.places], np.nan), axis=1)
        counts = (~np.isnan(ordered)).sum(axis=1)
        middle = ordered[np.arange(len(values)), np.maximum(counts - 1, 0) // 2]
        return np.where(counts >= 2, middle, np.nan)


def shortfalls(snapshots: Sequence[Snapshot]) -> tuple[dict[int, Shortfall], dict[int, Shortfall]]:
    """Current and voltage, by place in `snapshots`, for the modules of which the siblings can tell."""
    if sum(bool(snapshot.times) for snapshot in snapshots) < 3:
        return {}, {}
    sweeps = _Sweeps(snapshots)
    light = sweeps.around(sweeps.current, sweeps.near)
    rated = max((snapshot.rated_current or 0.0) for snapshot in snapshots)
    # In weak light, shunts and the horizon set modules apart more than faults do.
    bright = light > (np.log(rated) if rated else np.quantile(sweeps.current, 0.9)) + np.log(0.4)

    voltage = sweeps.voltage - VOLTAGE_PER_LOG_LIGHT * sweeps.current
    voltage_gap = np.where(bright, sweeps.around(voltage, sweeps.near) - voltage, np.nan)
    voltages = _judge(sweeps.module, voltage_gap, np.ones_like(bright), LOW_VOLTAGE)
    current_gap, sure = _current_gaps(sweeps, light)
    currents = _judge(sweeps.module, np.where(bright, current_gap, np.nan), sure, LOW_CURRENT)
    return currents, voltages


def _current_gaps(sweeps: _Sweeps, light: Array) -> tuple[Array, NDArray[np.bool_]]:
    """How far each sweep's current falls short, and whether a passing cloud is ruled out."""
    gap = light - sweeps.current
    sure = np.zeros(len(gap), dtype=bool)
    plausible = (sweeps.irradiance > 200) & (sweeps.irradiance < 1600)
    if plausible.any():
        response = sweeps.current - np.log(np.where(plausible, sweeps.irradiance, np.nan))
        sensed = sweeps.around(response, sweeps.near) - response
        known = ~np.isnan(sensed)
        # A stuck sensor, or one reading shared by all, explains none of the current's variation.
        if known.any() and _spread(response[known]) < min(0.03, 0.6 * _spread(sweeps.current[known])):
            # A wrong reading cannot accuse a module whose current is as high as its neighbours'.
            gap, sure = np.where(known, np.minimum(sensed, gap + LOW_CURRENT / 2), gap), known
    if sweeps.same_sky.any():
        at_once = sweeps.around(sweeps.current, sweeps.same_sky) - sweeps.current
        known = ~np.isnan(at_once)
        gap, sure = np.where(known, at_once, gap), sure | known
    return gap, sure


def _spread(values: Array) -> float:
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


def _judge(module: Places, gaps: Array, sure: NDArray[np.bool_], least: float) -> dict[int, Shortfall]:
    """A module is low if three in four sweeps fall short by `least`, and by more than the others' spread."""
    known = ~np.isnan(gaps)
    module, gaps, sure = module[known], gaps[known], sure[known]
    order = np.lexsort((gaps, module))
    modules, starts, counts = np.unique(module[order], return_index=True, return_counts=True)
    if not len(modules):
        return {}
    typical, mostly = gaps[order][starts + (counts - 1) // 2], gaps[order][starts + counts // 4]
    told = (counts >= REPEATS) | (np.bincount(module, sure)[modules] == counts)
    low = (-np.expm1(-mostly) > least) & (typical > OUTLIER * _spread(typical))
    columns = (modules, -np.expm1(-typical), counts, low)
    return {row[0]: Shortfall(*row[1:]) for row in zip(*(c[told].tolist() for c in columns), strict=True)}
