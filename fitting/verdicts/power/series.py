"""A module's performance, sweep by sweep and day by day, from the single sweeps that its days keep."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fitting.performance import rating
from fitting.performance.nameplate import Nameplate, nameplate_of, typical_nameplate
from fitting.performance.sweeps import rate_sweeps
from fitting.records import Array, Datasheet
from fitting.verdicts.days.history import History, Places
from fitting.verdicts.days.summary import UNSTEADY
from fitting.verdicts.power import trust
from fitting.verdicts.power.faint_lines import lines_of_a_shunt

Mask = NDArray[np.bool_]

# A sweep that is this much below the day's best has met shade, or a cloud that the sensor did not.
BEST_GROUP = 0.08
_LATEST = 16
# Without a datasheet or a sensor, the best light of the first days is taken to be this.
_GOOD_LIGHT = 950.0
# No sound module of any technology has a lower fill factor.
LOWEST_FILL_FACTOR = 0.52
_COLUMNS = ("power", "isc", "voc", "irradiance", "temperature", "cable", "series")
_POWER, _ISC, _VOC, _IRRADIANCE, _TEMPERATURE, _CABLE, _SERIES = range(len(_COLUMNS))


def _rate(plate: Nameplate, table: Array) -> NDArray[np.void]:
    return rate_sweeps(plate, **dict(zip(_COLUMNS, table.T, strict=True)))


@dataclass(frozen=True, slots=True, eq=False)
class Rated:
    """Sweeps in order of time, with their ratings and the ordinal of each one's day."""

    sweeps: NDArray[np.void]
    ratings: NDArray[np.void]
    day: Places
    by_sensors: bool

    @property
    def performance(self) -> Array:
        return self.ratings["sensors" if self.by_sensors else "curve"]

    def best_of_each_day(self, values: Array, among: Mask) -> Places:
        """The place of the middle one of each day's best sweeps. Unsteady ones serve only if all are."""
        among = among & np.isfinite(values)
        steady = among & (self.sweeps["marks"] & UNSTEADY == 0)
        places = np.flatnonzero(steady if steady.any() else among)
        if len(places) < 2:
            return places
        places = places[np.lexsort((values[places], self.day[places]))]
        values, day = values[places], self.day[places]
        ends = np.append(np.flatnonzero(day[1:] != day[:-1]), len(day) - 1)
        counts = ends - np.append(-1, ends[:-1])
        # One reading too high must not outvote the day's others.
        top = np.repeat(values[ends - (counts >= 4)], counts)
        best = np.add.reduceat((values >= (1 - BEST_GROUP) * top).astype(np.intp), ends - counts + 1)
        return places[ends - (best - 1) // 2]


class PowerSeries:
    """`day` and `lit` have an entry for each sweep whose power is known."""

    def __init__(self, history: History, datasheet: Datasheet | None, baseline_days: int) -> None:
        sweeps, rows = history.all_moments
        order = np.lexsort((sweeps["power"], sweeps["time"], rows))
        order = order[~np.isnan(sweeps["power"][order])]
        self.sweeps, rows = sweeps[order], rows[order]
        self.day = history.every_day[rows]
        self._table = np.empty((len(order), 7))
        for column, name in enumerate(("power", "current", "voltage", "irradiance", "temperature")):
            self._table[:, column] = self.sweeps[name]
        self._table[:, _CABLE] = history.table["cable"][rows]
        self._table[:, _SERIES] = history.table["series"][rows]
        self.plate = nameplate_of(datasheet) if datasheet else self._own_nameplate(baseline_days)
        self.ratings = _rate(self.plate, self._table)
        if (weak_light := lines_of_a_shunt(history, self.sweeps, self.ratings, self.day)).any():
            self._table[weak_light, _POWER] = math.nan
            self.ratings = _rate(self.plate, self._table)
        self.lit: Mask = self.ratings["lit"]
        self._spans: dict[tuple[int, int], Rated] = {}

    def between(self, first: int, last: int) -> Rated:
        """The sweeps of these days, rated without any sensor that they contradict."""
        start, stop = self.day.searchsorted((first, last + 1)).tolist()
        if (start, stop) not in self._spans:
            self._spans[start, stop] = self._rate_span(slice(start, stop))
        return self._spans[start, stop]

    def _rate_span(self, span: slice) -> Rated:
        sweeps, ratings = self.sweeps[span], self.ratings[span]
        for column, contradicted in (
            (_IRRADIANCE, trust.irradiance_contradicted),
            (_TEMPERATURE, trust.temperature_contradicted),
        ):
            lit = np.flatnonzero(ratings["lit"])
            # A sensor that has just failed is outvoted by the weeks before.
            spans = (lit, lit[-_LATEST:]) if len(lit) > _LATEST else (lit,)
            if len(lit) >= trust.FEWEST_SWEEPS and any(contradicted(sweeps[at], ratings[at]) for at in spans):
                table = self._table[span].copy()
                table[:, column] = math.nan
                ratings = _rate(self.plate, table)
                break
        lit = ratings["lit"]
        sensed = lit & ~np.isnan(ratings["sensors"])
        days = self.day[span]
        # The latest lit day decides, since a sensor may have been brought along or left at home.
        by_sensors = bool(sensed.any() and days[sensed][-1] == days[lit][-1])
        return Rated(sweeps, ratings, days, by_sensors)

    def _own_nameplate(self, baseline_days: int) -> Nameplate:
        """A nameplate for a module with no type, by which its first bright sweeps have a performance of 1."""
        table = self._table[self._table[:, _POWER] > 0]
        if not len(table):
            return typical_nameplate(1.0, 1.0, 1.0)
        day, current = self.day[self._table[:, _POWER] > 0], table[:, _ISC]
        first = day <= day[np.argmax(current > 0.3 * current.max())] + baseline_days - 1
        table = table[first & (current >= 0.8 * current[first].max())]
        power, isc, voc, irradiance, temperature = table.T[:5]
        sensed = (irradiance > rating.LIT / 2) & (irradiance < rating.BRIGHTEST)
        suns = np.where(sensed, irradiance, _GOOD_LIGHT * isc / isc.max()) / 1000
        warmth = (
            np.where(rating.believable_temperature(temperature), temperature, rating.USUAL_TEMPERATURE) - 25
        )
        usual = typical_nameplate(1.0, 1.0, 1.0)
        at_stc = (
            np.maximum(power, LOWEST_FILL_FACTOR * isc * voc) / suns / (1 + usual.gamma * warmth),
            isc / suns / (1 + usual.alpha * warmth),
            voc / (1 + usual.beta * warmth + usual.knee * np.log(suns)),
        )
        return typical_nameplate(*np.median(at_stc, axis=1).tolist())
