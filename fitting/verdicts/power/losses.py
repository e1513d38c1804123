"""Holds what each string lacks against its nameplate, its siblings and its own baseline."""

from typing import NamedTuple

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Indices, Mask, first_rows, latest, quantile_rows, starts_of, take
from fitting.verdicts.power.ageing import allowed_losses
from fitting.verdicts.power.track import Track
from fitting.verdicts.records import Rules
from fitting.verdicts.sky.shortfalls import CURRENT, PER_LIGHT, SHAPE, VOLTAGE

REFERENCES = ("nameplate", "siblings", "baseline")
NAMEPLATE, SIBLINGS, BASELINE = range(3)
# 95 % bounds on a change that come with the season and never average out: by the curve alone and by sensors.
# Measured on SDLE's and Sandia's modules.
SEASON_ERRORS = (0.012, 0.02)


def as_share(shortfall: Array) -> Array:
    return np.asarray(-np.expm1(-shortfall))


class Losses:
    """The tables have a row for each of `REFERENCES` and a column for each step. NaN: it cannot be compared.

    `value`, `low` and `high` are shares of the power, and `allowed` is how much of that age and tolerance
    explain. `own` leaves out the doubt that all strings share. `parts` splits `value`, as logarithms.
    """

    def __init__(self, track: Track) -> None:
        self.track, shortfalls = track, track.shortfalls
        sheet, shape = shortfalls.sweeps.datasheet, track.shape_sweep
        behind, shared = np.nan_to_num(track.behind), np.nan_to_num(track.shared)
        compared = np.isfinite(track.behind[[CURRENT, VOLTAGE, SHAPE]]).any(axis=0)
        error = np.sqrt((np.isfinite(track.behind) * track.error**2).sum(axis=0))
        unproven = (np.isfinite(track.behind) * track.unproven).sum(axis=0)
        self.baseline = _baseline(track, behind + shared)
        change, change_error = self._change(behind + shared)

        # Siblings that seem to beat their nameplate show only the error of rating a curve by itself.
        shared[SHAPE] = np.where(
            compared & ~track.sensed[CURRENT], np.maximum(shared[SHAPE], 0), shared[SHAPE]
        )
        margin = np.where(track.source >= 0, shortfalls.margin[track.source], 0.0).max(axis=0)
        self.parts = np.array((behind + shared, behind, change))
        value, errors = self.parts.sum(axis=1), np.array((np.hypot(margin, error), error, change_error))
        low, high = value - errors - unproven, value + errors
        least = np.where(track.source[SHAPE] >= 0, shortfalls.least[shape], np.nan)
        if sheet:
            low[NAMEPLATE] = np.fmax(low[NAMEPLATE], least)
        else:
            # With no datasheet, the curve can be held only against the poorest sound module.
            by_curve = np.where(least > 0, -np.log(shortfalls.sweeps.ratings["curve"][shape]), np.nan)
            value[NAMEPLATE], low[NAMEPLATE], high[NAMEPLATE] = by_curve, least, np.nan
            self.parts[NAMEPLATE] = by_curve * (np.arange(len(behind)) == SHAPE)[:, None]
        value = np.maximum(value, low)
        value[SIBLINGS, ~compared] = np.nan
        own = value.copy()
        own[NAMEPLATE] -= compared * np.clip(shared.sum(axis=0), 0, margin)
        self.value, self.own = as_share(value), as_share(own)
        self.low, self.high = (np.where(np.isnan(value), np.nan, as_share(end)) for end in (low, high))
        self.allowed = self._allowed()

    def _change(self, whole: Array) -> tuple[Array, Array]:
        """Return the change in each part since the baseline, and a 95 % bound on their sum."""
        track, then = self.track, self.baseline.step
        sweeps, now_and_then = track.shortfalls.sweeps, (track.shape_sweep, track.shape_sweep[then])
        # A sensor sees losses that neighbours do not, so only its like is compared with it.
        alike = track.accepted | (np.isfinite(track.shared) & np.isfinite(track.shared[:, then]))
        change = np.where(alike, whole - whole[:, then], track.behind - track.behind[:, then])
        # More current than its neighbours had may have been a gap in the clouds.
        change[CURRENT] += np.fmin(track.behind[CURRENT, then], 0)
        self.current_compared: Mask = np.isfinite(change[CURRENT])
        errors = np.where(np.isfinite(change), np.hypot(track.error, track.error[:, then]), 0.0)
        warmth, light = (
            np.nan_to_num(np.subtract(*(values[rows] for rows in now_and_then)))
            for values in (sweeps.ratings["temperature"], np.log(track.shortfalls.irradiance))
        )
        self.by_sensors: Mask = track.sensed[CURRENT] & track.sensed[CURRENT, then]
        # The sensor's error can explain only the change that the siblings share.
        in_all = np.abs(np.nan_to_num(track.shared[CURRENT] - track.shared[CURRENT, then]))
        by_sensor = np.minimum(np.hypot(track.sensor_error, track.sensor_error[then]), in_all)
        errors[CURRENT] = np.maximum(errors[CURRENT], self.by_sensors * by_sensor)
        self.weather_error: Array = np.hypot(2 * sweeps.plate.gamma_error * warmth, PER_LIGHT * light)
        season = np.take(SEASON_ERRORS, self.by_sensors * 1)
        self.change_errors: Array = errors
        error = np.sqrt((errors**2).sum(axis=0) + season**2 + self.weather_error**2)
        return np.where(then >= 0, np.nan_to_num(change), np.nan), error

    def _allowed(self) -> Array:
        track, sweeps = self.track, self.track.shortfalls.sweeps
        rules, sheet = [each.rules for each in sweeps.strings], sweeps.datasheet
        in_all = allowed_losses(rules, track.string, track.day[track.first].astype(float), track.day)[0]
        of_late = allowed_losses(rules, track.string, self.baseline.last_day.astype(float), track.day)[1]
        by_type = in_all + (sheet.tolerance or 0.0) if sheet else np.zeros(len(track))
        return np.array((by_type, np.zeros(len(track)), of_late))

    def excess(self, losses: Array) -> Array:
        """Return the losses beyond what is allowed. An accepted state is held only against itself."""
        excess = np.nan_to_num(losses - self.allowed, nan=-np.inf)
        excess[:BASELINE, self.track.accepted] = -np.inf
        return excess


