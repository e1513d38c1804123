"""Each module's power against its siblings', and the loss that most of them share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from statistics import median, median_high

import numpy as np

from fitting.records import Basis
from fitting.verdicts.power_records import Estimate, Power
from fitting.verdicts.records import Assessment, Snapshot
from fitting.verdicts.siblings.neighbours import Shortfall, shortfalls, spread
from fitting.verdicts.siblings.readings import smoothed
from fitting.verdicts.siblings.sky import dimming

FEWEST_SIBLINGS = 3
# 95 % bounds on a module against its siblings. A wider spread among them is real, and no error.
_LEAST_ERROR, _FEW_SIBLINGS_ERROR, _MOST_ERROR = 0.012, 0.03, 0.05
_CURVE_ERROR = 0.025
# Siblings' sensor readings are compared if they are from days at most this far apart.
_SAME_VISIT_DAYS = 14
# A loss is the plant's if more than this share of a type's modules have it.
MOST = 0.5
# A module seems to beat its neighbours' Isc or Voc by more than this only if they are faulty themselves.
_MOST_EXTRA_CURRENT, _MOST_EXTRA_VOLTAGE = 0.1, 0.05
# From this share, missing current that may be a cloud's leaves a module unjudged.
_DOUBTFUL = 0.15

_NOTHING = Snapshot()

Shortfalls = tuple[dict[int, Shortfall], dict[int, Shortfall]]


class _Beside:
    """The performance of modules that were swept beside others, whose Isc and Voc stand in for sensors."""

    def __init__(self, snapshots: Sequence[Snapshot], found: Shortfalls) -> None:
        self.currents, self.voltages = found
        fill_factor = median_high([each.fill_factor for each in snapshots if each.fill_factor] or [1.0])
        self.performance: dict[int, float] = {}
        self.voltage_factors: dict[int, float] = {}
        shapeless = []
        for place in self.currents.keys() | self.voltages.keys():
            snapshot, voltage = snapshots[place], self.voltages.get(place)
            if not (snapshot.by_curve and snapshot.fill_factor):
                shapeless.append(place)
                continue
            factor = 1 - voltage.fraction if voltage else snapshot.lost_voltage
            factor = self.voltage_factors[place] = min(factor, snapshot.lost_voltage + _MOST_EXTRA_VOLTAGE)
            if snapshot.rated_current is None:
                shape = snapshot.fill_factor / fill_factor
            else:
                shape = snapshot.by_curve / snapshot.lost_voltage
                factor **= snapshot.power_per_voltage if snapshot.lost_voltage == 1 else 1
            self.performance[place] = shape * factor * (1 - self.current(place))
        self.usual, self.error = _usual_and_error(list(self.performance.values()))
        # A sweep with almost no current has no shape to rate, but can give no more power than that.
        for place in shapeless:
            if self.current(place) > MOST:
                self.performance[place] = self.usual * (1 - self.current(place))
                self.voltage_factors[place] = 1.0

    def current(self, place: int, proven: bool = True) -> float:
        found = self.currents.get(place)
        if found is None:
            return 0.0
        # Even an unbroken sky wavers from one sweep to the next.
        wavering = found.by_clear_sky and not found.low
        return (
            max(found.fraction, -_MOST_EXTRA_CURRENT) if (found.certain and not wavering) == proven else 0.0
        )

    def doubtful(self, place: int, dimmed: float) -> float:
        """`dimmed` is the shortfall against the brightest neighbours, which finds a dirty row too."""
        found = self.currents.get(place)
        return 0.0 if (found and found.certain) or dimmed < _DOUBTFUL else round(dimmed, 2)

    def complete(self, place: int) -> bool:
        return place in self.voltages and place in self.currents and self.currents[place].certain


def _usual_and_error(values: list[float]) -> tuple[float, float]:
    if len(values) < FEWEST_SIBLINGS or (usual := median(values)) <= 0:
        return math.nan, math.inf
    least = _LEAST_ERROR if len(values) >= 8 else _FEW_SIBLINGS_ERROR
    error = min(max(2.2 * spread(np.array(values)) / usual, least), _MOST_ERROR)
    # Rounded, so that one more sweep seldom changes the figures of all siblings.
    return max(round(usual, 4), 1e-4), round(error, 4)


def _shortfall(ratio: float, error: float, unproven: float = 0.0) -> Estimate:
    return Estimate(1 - ratio, 1 - ratio * (1 + error), 1 - ratio * (1 - error) * (1 - max(unproven, 0.0)))


def compare_power(assessments: Sequence[Assessment], found: Shortfalls) -> list[Power | None]:
    snapshots = [assessment.snapshot or _NOTHING for assessment in assessments]
    # Those that have not been swept again were the neighbours of the others then.
    revisited = any(snapshot.before for snapshot in snapshots)
    earlier = [snapshot.before or (snapshot if revisited else _NOTHING) for snapshot in snapshots]
    now, before = _Beside(snapshots, found), _Beside(earlier, shortfalls(earlier))
    powers = [assessment.power for assessment in assessments]
    sensed = _sensed_together(powers)
    complete = {place: value for place, value in now.performance.items() if now.complete(place)}
    usual, error = _usual_and_error(list(sensed.values()))
    finer = smoothed(snapshots, sensed, complete) if now.error < error else {}
    finer_usual, finer_error = _usual_and_error(list(finer.values()))
    rated, dimmed = median([power.rated for power in powers if power] or [0.0]), dimming(snapshots)[0]
    for place, power in enumerate(powers):
        doubtful = now.doubtful(place, dimmed.get(place, 0.0))
        if power and not (power.basis is Basis.SENSORS and power.has_nameplate):
            power = replace(power, doubtful_current=doubtful) if doubtful else power
        # Without a sweep in enough sun, only a proven shortfall tells more than that it was dim.
        rateable = (power and not power.stale) or now.current(place) > _DOUBTFUL
        if place in now.performance and math.isfinite(now.error) and rated and rateable:
            power = _with_neighbours(power, place, snapshots[place], now, before, rated)
        # Whichever evidence leaves the siblings more alike is the better.
        if power and place in finer and math.isfinite(finer_error):
            behind = _shortfall(finer[place] / finer_usual, max(finer_error, now.error))
            power = replace(_rescaled(power, finer[place] / sensed[place]), behind_siblings=behind)
        elif power and place in sensed and error < (now.error if now.complete(place) else math.inf):
            power = replace(power, behind_siblings=_shortfall(sensed[place] / usual, error))
        powers[place] = power
    return _with_shared_loss(powers, assessments)


def _rescaled(power: Power, factor: float) -> Power:
    """As if the irradiance had been read so that the performance is `factor` times as high."""

    def moved(loss: float) -> float:
        return 1 - (1 - loss) * factor

    assert power.loss
    low, high = (None if end is None else moved(end) for end in (power.loss.low, power.loss.high))
    causes = dict(power.causes)
    # Causes hold no gains, so a current above the nameplate's cannot be moved.
    if "current" in causes and (current := moved(causes.pop("current"))) > 0:
        causes["current"] = current
    return replace(power, loss=Estimate(moved(power.loss.value), low, high), causes=causes)


def _sensed_together(powers: Sequence[Power | None]) -> dict[int, float]:
    sensed = {
        place: (power.day.toordinal(), 1 - power.loss.value)
        for place, power in enumerate(powers)
        if power and power.loss and power.has_nameplate and power.basis is Basis.SENSORS
    }
    middle = median_high([day for day, _ in sensed.values()] or [0])
    return {place: value for place, (day, value) in sensed.items() if abs(day - middle) <= _SAME_VISIT_DAYS}


def _with_neighbours(
    own: Power | None, place: int, snapshot: Snapshot, now: _Beside, before: _Beside, rated: float
) -> Power:
    performance = now.performance[place]
    unproven = max(now.current(place, proven=False), own.doubtful_current if own else 0.0)
    day, has_nameplate = _last_day(snapshot), snapshot.rated_current is not None
    power = own or Power(day, Basis.CURVE, None, rated, has_nameplate=has_nameplate)
    current = now.currents.get(place)
    behind = _shortfall(performance / now.usual, now.error, unproven)
    power = replace(
        power,
        behind_siblings=behind,
        current_checked=power.current_checked or bool(current and current.certain),
        voltage_checked=power.voltage_checked or place in now.voltages,
    )
    if power.basis is Basis.SENSORS and has_nameplate and not power.stale:
        return power
    # Siblings that seem to beat their nameplate show only the error of rating a curve by itself.
    share = performance / max(now.usual, 1.0)
    loss = _shortfall(share, math.hypot(now.error, _CURVE_ERROR), unproven) if has_nameplate else behind
    if power.loss and not power.stale:
        if not has_nameplate and power.loss.value > loss.value:
            return power
        loss = _no_less_than(loss, power.loss)
    change = power.change
    if snapshot.before and place in before.performance and math.isfinite(before.error):
        fall = _shortfall(
            performance / before.performance[place], math.hypot(now.error, before.error), unproven
        )
        change = Estimate(-fall.value, fall.high and -fall.high, fall.low and -fall.low)
    causes = power.causes | {"current": now.current(place), "voltage": 1 - now.voltage_factors[place]}
    return replace(
        power,
        day=max(power.day, day) if power.stale or now.current(place) > 0.3 else power.day,
        stale=False,
        basis=Basis.SIBLINGS,
        loss=loss,
        rated=power.rated if has_nameplate else rated,
        change=change,
        causes={name: share for name, share in causes.items() if share > 0},
        needs_repeat=bool(current and current.low and (current.by_clear_sky or not current.certain)),
    )


def _no_less_than(loss: Estimate, own: Estimate) -> Estimate:
    """What the curve's own shape proves stands, whatever the neighbours are like."""
    if own.low is None or loss.low is None or loss.high is None:
        return loss
    if own.low > loss.value:
        return Estimate(own.value, own.low, own.value + loss.high - loss.value)
    return Estimate(loss.value, max(loss.low, own.low), loss.high)


def _last_day(snapshot: Snapshot) -> date:
    return datetime.fromtimestamp(snapshot.times[-1], UTC).date()


def _with_shared_loss(powers: list[Power | None], assessments: Sequence[Assessment]) -> list[Power | None]:
    known = [(power, own) for power, own in zip(powers, assessments, strict=True) if power and power.loss]
    # By the nameplate or the baseline, since against each other they cannot all be behind.
    short = [
        power.loss.value
        for power, own in known
        if power.loss and replace(power, behind_siblings=None).excess() >= own.loss_limits[0]
    ]
    if len(short) < FEWEST_SIBLINGS or len(short) <= MOST * len(known):
        return powers
    # Rounded, so that one more sweep seldom changes every sibling's verdict.
    shared = round(median(power.loss.value for power, _ in known if power.loss), 2)
    return [power and replace(power, shared_loss=shared) for power in powers]
