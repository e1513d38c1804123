"""The one decision: which faults are proven past a limit and not since shown gone, at every step."""

from dataclasses import dataclass

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Indices, Mask, first_rows, last_rows, latest, stands, starts_of, take
from fitting.verdicts.days.history import MEMORY_DAYS
from fitting.verdicts.power.losses import BASELINE, NAMEPLATE, SIBLINGS, Losses
from fitting.verdicts.resistance.change import LEAVE_SHARE
from fitting.verdicts.sky.lengths import USUAL_MODULE
from fitting.verdicts.sky.shortfalls import CURRENT, GROUP, SHAPE, VOLTAGE
from fitting.verdicts.sky.sweeps import LOWEST_FILL_FACTOR

# Most real strings have some small step or kink. One that costs less than this share is only a remark.
LEAST_COST = 0.02
# Lost voltage is at least half a substring. Even so, a string out of the wind can be warmer than its
# neighbours by the first share of its Voc, and a single module by the second.
_WARM_STRING, _WARM_MODULE = 0.015, 0.025
# A 95 % bound on Voc against the nameplate's, as with a thermometer that hangs in the air.
_NAMEPLATE_VOLTAGE = 0.05
_USUAL_FILL_FACTOR = 0.73


@dataclass(frozen=True, slots=True)
class Limits:
    """A visit's own limits: how far a string may fall short of similar ones, and of its nameplate.

    None is the plant's first loss limit.
    """

    siblings: float | None = None
    nameplate: float | None = None
    findings_fail: bool = True

    def or_else(self, limit: float) -> "Limits":
        return Limits(self.siblings or limit, self.nameplate or limit, self.findings_fail)


class Standing:
    """Where one kind of fault stands, and the step at which it began. `likely` is by the best estimate."""

    def __init__(self, proven: Mask, gone: Mask, first: Indices, likely: Mask | None = None) -> None:
        self.now = stands(proven, gone, first)
        self.began: Indices = np.maximum(latest(gone & ~proven, first) + 1, first)
        self.likely = ~gone if likely is None else likely


