"""The performance that the best sweeps of some days show."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from fitting.records import Basis
from fitting.verdicts.days.summary import UNSTEADY
from fitting.verdicts.power.series import Mask, Rated
from fitting.verdicts.power_records import Estimate

# A latest day that differs from those before it by this much, beyond its error, shows a real change.
CLEAR_CHANGE = 0.03
_SHAPE = ["power", "current", "voltage", "depth", "width", "steps"]
_BY_CURVE = ["curve", "curve_high", "curve_voltage", "straight"]
# What a cloud that passes during a sweep can do to its performance.
_UNSTEADY_ERROR = 0.15
# 95 % bounds on a change in performance by the sensors and by the curve: of one sweep, and the part that
# comes with the season and never averages out.
SWEEP_ERRORS = {True: 0.04, False: 0.008}
SEASON_ERRORS = {True: 0.02, False: 0.012}


class Latest(Enum):
    """When a latest day that clearly differs from the others stands for them all."""

    NEVER = auto()
    # A logger's next days will confirm a loss, or outvote it.
    IF_BETTER = auto()
    # After a visit, no more days come.
    ALWAYS = auto()


@dataclass(frozen=True, slots=True)
class Level:
    """A typical sweep of the days, as a row of `MOMENT_DTYPE` with its rating."""

    sweep: np.void
    rating: np.void
    day: int
    days: int
    by_sensors: bool

    @property
    def basis(self) -> Basis:
        return Basis.SENSORS if self.by_sensors else Basis.CURVE

    def performance(self, by_sensors: bool) -> float:
        return float(self.rating["sensors" if by_sensors else "curve"])

    @property
    def extra_error(self) -> float:
        return _UNSTEADY_ERROR * bool(self.sweep["marks"] & UNSTEADY)

    @property
    def loss(self) -> Estimate:
        """The loss is at least what the curve's shape shows, even if the sensor reads too low."""
        rating, widening = self.rating, 1 + self.extra_error
        least = 1 - float(rating["curve_high"]) * widening
        if not self.by_sensors:
            return Estimate(1 - float(rating["curve"]), least, None)
        low = float(np.fmax(least, 1 - rating["sensors_high"] * widening))
        value = max(1 - float(rating["sensors"]), low)
        return Estimate(value, low, max(1 - float(rating["sensors_low"]) / widening, value))


def level_of(rated: Rated, among: Mask, latest_decides: Latest = Latest.NEVER) -> Level | None:
    by_curve = _typical(rated, among, False, latest_decides)
    typical = _typical(rated, among, True, latest_decides) if rated.by_sensors else by_curve
    if typical is None:
        return None
    place, days, last_day = typical
    sweep, rating = rated.sweeps[place], rated.ratings[place]
    # The sensor's error decides which sweep is typical by it, and that one may be odd in its shape.
    if by_curve and by_curve[0] != place and sweep["power"] > 0:
        sweep, rating = sweep.copy(), rating.copy()
        for own, table, names in ((sweep, rated.sweeps, _SHAPE), (rating, rated.ratings, _BY_CURVE)):
            for name in names:
                own[name] = table[name][by_curve[0]]
    return Level(sweep, rating, last_day, days, rated.by_sensors)


def _typical(
    rated: Rated, among: Mask, by_sensors: bool, latest_decides: Latest
) -> tuple[int, int, int] | None:
    """The place of the middle day's sweep, or in a tie the better one's; the number of days; and the last."""
    performance = rated.ratings["sensors" if by_sensors else "curve"]
    best = rated.best_of_each_day(performance, among)
    if not best.size:
        return None
    values = performance[best]
    middle = np.argsort(values, kind="stable")[len(best) // 2]
    clearly, last_day = 1 + CLEAR_CHANGE + SWEEP_ERRORS[by_sensors], int(rated.day[best[-1]])
    if latest_decides is Latest.ALWAYS and clearly * values[-1] < values[middle]:
        return int(best[-1]), 1, last_day
    recovered = latest_decides is not Latest.NEVER and values[-1] > clearly * values[middle]
    return int(best[-1] if recovered else best[middle]), len(best), last_day


def change_between(before: Level, now: Level, gamma_error: float) -> Estimate | None:
    """By the sensors if both have them. The curves alone set only an upper end, but a tighter one."""
    by_curve = _change(before, now, gamma_error, by_sensors=False)
    sensed = before.by_sensors and now.by_sensors and _change(before, now, gamma_error, by_sensors=True)
    if not sensed:
        return by_curve and Estimate(by_curve.value, None, by_curve.high)
    highs = [each.high for each in (sensed, by_curve) if each and each.high is not None]
    return Estimate(sensed.value, sensed.low, max(min(highs), sensed.value))


def _change(before: Level, now: Level, gamma_error: float, by_sensors: bool) -> Estimate | None:
    if not (before.performance(by_sensors) > 0 and now.performance(by_sensors) >= 0):
        return None
    ratio = now.performance(by_sensors) / before.performance(by_sensors)
    warming = np.nan_to_num(now.rating["temperature"] - before.rating["temperature"])
    error = math.hypot(
        SEASON_ERRORS[by_sensors],
        SWEEP_ERRORS[by_sensors] * math.sqrt(1 / before.days + 1 / now.days),
        2 * gamma_error * warming,
        0.06 * math.log(now.rating["irradiance"] / before.rating["irradiance"]),
        before.extra_error + now.extra_error,
    )
    # Where the temperature is only a guess, the sweep's own interval is wider than that.
    name = "sensors" if by_sensors else "curve"
    guessed = now.rating[f"{name}_high"] / now.rating[name] - 1.09 if ratio else 0.0
    return Estimate(ratio - 1, ratio * (1 - error) - 1, ratio * (1 + error + max(float(guessed), 0.0)) - 1)