class _Baseline(NamedTuple):
    """For each step: the step that stands for its baseline, or -1, and the baseline's last day."""

    step: Indices
    last_day: Indices


def _baseline(track: Track, whole: Array) -> _Baseline:
    """Find each step's baseline: the first days after the last acceptance, or those of the Rs baseline."""
    strings, time = track.shortfalls.sweeps.strings, track.shortfalls.sweeps.time[track.row]
    begins = np.array([each.resistance.baseline_from or -np.inf for each in strings])[track.string]
    chosen, length = (
        np.array(column)[track.string]
        for column in zip(*(_chosen(each.rules) for each in strings), strict=True)
    )
    begun = (time >= begins) & (track.accepted | (track.day >= chosen[:, 0]))
    starts = starts_of(track.string, track.accepted, begun)
    first, run = first_rows(starts), starts.cumsum() - 1
    last_day = np.where(
        begun & (chosen[:, 1] >= track.day[first]), chosen[:, 1], track.day[first] + length - 1
    )
    # Work ends it early: a repaired state is no part of what went before.
    since_work = track.shortfalls.sweeps.first_since_work[track.row]
    inside = (track.day <= last_day) & (since_work == since_work[first])
    step = quantile_rows(np.where(inside, whole.sum(axis=0), np.nan), run, run[-1] + 1)[run]
    later = track.accepted | (track.day > track.day[first]) | ~inside
    return _Baseline(np.where(later, step, -1), np.minimum(last_day, take(track.day, latest(inside, first))))


def _chosen(rules: Rules) -> tuple[tuple[int, int], int]:
    start, end = (day.toordinal() if day else 0 for day in (rules.baseline_start, rules.baseline_end))
    return (start, end), rules.baseline_days
