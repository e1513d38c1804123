"""Each module's current and voltage against those of the siblings swept nearest to it in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from fitting.verdicts.findings.sensors import LOW_CURRENT, LOW_VOLTAGE
from fitting.verdicts.records import Snapshot
from fitting.verdicts.rules_of_thumb import VOLTAGE_PER_KELVIN, VOLTAGE_PER_LOG_LIGHT

# Up to this many sweeps before and as many after, within this many seconds, are a sweep's neighbours.
EACH_SIDE = 6
NEIGHBOUR_SECONDS = 30 * 60
# No cloud comes and goes in this time, so one such sweep is evidence enough of low current.
SAME_SKY_SECONDS = 10
# Otherwise it takes a sensor that is seen to follow the neighbours, or sweeps in this many different hours,
# each among neighbours whose currents agree to within this fraction.
REPEATS = 3
STEADY_SKY = 0.03
WAVERING_PER_SHORTFALL = 0.07
# Among more modules than this, a sky that was steady for nearly all neighbours all but rules out a cloud.
UNBROKEN_SKY = 10
# An outlier is this many robust standard deviations from the median.
OUTLIER = 4.5
# One substring of a long string is little voltage. Among enough siblings the bar comes down to half of it,
# but not below this many standard deviations, nor below this fraction.
ENOUGH_FOR_SUBSTRINGS = 10
SUBSTRING_OUTLIER = 3.0
LEAST_VOLTAGE = 0.01
# More light makes a module hotter, by about 28 K in full sun: the fraction of Voc this costs per e-fold.
SELF_HEATING = 0.09


@dataclass(frozen=True, slots=True)
class Shortfall:
    """The fraction by which a module falls short of its neighbours, whether that is `low`, and whether the
    weather is ruled out as its cause.
    """

    fraction: float
    sweeps: int
    low: bool
    certain: bool
    # Only an unbroken sky before and after rules the weather out.
    by_clear_sky: bool = False


class Neighbours:
    """Every snapshot's single sweeps in order of time, each with the places of its neighbours."""

    def __init__(self, snapshots: Sequence[Snapshot]) -> None:
        def column(name: str) -> Array:
            return np.array(list(chain.from_iterable(getattr(s, name) for s in snapshots)), dtype=np.float64)

        time, current, voltage = column("times"), column("currents"), column("voltages")
        counts = [len(s.times) for s in snapshots]
        module = np.repeat(np.arange(len(snapshots)), counts)
        timed = np.repeat([not s.date_only for s in snapshots], counts)
        # Ties in time are shuffled by the sweeps' last digits, not by size. Those with only a date keep the
        # order of the modules, in which a crew most likely went.
        ties = np.where(timed, np.sin(1e4 * current + 1e3 * voltage), module)
        order = np.lexsort((voltage, current, ties, time))
        time, self.current, self.voltage = time[order], np.log(current[order]), np.log(voltage[order])
        self.irradiance, self.temperature = column("irradiances")[order], column("temperatures")[order]
        self.hour = (time // 3600).astype(np.intp)
        self.time, self.module, self.timed = time, module[order], timed[order]

        steps = np.concatenate((np.arange(-EACH_SIDE, 0), np.arange(1, EACH_SIDE + 1)))
        places = np.arange(len(time))[:, None] + steps
        self.places = places.clip(0, len(time) - 1)
        gaps = np.abs(time[self.places] - time[:, None])
        others = (places == self.places) & (self.module[self.places] != self.module[:, None])
        self.near = others & (gaps <= NEIGHBOUR_SECONDS)
        self.same_sky = others & (gaps <= SAME_SKY_SECONDS) & self.timed[:, None] & self.timed[self.places]

    def around(self, values: Array, chosen: NDArray[np.bool_]) -> Array:
        """The median of each sweep's chosen neighbours; NaN with fewer than two."""
        lower, upper = _middle_two(np.where(chosen, values[self.places], np.nan))
        # Two neighbours that disagree cannot say which of them is right, so the lower one stands.
        return np.where(chosen.sum(axis=1) > 2, (lower + upper) / 2, lower)

    def _steadiness(self, light: Array) -> Array:
        """A sky that wavers a little cannot explain a large shortfall."""
        return np.fmax(STEADY_SKY, WAVERING_PER_SHORTFALL * (light - self.current))

    def steady(self, light: Array, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Whether most of each sweep's chosen neighbours have about the current `light`."""
        distances = np.abs(self.current[self.places] - light[:, None])
        return _middle_two(np.where(chosen, distances, np.nan))[1] < self._steadiness(light)

    def unbroken_sky(self, light: Array) -> NDArray[np.bool_]:
        """Whether nearly all of each sweep's neighbours have the current `light`."""
        agrees = self.near & (
            np.abs(self.current[self.places] - light[:, None]) < 1.5 * self._steadiness(light)[:, None]
        )
        count = agrees.sum(axis=1)
        # A neighbour or two may be dirty too. The first and last of a visit have neighbours on one side only.
        return (len(np.unique(self.module)) > UNBROKEN_SKY) & (
            count >= np.maximum(5, 0.8 * self.near.sum(axis=1))
        )


def _middle_two(rows: Array) -> tuple[Array, Array]:
    """Each row's lower and upper median, without its NaNs; NaN if fewer than two values are left."""
    ordered, counts = np.sort(rows, axis=1), (~np.isnan(rows)).sum(axis=1)
    ordered[counts < 2] = np.nan
    every = np.arange(len(rows))
    return ordered[every, (counts - 1) // 2], ordered[every, counts // 2]


def shortfalls(snapshots: Sequence[Snapshot]) -> tuple[dict[int, Shortfall], dict[int, Shortfall]]:
    """Current and voltage, by place in `snapshots`, for the modules of which the siblings can tell."""
    if sum(bool(snapshot.times) for snapshot in snapshots) < 3:
        return {}, {}
    sweeps = Neighbours(snapshots)
    light = sweeps.around(sweeps.current, sweeps.near)
    rated = max((snapshot.rated_current or 0.0) for snapshot in snapshots)
    # In weak light, shunts and the horizon set modules apart more than faults do.
    bright = light > (np.log(rated) if rated else np.quantile(sweeps.current, 0.9)) + np.log(0.4)

    current_gap, sure = _current_gaps(sweeps, light)
    currents = _Gaps(sweeps, np.where(bright, current_gap, np.nan), sure, sweeps.unbroken_sky(light))
    voltages = _Gaps(sweeps, _voltage_gaps(sweeps, light, bright), np.ones_like(bright), bright)
    limits = np.full(len(voltages.modules), max(LOW_VOLTAGE, OUTLIER * voltages.spread))
    if len(voltages.modules) >= ENOUGH_FOR_SUBSTRINGS:
        substring = 1 / (3 * np.array([snapshot.series for snapshot in snapshots])[voltages.modules])
        limits = np.clip(substring / 2, max(LEAST_VOLTAGE, SUBSTRING_OUTLIER * voltages.spread), limits)
    return currents.judge(max(LOW_CURRENT, OUTLIER * currents.spread)), voltages.judge(limits)


def _voltage_gaps(sweeps: Neighbours, light: Array, bright: NDArray[np.bool_]) -> Array:
    """How far each sweep's voltage falls short, beyond what irradiance and measured temperature explain."""
    voltage = sweeps.voltage - VOLTAGE_PER_LOG_LIGHT * sweeps.current
    gap = sweeps.around(voltage, sweeps.near) - voltage - SELF_HEATING * np.maximum(sweeps.current - light, 0)
    gap = np.where(bright, gap, np.nan)
    temperature = np.where(np.abs(sweeps.temperature - 30) < 70, sweeps.temperature, np.nan)
    if np.isnan(temperature).all():
        return gap
    explained = VOLTAGE_PER_KELVIN * (temperature - sweeps.around(temperature, sweeps.near))
    known = ~np.isnan(gap + explained)
    if known.sum() < ENOUGH_FOR_SUBSTRINGS:
        return gap
    # Readings get the weight that leaves the siblings most alike: junk gets none.
    weight = min((0.0, 0.25, 0.5, 0.75, 1.0), key=lambda weight: spread((gap - weight * explained)[known]))
    # One wrong reading may excuse a module, but must not accuse it.
    return np.where(known, gap - np.maximum(weight * explained, -LEAST_VOLTAGE / 2), gap)


def _current_gaps(sweeps: Neighbours, light: Array) -> tuple[Array, NDArray[np.bool_]]:
    """How far each sweep's current falls short, and whether a passing cloud is ruled out."""
    plain = light - sweeps.current
    gap = np.where(sweeps.steady(light, sweeps.near), plain, np.nan)
    sure = np.zeros(len(gap), dtype=bool)
    if sweeps.same_sky.any():
        at_once = sweeps.around(sweeps.current, sweeps.same_sky)
        sure = sweeps.steady(at_once, sweeps.same_sky)
        gap = np.where(sure, at_once - sweeps.current, gap)
    plausible = (sweeps.irradiance > 200) & (sweeps.irradiance < 1600)
    response = sweeps.current - np.log(np.where(plausible, sweeps.irradiance, np.nan))
    sensed = sweeps.around(response, sweeps.near) - response if plausible.any() else response
    known = ~np.isnan(sensed)
    # A stuck sensor, or one reading shared by all, explains none of the current's variation.
    if known.any() and spread(response[known]) < min(0.03, 0.6 * spread(sweeps.current[known])):
        # A steady sky is a finer yardstick than one reading, as long as that reading agrees with it.
        noise, steady = spread(sensed[known]), known & ~np.isnan(gap)
        finer = steady.any() and spread(gap[steady]) < noise
        by_sky = sure | (finer & sweeps.unbroken_sky(light) & (np.abs(gap - sensed) < 3 * noise))
        # A wrong reading cannot accuse a module whose current is as high as its neighbours'.
        gap = np.where(known & ~by_sky, np.minimum(sensed, plain + LOW_CURRENT / 2), gap)
        sure = sure | known
    # Times are sometimes rounded, so even an unproven reading is believed if it explains the shortfall.
    return np.where(np.abs(sensed) < LOW_CURRENT / 2, np.minimum(gap, sensed), gap), sure


def spread(values: Array) -> float:
    """A robust standard deviation, widened for a handful, whose median deviation is often far too small."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))) * (1 + 2 / len(values)))


class _Gaps:
    """The sweeps' shortfalls, as logarithms, gathered by module."""

    def __init__(
        self, sweeps: Neighbours, gaps: Array, sure: NDArray[np.bool_], clear: NDArray[np.bool_]
    ) -> None:
        known = ~np.isnan(gaps)
        module, gaps, sure = sweeps.module[known], gaps[known], sure[known]
        ordered = gaps[np.lexsort((gaps, module))]
        self.modules, self.counts = np.unique(module, return_counts=True)
        starts = self.counts.cumsum() - self.counts
        self.typical, self.mostly = (
            ordered[starts + (self.counts - 1) // 2],
            ordered[starts + self.counts // 4],
        )
        hour = sweeps.hour[known]
        order = np.lexsort((hour, module))
        fresh = (np.diff(hour[order], prepend=-1) != 0) | (np.diff(module[order], prepend=-1) != 0)
        hours = np.bincount(module[order], fresh)[self.modules]
        self.certain = (hours >= REPEATS) | (np.bincount(module, sure)[self.modules] == self.counts)
        self.by_clear_sky = ~self.certain & (np.bincount(module, clear[known])[self.modules] == self.counts)
        self.spread = spread(self.typical) if len(self.modules) else 0.0

    def judge(self, limits: Array | float) -> dict[int, Shortfall]:
        """A module is low if three in four of its sweeps fall short by more than its limit."""
        columns: tuple[Any, ...] = (self.modules, -np.expm1(-self.typical), self.counts, self.mostly > limits)
        columns += (self.certain | self.by_clear_sky, self.by_clear_sky)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return {module: Shortfall(*rest) for module, *rest in rows}
