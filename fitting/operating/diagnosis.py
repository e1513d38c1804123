"""Chooses the tracks that speak for an input, and turns their courses into its losses."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from fitting.operating import causes
from fitting.operating.changes import SURE, Course, follow, state_began
from fitting.operating.model import YEAR, Noise
from fitting.operating.normalising import VOLTAGE_WITH_LIGHT
from fitting.operating.records import Array, Estimate, Input, Reference, SensorChange
from fitting.operating.tracks import ROW, pooled, weighed

# The wander is that of the measured roof's first five years (the bare voltage, and half as much again for
# siblings) and of Florida (sensors). The seasons are up to three times theirs, for other sites and climates.
# Current against siblings is wider still, for dirt and shade. A track's own scatter soon rescales them all.
SIBLING_VOLTAGE = Noise(wander=(0.0012, 0.0027), seasons=(0.002, 0.002), least_step=0.005)
SIBLING_CURRENT = Noise(wander=(0.004, 0.006), seasons=(0.01, 0.012), least_step=0.02)
SENSED_VOLTAGE = Noise(wander=(0.003, 0.012), seasons=(0.008, 0.01), least_step=0.01)
SENSED_CURRENT = Noise(wander=(0.006, 0.012), seasons=(0.012, 0.024), least_step=0.03)
WARMING = Noise(wander=(0.01, 0.005), seasons=(0.035, 0.005), least_step=0.01)
# Without a thermometer, a heat wave looks like a resistor, so a stretch must outlast one.
BARE_VOLTAGE = Noise(wander=(0.01, 0.015), seasons=(0.035, 0.02), least_step=0.02, fewest_days=21)
# Sound modules may lose this share of their voltage or current a year. The roof's voltage falls by 0.35 %.
AGEING = 0.005
# A reference is given up when it has been missing for this many days of readings.
_STALE_DAYS = 30


@dataclass(frozen=True, slots=True)
class Losses:
    """An input's or a group's losses, as falls of logarithms, with the courses that they come from."""

    reference: Reference
    resistance: Estimate
    voltage: Estimate
    current: Estimate | None
    power: Estimate
    voltage_course: Course
    current_course: Course | None
    resistance_course: Course
    resistance_per_slope: float


@dataclass(slots=True)
class Tracks:
    """A group's tracks by name, each joined to its remembered past, and the steps found in them so far."""

    rows: dict[str, Array]
    steps: dict[str, list[float]] = field(default_factory=dict)

    def add(self, name: str, daily: Array) -> None:
        self.rows[name] = np.concatenate([self.rows.get(name, np.zeros(0, ROW)), weighed(daily)])

    def follow(self, name: str, noise: Noise, known: Input) -> Course | None:
        accepted = max(_numbers(known.baselines), default=-np.inf)
        if known.accepted:
            accepted = max(accepted, state_began(self.rows[name], noise, *_numbers([known.accepted])))
        course = follow(self.rows[name], noise, accepted, _numbers(known.repairs))
        self.steps.setdefault(name, []).extend(course.steps if course else [])
        return course

    def is_current(self, name: str, last_day: float) -> bool:
        return bool(len(self.rows[name]) and self.rows[name]["day"][-1] > last_day - _STALE_DAYS)

    def before(self, day: float) -> dict[str, Array]:
        """Pool the rows before a day. They are split at the steps, so that a fault keeps its date."""
        return {
            name: pooled(rows[rows["day"] < day], self.steps.get(name, []))
            for name, rows in self.rows.items()
        }


def _numbers(days: Iterable[date]) -> list[float]:
    return [float(np.datetime64(day).astype(np.int64)) for day in days]


class Diagnosis:
    """Diagnoses the inputs of a group. Each has its own loss against its siblings, and what all share."""

    def __init__(self, tracks: Tracks, inputs: int) -> None:
        self.tracks, self.inputs = tracks, inputs
        self.sensors: dict[str, SensorChange] = {}
        self._shared: dict[Input, tuple[Losses | None, Estimate | None]] = {}

    def of_input(
        self, index: int, known: Input, last_day: float, shares_voltage: bool, dead: bool
    ) -> tuple[Losses | None, Estimate | None]:
        """Give an input's losses and its yearly rate."""
        shared, shared_rate = self._of_group(
            Input(repairs=known.repairs, baselines=known.baselines, accepted=known.accepted)
        )
        if self.inputs < 2 or not self.tracks.is_current(f"{index} voltage", last_day):
            return shared, shared_rate
        own = _own_losses(self.tracks, index, known, shares_voltage)
        rate = causes.yearly_rate(self.tracks.rows[f"{index} power"])
        if self.inputs == 2:
            own = own and _without_gains(own)
            rate = causes.at_zero(rate) if rate and rate.low > 0 else rate
        if own and shared and not dead:
            own = _with_shared(own, shared)
        return own, causes.added(rate, shared_rate) if rate and shared_rate else rate

    def _of_group(self, known: Input) -> tuple[Losses | None, Estimate | None]:
        if known not in self._shared:
            losses, changes = _shared_losses(self.tracks, known, self.inputs)
            self.sensors |= {change.sensor: change for change in changes}
            rate = causes.yearly_rate(self.tracks.rows["power"])
            drifting = rate and rate.low > 0 and "irradiance" in self.sensors
            self._shared[known] = losses, None if drifting else rate
        return self._shared[known]