class Decision:
    """Each array has an entry for each step. `level` counts the loss limits that are passed."""

    def __init__(self, losses: Losses, limits: Limits, visit_from: int | None) -> None:
        self.losses, track = losses, losses.track
        self.track, self.sweeps = track, track.shortfalls.sweeps
        # What went before an accepted state no longer counts.
        self.first = first_rows(starts_of(track.string, track.accepted))
        self._decide_power(limits)
        self._decide_voltage()
        self._decide_shape()
        self.cloud = self._unexplained_dip()
        self.disagreement = self._disagreement(visit_from)

    def _decide_power(self, limits: Limits) -> None:
        losses = self.losses
        steps = np.array([each.rules.loss_limits for each in self.sweeps.strings]).T[:, self.track.string]
        own = (limits.nameplate, limits.siblings, limits.nameplate)
        # The first limit for each reference.
        self.limit = np.array([steps[0] if limit is None else np.full_like(steps[0], limit) for limit in own])
        low, value, likely = (losses.excess(each) for each in (losses.low, losses.value, losses.own))
        limits_by_level = np.array([self.limit, *(np.broadcast_to(each, low.shape) for each in steps[1:])])
        # What a curve shows by itself is the least that is lost, so that says how bad a proven loss is.
        alone = ~(np.isfinite(self.track.behind).any(axis=0) | self.track.sensed[CURRENT])
        lows = np.array([low, *[np.where(alone & (low >= self.limit), value, low)] * 2])
        passed, within = np.array(
            ((lows >= limits_by_level).any(axis=1), (value < limits_by_level).all(axis=1))
        )
        self.power = Standing(
            passed[0], within[0], self.first, np.asarray((likely >= self.limit).any(axis=0))
        )
        worse = np.sum(
            [stands(*each, self.first) for each in zip(passed[1:], within[1:], strict=True)], axis=0
        )
        self.level: Indices = self.power.now * (1 + worse)
        self.beside_siblings: Mask = low[SIBLINGS] >= self.limit[SIBLINGS]
        self.against: Indices = np.where(passed[0], low - self.limit, likely - self.limit).argmax(axis=0)

    def _decide_voltage(self) -> None:
        track, losses, sweeps = self.track, self.losses, self.sweeps
        thermometer = take(track.shortfalls.has_thermometer, track.source[VOLTAGE])
        against_plate = ~track.accepted & (bool(sweeps.datasheet) | ~thermometer)
        against_past = track.accepted | (thermometer & thermometer[losses.baseline.step])
        witnesses = (
            (against_plate, np.nan_to_num(track.behind[VOLTAGE]) + track.shared[VOLTAGE], _NAMEPLATE_VOLTAGE),
            (~track.accepted, track.behind[VOLTAGE], track.error[VOLTAGE]),
            (
                against_past,
                losses.parts[BASELINE, VOLTAGE],
                losses.change_errors[VOLTAGE] + losses.weather_error / 4,
            ),
        )
        values = np.array([np.where(counts, np.nan_to_num(value), 0.0) for counts, value, _ in witnesses])
        errors = np.array([np.broadcast_to(error, len(track)) for *_, error in witnesses])
        modules = np.where(sweeps.series > 1, sweeps.series, sweeps.voltage / USUAL_MODULE)[track.row]
        half_substring = np.minimum(1 / (6 * np.fmax(modules, 1)), _WARM_MODULE)
        # Past three standard deviations it is likely; past four, and three quarters of a substring, proven.
        likely = values > np.maximum(half_substring, 1.5 * errors)
        proven = values > np.maximum(np.maximum(1.5 * half_substring, _WARM_STRING), 2 * errors)
        self.voltage_against: Indices = np.where(proven.any(axis=0), proven, likely).argmax(axis=0)
        self.lost_voltage: Array = np.take_along_axis(values, self.voltage_against[None], 0)[0]
        # It is gone once it is nearer to nothing than to what was proven, by the same witness.
        last = latest(proven.any(axis=0), self.first)
        witness = self.voltage_against[last]
        now = values[witness, np.arange(len(track))]
        gone = np.where(
            last >= 0, now < np.maximum(self.lost_voltage[last] / 2, half_substring), ~likely.any(axis=0)
        )
        self.voltage = Standing(proven.any(axis=0), gone, self.first, likely.any(axis=0))
        self.lost_voltage = np.where(proven.any(axis=0) | ~self.voltage.now, self.lost_voltage, now)

    def _decide_shape(self) -> None:
        track, losses, sweeps = self.track, self.losses, self.sweeps
        usual = (
            -losses.allowed[NAMEPLATE]
            if sweeps.datasheet
            else np.log(_USUAL_FILL_FACTOR / LOWEST_FILL_FACTOR)
        )
        alone = np.nan_to_num(track.shared[SHAPE] + usual)
        compared = np.isfinite(track.behind[SHAPE])
        beside = np.where(compared, track.behind[SHAPE] - track.unproven[SHAPE], alone)
        change = losses.parts[BASELINE, SHAPE] - track.unproven[SHAPE]
        change -= compared * np.hypot(losses.change_errors[SHAPE], losses.weather_error)
        self.shape_cost: Array = np.fmax(np.where(track.accepted, 0.0, beside), change)
        self.shape = Standing(
            self.shape_cost > LEAST_COST, self.shape_cost < LEAVE_SHARE * LEAST_COST, self.first
        )

        sweep = track.shape_sweep
        stepped = (track.source[SHAPE] >= 0) & (sweeps.steps[sweep] > 0)
        # The module works either below its steps or with them bypassed, so they cost no more than either.
        self.most_by_steps: Array = stepped * np.minimum(sweeps.depth[sweep], 1.15 * sweeps.width[sweep])
        # Siblings that are as bad do not excuse steps that explain a proven loss. They prove none by
        # themselves: cables and a kind datasheet put a few per cent on every string's shape.
        lacking = (beside + alone) * (compared & ~track.accepted & bool(sweeps.datasheet))
        explains = self.power.now & (self.most_by_steps > np.fmax(lacking, self.limit[NAMEPLATE]) / 2)
        cost = -np.expm1(-np.fmax(self.shape_cost, lacking * explains))
        self.step_cost: Array = np.where(stepped, np.clip(cost, 0, self.most_by_steps), 0.0)
        self.steps_may_pass, self.steps = self._unless_passing(stepped, self.step_cost)
        # Shade that is too slight for a step shows in the fit.
        self.mismatch = self._unless_passing(self.shape.now, self.shape_cost)[1]

    def _unless_passing(self, seen: Mask, cost: Array) -> tuple[Mask, Standing]:
        """Return where a logger's new sign may be passing shade, and where it stands as a fault.

        Rain or wind usually takes droppings and leaves away within weeks, and a logger will see that.
        """
        track = self.track
        smooth_day = take(track.day, latest(~seen, self.first), -MEMORY_DAYS)
        may_pass = track.logged & (track.day - smooth_day < MEMORY_DAYS)
        standing = Standing(cost > LEAST_COST, cost < LEAVE_SHARE * LEAST_COST, self.first)
        standing.now &= self.power.now | ~may_pass
        return may_pass, standing

    def _unexplained_dip(self) -> Array:
        """Return the low current that may have been a cloud, until a sweep can tell."""
        track, shortfalls, sweeps = self.track, self.track.shortfalls, self.sweeps
        doubtful = (shortfalls.cloud > 0) & ~track.shade.mask
        told = np.isfinite(np.fmax(shortfalls.behind[CURRENT], shortfalls.shared[CURRENT])) & ~doubtful
        dip = latest(doubtful, sweeps.first)
        told |= shortfalls.lit & (shortfalls.most[CURRENT] < take(shortfalls.cloud, dip))
        last_told = latest(told, sweeps.first)
        # A sound sweep shortly before explains it, unless the others of an inverter's scan were sound too.
        patience = np.where(sweeps.logged, MEMORY_DAYS, 2 * ~shortfalls.layout.simultaneous)
        is_open = (dip > last_told) & (
            sweeps.day[dip] - take(sweeps.day, last_told, -MEMORY_DAYS) >= patience
        )
        return np.asarray(np.where(is_open, shortfalls.cloud[dip], 0.0)[track.row] * ~track.accepted)

    def _disagreement(self, visit_from: int | None) -> Array:
        """Return by how much an earlier sweep of the visit was worse, beyond what light and error explain."""
        track, sweeps = self.track, self.sweeps
        last = last_rows(starts_of(track.string))
        since_work = sweeps.first_since_work[track.row]
        together = ~track.logged & (since_work == since_work[last]) & (self.first == self.first[last])
        together &= track.day >= (track.day[last] if visit_from is None else visit_from)
        whole = np.nan_to_num(track.behind) + np.nan_to_num(track.shared)
        errors = np.hypot(track.error, track.error[:, last])
        worse = np.abs(whole - whole[:, last]) - errors - track.unproven - track.unproven[:, last]
        worse[[CURRENT, GROUP]] -= errors[[CURRENT, GROUP]]
        # What a sweep could not check is carried over from an earlier one, and is no reading of its own.
        both_show = together & (track.source == track.row) & (track.source[:, last] >= 0)
        worse = np.where(both_show, worse, 0.0).max(axis=0)
        most = np.zeros(len(track))
        np.maximum.at(most, last, worse)
        return most
