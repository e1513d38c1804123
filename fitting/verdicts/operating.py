"""Holds what a string's operating data show against the plant's limits, for the one judgement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from statistics import median

import numpy as np

from fitting import operating
from fitting.operating import InputObservation
from fitting.records import Basis
from fitting.verdicts.decision import LEAST_COST
from fitting.verdicts.findings.catalogue import KINDS
from fitting.verdicts.power.ageing import allowed_losses
from fitting.verdicts.power_records import UNKNOWN_CAUSE, Estimate, Power
from fitting.verdicts.records import (
    LEVELS,
    POWER_FAULT,
    RS_FAULT,
    Attention,
    Fault,
    Rules,
    Sighting,
    ThresholdUnit,
)
from fitting.verdicts.resistance.change import LEAVE_SHARE
from fitting.verdicts.sky.lengths import USUAL_MODULE
from fitting.verdicts.sky.neighbours import FEWEST_SIBLINGS
from fitting.verdicts.wording.causes import NO_CURRENT
from fitting.verdicts.wording.power import percent
from fitting.verdicts.wording.sentences import RS_TITLE

SOURCE = "operating"
_CONFIRM = "Sweep the string to confirm it."
_BASES = {"siblings": Basis.SIBLINGS, "sensors": Basis.SENSORS}
_WHOSE = {"nameplate": "its nameplate", "siblings": "the inputs beside it", "baseline": "at its baseline"}


@dataclass(frozen=True, slots=True)
class Terms:
    """What an input is held to. `series` is None while it is unknown; `nameplate` is W for one module."""

    rules: Rules = field(default_factory=Rules)
    series: int | None = None
    parallel: int = 1
    nameplate: float | None = None
    tolerance: float = 0.0
    # The day on which its state was last accepted as the baseline.
    accepted: date | None = None


class InputJudgement:
    """Judges one input, whose last reading is of `last_day`. `standing` are the faults it had before."""

    def __init__(
        self, seen: InputObservation, terms: Terms, last_day: date, standing: Sequence[Fault] = ()
    ) -> None:
        self.seen, self.terms = seen, terms
        self.day = last_day if seen.dead_since else seen.measured
        self.standing = {fault.key: fault for fault in standing if fault.title != NO_CURRENT}
        self.allowed, self.allowed_change = self._allowed()
        # Each loss that is judged, beyond what age allows. Without nameplates, an input that was always
        # weaker than its siblings may only be shorter.
        rated = terms.nameplate and not terms.accepted
        losses = (
            ("baseline", seen.loss_against_past, self.allowed_change),
            ("siblings", rated and seen.loss_against_siblings, 0.0),
            ("nameplate", rated and seen.loss_against_nameplate, self.allowed),
        )
        self.losses = {name: (loss, allowed) for name, loss, allowed in losses if loss}
        self.against = max(
            self.losses, key=lambda at: self.losses[at][0].low - self.losses[at][1], default=""
        )

    def _allowed(self) -> tuple[float, float]:
        """Return the loss that age allows against the nameplate, and since the baseline."""
        day = self.day or date.min
        first, last = (each.toordinal() for each in self.seen.baseline or (day, day))
        since, today = np.array([first, (first + last) / 2]), np.full(2, day.toordinal())
        in_all, of_late = allowed_losses([self.terms.rules], np.zeros(2, np.intp), since, today)
        return round(float(in_all[0]) + self.terms.tolerance, 4), round(float(of_late[1]), 4)

    def sighting(self) -> Sighting:
        faults = (replace(each, source=SOURCE) for each in self._faults() if each)
        return Sighting(SOURCE, self.day, tuple(faults), self._power(), _plain(self._per_module()))

    def _per_module(self) -> operating.Estimate | None:
        series, rise = self.terms.series, self.seen.delta_rs
        return rise.times(self.terms.parallel / series) if rise and series else None

    def _faults(self) -> Iterator[Fault | None]:
        seen, limits = self.seen, self.terms.rules.loss_limits
        yield self._resistance()
        yield self._finding("low_voltage", "voltage", seen.voltage_loss, LEAST_COST)
        if seen.dead_since:
            evidence = "It gives no current, even in sunshine."
            advice = (
                "Check its fuses, connectors and DC switch: the circuit is open. A sweep at the inverter "
                "confirms it. If it was disconnected on purpose, retire it in its settings."
            )
            yield Fault("low_current", Attention.SEVERE, seen.dead_since, NO_CURRENT, evidence, advice)
            return
        yield self._finding("low_current", "current", seen.current_loss, limits[0])
        if not self.against:
            yield self.standing.get(POWER_FAULT)
            return
        loss, allowed = self.losses[self.against]
        best = max(each.value - by_age for each, by_age in self.losses.values())
        if level := self._level(POWER_FAULT, loss.low - allowed, best, limits):
            evidence = f"It gives {_sized(loss)} less power than {_WHOSE[self.against]}."
            causes = {name: part for name, part in causes_of(seen).items() if name != UNKNOWN_CAUSE}
            cause = max(causes, key=causes.__getitem__, default="current")
            check = KINDS[cause if cause in KINDS else f"low_{cause}"].string_check
            yield Fault(POWER_FAULT, level, loss.since, "Low power", evidence, f"{_CONFIRM} {check}")

    def _level(self, key: str, low: float, value: float, limits: Sequence[float]) -> Attention | None:
        """A limit is passed when the whole interval is beyond it, and left when the value is well within."""
        held = self.standing[key].attention.rank if key in self.standing else 0
        passed = [
            level
            for level, limit in zip(LEVELS, limits, strict=False)
            if low > limit or (level.rank <= held and value >= LEAVE_SHARE * limit)
        ]
        return passed[-1] if passed else None

    def _resistance(self) -> Fault | None:
        seen, limits = self.seen, rs_limits(self.seen, self.terms)
        if not (limits and seen.resistance_loss and (rise := seen.delta_rs)):
            return self.standing.get(RS_FAULT)
        if not (level := self._level(RS_FAULT, rise.low, rise.value, limits)):
            return None
        evidence = (
            f"The resistance of the whole input has risen by {rise.value:.2f} Ω. That costs "
            f"{_sized(seen.resistance_loss)} of the power in full sun."
        )
        advice = f"{_CONFIRM} {KINDS['series_resistance'].string_check}"
        return Fault(RS_FAULT, level, rise.since, RS_TITLE, evidence, advice, hazard=True)

    def _finding(
        self, key: str, quantity: str, loss: operating.Estimate | None, limit: float
    ) -> Fault | None:
        if loss is None:
            return self.standing.get(key)
        if not self._level(key, loss.low, loss.value, [limit]):
            return None
        kind, evidence = KINDS[key], f"Its operating {quantity} is {_sized(loss)} below its baseline."
        advice, hazard = f"{_CONFIRM} {kind.string_check}", key == "low_voltage"
        return Fault(key, kind.attention, loss.since, kind.title, evidence, advice, hazard)

    def _power(self) -> Power | None:
        seen, terms = self.seen, self.terms
        plate, past, behind = seen.loss_against_nameplate, seen.loss_against_past, seen.loss_against_siblings
        if seen.dead_since:
            plate, past, behind = None, operating.Estimate(1.0, 1.0, 1.0), None
        by_siblings = self.against == "siblings" and not seen.dead_since
        loss = _plain(plate or (behind if by_siblings else past))
        # Before it has a baseline, keeping up with its siblings shows that it is sound.
        if loss is None and behind and (terms.accepted or behind.value < terms.rules.loss_limits[0]):
            loss = _plain(behind)
        # An input that has fallen silent may have failed since it was last seen.
        if not (self.day and loss) or seen.silent_since:
            return None
        basis = Basis.SENSORS if plate else Basis.SIBLINGS if behind else _BASES.get(seen.reference or "")
        checked = bool(basis or seen.dead_since)
        peak = (seen.peak_voltage or 0) * (seen.peak_current or 0)
        return Power(
            self.day,
            basis or (Basis.SIBLINGS if checked else Basis.CURVE),
            loss if checked else replace(loss, high=None),
            terms.nameplate or round(peak / ((terms.series or 1) * terms.parallel), 1),
            allowed=self.allowed if plate else 0.0 if by_siblings else self.allowed_change,
            change=Estimate(-past.value, -past.high, -past.low) if past else None,
            allowed_change=self.allowed_change,
            per_year=_plain(seen.power_rate),
            behind_siblings=_plain(behind),
            causes=causes_of(seen, loss.value),
            current_checked=checked,
            voltage_checked=True,
            has_nameplate=plate is not None,
            against=self.against or "baseline",
        )


def rs_limits(seen: InputObservation, terms: Terms) -> list[float]:
    """Return the thresholds as rises in Ω of the whole input. There are none before it has a baseline."""
    if not (seen.baseline_rs and seen.peak_voltage and seen.peak_current):
        return []
    # Where the count in series is unknown, a threshold in ohms is held against a guess at it.
    modules = terms.series / terms.parallel if terms.series else seen.peak_voltage / USUAL_MODULE
    thresholds = terms.rules.thresholds
    ohms = {
        ThresholdUnit.PERCENT: seen.baseline_rs / 100,
        ThresholdUnit.POWER: seen.peak_voltage / seen.peak_current / 100,
        ThresholdUnit.OHM: modules,
    }[thresholds.unit]
    return [ohms * limit for limit in (thresholds.watch, thresholds.ageing, thresholds.severe)]


def causes_of(seen: InputObservation, loss: float | None = None) -> dict[str, float]:
    """Split a loss, by default that since the baseline, into causes that add up to it.

    No cause gets more than was measured of it. The rest is what the input lacked from the start, or what
    all its siblings share for no proven reason.
    """
    if seen.dead_since:
        return {"current": 1.0}
    past = seen.loss_against_past.value if seen.loss_against_past else 0.0
    if (loss := past if loss is None else loss) <= 0:
        return {}
    parts = {
        "current": seen.current_loss,
        "voltage": seen.voltage_loss,
        "series_resistance": seen.resistance_loss,
    }
    lost = {name: part.value for name, part in parts.items() if part and part.value > 0}
    explained = max(min(loss, past, measured := sum(lost.values())), 0)
    causes = {name: explained * part / measured for name, part in lost.items()}
    return {name: part for name, part in (causes | {UNKNOWN_CAUSE: loss - explained}).items() if part > 0}


def _plain(estimate: operating.Estimate | None) -> Estimate | None:
    return Estimate(estimate.value, estimate.low, estimate.high) if estimate else None


def _sized(loss: operating.Estimate) -> str:
    return f"{percent(loss.value)} % ({percent(max(loss.low, 0))} to {percent(loss.high)} %)"


def with_shared_loss(group: Sequence[Sighting]) -> list[Sighting]:
    """Mark lost power that most of a group's inputs have and no sibling shows, so that it is one alert."""
    lost = {
        index: each.power.loss.value
        for index, each in enumerate(group)
        if each.power and each.power.loss and any(fault.key == POWER_FAULT for fault in each.faults)
    }
    if len(lost) <= max(len(group) / 2, FEWEST_SIBLINGS - 1):
        return list(group)
    usual, marked = round(median(lost.values()), 2), list(group)
    for index, loss in lost.items():
        own = group[index]
        if own.power and loss < usual + 2 * LEAST_COST:
            faults = tuple(replace(fault, shared=fault.key != RS_FAULT) for fault in own.faults)
            marked[index] = replace(own, faults=faults, power=replace(own.power, shared_loss=usual))
    return marked