def _own_losses(tracks: Tracks, index: int, known: Input, shares_voltage: bool) -> Losses | None:
    """Estimate an input's losses against its siblings."""
    voltage = tracks.follow(f"{index} voltage", SIBLING_VOLTAGE, known)
    if voltage is None:
        return None
    # Strings in parallel have one voltage, so a resistor shows in the power: it falls more at noon.
    if shares_voltage and (power := tracks.follow(f"{index} power", SIBLING_CURRENT, known)):
        resistance, current = causes.split_loss(power)
        lost_voltage, loss = causes.split_loss(voltage)[1], causes.level_loss(power)
        flow = tracks.follow(f"{index} current", SIBLING_CURRENT, known)
        current = causes.added(current, causes.around(-max(lost_voltage.value, 0), 0))
        return Losses("siblings", resistance, lost_voltage, current, loss, voltage, flow, power, 1.0)
    return _losses("siblings", voltage, tracks.follow(f"{index} current", SIBLING_CURRENT, known))


def _shared_losses(tracks: Tracks, known: Input, inputs: int) -> tuple[Losses | None, list[SensorChange]]:
    """Estimate the losses that a whole group shares, against the sensors that can be trusted."""
    days = tracks.rows["bare_voltage"]["day"]
    if not len(days):
        return None, []
    changes, voltage = [], None
    if tracks.is_current("voltage", days[-1]):
        voltage = tracks.follow("voltage", SENSED_VOLTAGE, known)
    if voltage and (moved := _thermometer_change(tracks, voltage, known)):
        changes.append(SensorChange("temperature", moved))
        voltage = None
    current = tracks.follow("current", SENSED_CURRENT, known)
    if current:
        # Modules do not gain current, and many strings do not lose it alike, unless by dirt.
        loss = causes.level_loss(current)
        if max(-loss.high, loss.low - _ageing(current) if inputs > 1 else 0) > SENSED_CURRENT.least_step:
            changes.append(SensorChange("irradiance", replace(loss, since=_last_step(current))))
            current = None
    reference: Reference = "sensors" if voltage or current else "alone"
    voltage = voltage or tracks.follow("bare_voltage", BARE_VOLTAGE, known)
    return _losses(reference, voltage, current) if voltage else None, changes


def _thermometer_change(tracks: Tracks, voltage: Course, known: Input) -> Estimate | None:
    """Find whether the thermometer's own readings stepped with the voltage, by enough to explain it."""
    step = _last_step(voltage)
    warming = step and tracks.follow("warming", WARMING, replace(known, repairs=(step,)))
    if not warming:
        return None
    last, warmer = warming.stretches[-1], causes.level_loss(warming)
    stepped = last.change @ np.linalg.solve(last.covariance, last.change) > SURE**2
    explains = -warmer.value / causes.level_loss(voltage).value > 0.4
    return replace(warmer, since=step) if stepped and explains else None


def _ageing(course: Course) -> float:
    return float(AGEING * (course.measured - np.mean(course.baseline)) / YEAR)


def _last_step(course: Course) -> date | None:
    return max((causes.as_date(each.start) for each in course.stretches if each.dated), default=None)


def _losses(reference: Reference, voltage: Course, current: Course | None) -> Losses:
    growing, lost_voltage = causes.split_loss(voltage)
    power = causes.level_loss(voltage)
    ageing = 0 if reference == "siblings" else _ageing(voltage)
    lost_voltage = replace(lost_voltage, low=lost_voltage.low - ageing)
    lost_current = causes.unshaded_loss(current) if current else None
    if lost_current:
        power = causes.added(power, lost_current)
        # A voltmeter that drifts takes the voltage down and the derived current up: the power holds.
        if lost_current.high < 0 < lost_voltage.low and power.low <= 0:
            lost_voltage = power
        # Less light also lowers the voltage, and that is no fault of its own.
        dimming = VOLTAGE_WITH_LIGHT * max(lost_current.value, 0)
        lost_voltage = replace(lost_voltage, low=lost_voltage.low - dimming)
        lost_current = replace(lost_current, low=lost_current.low - ageing)
    per_slope = 1 / causes.TRACKER_FOLLOWS
    resistance = growing.times(per_slope)
    return Losses(
        reference, resistance, lost_voltage, lost_current, power, voltage, current, voltage, per_slope
    )


def _without_gains(own: Losses) -> Losses:
    """Cancel the proven gains of one of a pair: they only mirror the other's losses."""
    losses = {name: getattr(own, name) for name in ("resistance", "voltage", "current", "power")}
    gains: dict[str, Any] = {
        name: causes.at_zero(loss) for name, loss in losses.items() if loss and loss.high < 0
    }
    return replace(own, **gains)


def _with_shared(own: Losses, shared: Losses) -> Losses:
    """Add the losses that all siblings share, which no sibling can show.

    A wrong one would flag every string, so it must stand half as far again from zero as a proven one.
    """
    sums: dict[str, Any] = {}
    for name in ("resistance", "voltage", "power"):
        loss = getattr(shared, name)
        if loss.low > max(loss.value / 3, 0):
            sums[name] = causes.added(getattr(own, name), loss)
    return replace(own, **sums)
