"""The single sweeps of several strings as one table, each rated against the nameplate."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from fitting.performance.nameplate import nameplate_of, typical_nameplate
from fitting.performance.rating import DEAD_SENSOR, believable_temperature
from fitting.performance.sweeps import rate_sweeps
from fitting.records import Array, Datasheet
from fitting.verdicts.arrays import Indices, Mask, first_rows, last_rows, latest, quantile_by, starts_of, take
from fitting.verdicts.days.history import MEMORY_DAYS, logged_days
from fitting.verdicts.days.moments import TRACER_OFFSET
from fitting.verdicts.days.summary import DATE_ONLY, HEAD, HEAD_DTYPE, MOMENT_DTYPE, UNSTEADY
from fitting.verdicts.sky.sensors import believed_readings
from fitting.verdicts.strings import StringHistory

# Without a datasheet, a string's brightest sweep is taken to be in this many suns. Its highest Voc is taken
# to be this many times that at STC, as with cells at 10 °C, so that no summer looks like lost voltage.
BRIGHTEST_SUNS, _HIGHEST_VOC = 0.95, 1.048
# No sound module of any technology has a lower fill factor: NREL's amorphous one has 0.57 at worst.
LOWEST_FILL_FACTOR = 0.52
# A straight line up to this irradiance (W/m²) may be a sound module's shunt at dusk, whose conductance the
# fits of bright sweeps give to within this factor.
_DUSK, _SHUNT_MARGIN = 70.0, 1.7


class Sweeps:
    """Each array has a row for each sweep, by string and then by time. Values are per module.

    `irradiance` and `temperature` are the readings that nothing contradicts. `ratings` rest on them.
    """

    def __init__(self, strings: Sequence[StringHistory], datasheet: Datasheet | None) -> None:
        self.strings, self.datasheet = strings, datasheet
        moments, days = self._unpack(list(chain.from_iterable(each.days for each in strings)))
        self.string: Indices = self.string_of_day[days]
        self.day: Indices = self.days["day"][days].astype(np.intp)
        self.logged: Mask = self.day_is_logged[days]
        self.series: Array = self.days["series"][days].astype(np.float64)
        self.cable: Array = self.days["cable"][days].astype(np.float64)
        self.time: Array = moments["time"]
        self.hour, self.steps = moments["hour"], moments["steps"]
        self.current, self.voltage, self.power, self.depth, self.width, irradiance, temperature = (
            moments[name].astype(np.float64)
            for name in ("current", "voltage", "power", "depth", "width", "irradiance", "temperature")
        )
        self.steady: Mask = moments["marks"] & UNSTEADY == 0
        self.timed: Mask = moments["marks"] & DATE_ONLY == 0
        # Each sweep's string's first row, and its first row since the string was last worked on.
        self.first = first_rows(starts_of(self.string))
        self.first_since_work = first_rows(starts_of(self.string, self._jobs_before()))
        # The first and last row of its string's day. Work on the string divides a day.
        new_day = starts_of(self.first_since_work, self.day)
        self.first_of_day, self.last_of_day = first_rows(new_day), last_rows(new_day)
        self.thermometer = temperature
        # Each sweep's last day with a fit since any work, or -1. That fit says what causes a loss of shape.
        fitted = latest(self.days["a"] > 0)[days]
        self._fitted_day = np.where(fitted >= days[self.first_since_work], fitted, -1)
        self._rate(irradiance, temperature)
        self._note_last_days()

    def _note_last_days(self) -> None:
        """Note, by string, its last day and for how many days up to then it has had no current at all."""
        self.last_day, self.days_without_current = np.zeros((2, len(self.strings)), np.intp)
        self.last_day[self.string_of_day] = self.days["day"]
        first = first_rows(starts_of(self.string_of_day))
        had_current = latest(self.days["peak"] > TRACER_OFFSET, first)
        self.days_without_current[self.string_of_day] = np.arange(len(first)) - np.maximum(
            had_current, first - 1
        )

    def __len__(self) -> int:
        return len(self.time)

    def _unpack(self, packed: list[bytes]) -> tuple[np.ndarray, Indices]:
        """Return the sweeps in order, and the row of `days` that each belongs to."""
        self.days = np.frombuffer(b"".join([day[: HEAD.size] for day in packed]), HEAD_DTYPE)
        self.string_of_day = np.repeat(np.arange(len(self.strings)), [len(s.days) for s in self.strings])
        self.day_is_logged = logged_days(self.days, self.string_of_day)
        tails = [day[HEAD.size :] for day in packed]
        moments = np.frombuffer(b"".join(tails), MOMENT_DTYPE)
        counts = np.fromiter(map(len, tails), np.intp, len(tails)) // MOMENT_DTYPE.itemsize
        days = np.repeat(np.arange(len(tails)), counts)
        # Years of a logger's sweeps would be slow. Between its first and its last weeks, a day keeps its
        # brightest sweep, which comes first, and that at noon, which its siblings keep too.
        day, new_string = self.days["day"].astype(np.intp), starts_of(self.string_of_day)
        age, left = day - day[first_rows(new_string)], day[last_rows(new_string)] - day
        whole = ~self.day_is_logged | (age < MEMORY_DAYS) | (left < 2 * MEMORY_DAYS)
        kept = np.flatnonzero(whole[days] | starts_of(days) | (moments["hour"] == 12))
        kept = kept[np.lexsort((np.nan_to_num(moments["power"][kept]), moments["time"][kept], days[kept]))]
        return moments[kept], days[kept]

    def _jobs_before(self) -> Indices:
        counts = np.zeros(len(self), np.intp)
        for number, string in enumerate(self.strings):
            if string.work:
                rows = slice(*self.string.searchsorted((number, number + 1)))
                counts[rows] = np.searchsorted([time for time, _ in string.work], self.time[rows], "right")
        return counts

    def _rate(self, irradiance: Array, temperature: Array) -> None:
        self.plate = (
            nameplate_of(self.datasheet)
            if self.datasheet
            else typical_nameplate(LOWEST_FILL_FACTOR, 1.0, 1.0)
        )
        # What Isc and Voc are divided by, to make them those of `plate`.
        self.scale = np.ones((2, len(self))) if self.datasheet else self._own_scale(irradiance, temperature)
        self.ratings = self._ratings(irradiance, np.nan)
        if (dusk := self._shunts_at_dusk()).any():
            self.power[dusk] = np.nan
            self.ratings = self._ratings(irradiance, np.nan)
        self.irradiance, self.temperature = believed_readings(
            self.ratings, irradiance, temperature, self.time, self.day, self.first
        )
        if np.isfinite(irradiance).any() or np.isfinite(temperature).any():
            # A thermometer alone shows lost voltage, at the irradiance that the current implies.
            by_heat = np.isfinite(self.temperature) & ~self.ratings["straight"]
            implied = np.where(by_heat, self.ratings["curve_irradiance"], np.nan)
            implied = np.where(irradiance <= DEAD_SENSOR, np.fmax(implied, irradiance), implied)
            light = np.where(np.isfinite(self.irradiance), self.irradiance, implied)
            self.ratings = self._ratings(light, self.temperature)

    def _ratings(self, irradiance: Array, temperature: Array | float) -> np.ndarray:
        isc, voc = self.scale
        # With no datasheet there is no new module to hold a fit against.
        known = ("rs", "shunt", "a") if self.datasheet else ()
        return rate_sweeps(
            self.plate,
            power=self.power / (isc * voc),
            isc=self.current / isc,
            voc=self.voltage / voc,
            irradiance=irradiance,
            temperature=temperature,
            cable=self.cable * isc / voc,
            series=self.series,
            stepped=self.steps > 0,
            **{name: take(self.days[name], self._fitted_day, np.nan) for name in known},
        )

    def _own_scale(self, irradiance: Array, temperature: Array) -> Array:
        """Return the Isc and Voc at STC that each string's own sweeps suggest."""
        live = self.power > 0
        suns = np.nan_to_num(np.clip(irradiance / 1000, 0.6, 1.2), nan=BRIGHTEST_SUNS)
        isc = quantile_by(np.where(live, self.current / suns, np.nan), self.string, 1.0)
        voc = quantile_by(np.where(live, self.voltage, np.nan), self.string, 1.0) / _HIGHEST_VOC
        first_weeks = (
            live & believable_temperature(temperature) & (self.day < self.day[self.first] + MEMORY_DAYS)
        )
        at_25 = self.voltage / (
            1
            + self.plate.beta * (temperature - 25)
            + self.plate.knee * np.log(np.fmax(self.current / isc, 0.01))
        )
        by_thermometer = quantile_by(np.where(first_weeks, at_25, np.nan), self.string, 0.75)
        return np.nan_to_num((isc, np.where(np.isnan(by_thermometer), voc, by_thermometer)), nan=1.0)

    def _shunts_at_dusk(self) -> Mask:
        """Mark the faint straight lines that show only weak light. A burnt joint draws the same line."""
        straight = self.ratings["straight"]
        faint = straight & (self.ratings["curve_irradiance"] < _DUSK) & np.isnan(self.ratings["sensors"])
        if not faint.any():
            return np.asarray(faint)
        shapes = [each.resistance.snapshot and each.resistance.snapshot.shape for each in self.strings]
        shunt = np.array([shape.leak / shape.load if shape else 0.0 for shape in shapes])[self.string]
        # A joint holds the current all day, while a shunt's follows the irradiance.
        highest, lowest = (quantile_by(self.current, self.first_of_day, share) for share in (1.0, 0.3))
        held = (self.last_of_day - self.first_of_day >= 2) & (lowest > 0.9 * highest)
        is_joint = held | (highest > _SHUNT_MARGIN * shunt * self.voltage)
        all_day = quantile_by(straight.astype(np.float64), self.first_of_day) > 0
        return np.asarray(faint & ~(is_joint & all_day))
