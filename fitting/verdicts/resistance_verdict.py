"""The part of a verdict that rests on fits: Rs against its baseline, and the shape of the curve."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from fitting.records import Datasheet
from fitting.verdicts.days.history import History, Places
from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.findings.curve_shape import ideality_rise, shape_findings, shape_of
from fitting.verdicts.findings.sensors import Sensed, read_sensors
from fitting.verdicts.power.loss import indicators, model_at_stc, power_loss, thresholds_in_ohms
from fitting.verdicts.records import Assessment, Finding, Prior, Rules, State
from fitting.verdicts.resistance.baseline import describe, fit_baseline
from fitting.verdicts.resistance.change import Changes, follow, replay
from fitting.verdicts.resistance.priors import NO_DATASHEET_PRIOR, default_prior, own_prior
from fitting.verdicts.resistance.trend import find_trend, forecast
from fitting.verdicts.siblings.snapshot import with_fits
from fitting.verdicts.wording.caveats import (
    COVERAGE_CHANGED,
    HIDDEN_SHADE,
    NO_DATASHEET,
    PARTIAL_STRING,
    RS_FELL,
)
from fitting.verdicts.wording.sentences import change_in_words

LAST_ORDINAL = date.max.toordinal()
# An allowance in the interval gets a caveat from this fraction of Rs.
NOTABLE_BIAS = 0.045
# No summer makes a sunlit module this many kelvin warmer than a winter did.
MOST_WARMING = 80.0


def assess_resistance(
    blank: Assessment, history: History, datasheet: Datasheet | None, rules: Rules, prior: Prior | None
) -> Assessment:
    """Add the baseline, the state of Rs and the findings that rest on fits."""
    first, last = _period(history, rules)
    newest = int(history.every_day[-1])
    recent = newest - rules.recent_days + 1
    before = history.moments(first, last if newest > last else 0)
    now = history.moments(max(recent, last + 1) if newest > last else recent, newest)
    sensed, verdict = read_sensors(before, now, datasheet), blank
    if history.between(first, last).size:
        verdict = _Case(history, first, last, datasheet, rules, prior).judge(verdict, sensed)
    elif history.day.size:
        verdict = replace(verdict, caveats=("No sweep is usable in the chosen baseline period.",))
    return replace(verdict, findings=(*verdict.findings, *sensed.findings))


def _period(history: History, rules: Rules) -> tuple[int, int]:
    """The baseline's first and last day, as ordinals."""
    start, end = rules.baseline_start, rules.baseline_end
    usable = history.day[history.day >= start.toordinal()] if start else history.day
    first = int(usable[0]) if usable.size else LAST_ORDINAL
    if end:
        return start.toordinal() if start else first, end.toordinal()
    return first, min(first + rules.baseline_days - 1, LAST_ORDINAL)


class _Case:
    """A history with at least one usable day in its baseline, which runs from `first` to `last`."""

    def __init__(
        self,
        history: History,
        first: int,
        last: int,
        sheet: Datasheet | None,
        rules: Rules,
        prior: Prior | None,
    ) -> None:
        self.history, self.rules = history, rules
        self.default, self.datasheet = default_prior(sheet), sheet
        if not history.conditions_known:
            history.infer_conditions(first, last)
            self.default, self.datasheet = NO_DATASHEET_PRIOR, None
        self.places, self.later = history.between(first, last), history.between(last + 1, LAST_ORDINAL)
        self.prior = prior or self.default
        self.model = fit_baseline(history, self.places, self.prior)
        self.baseline = describe(self.model, history, first, last)
        self.healthy = model_at_stc(history, self.model, self.datasheet)
        self.thresholds = thresholds_in_ohms(rules.thresholds, self.model, self.healthy)

    def judge(self, blank: Assessment, sensed: Sensed) -> Assessment:
        history, model = self.history, self.model
        verdict = replace(
            blank,
            since=self._date(self.places[0]),
            last_day=self._date(-1),
            baseline=self.baseline,
            rs=model.rs,
            thresholds_ohm=self.thresholds,
            caveats=self._baseline_caveats(),
        )
        if self.later.size:
            changes = follow(history, model, self.later, self.rules.recent_days)
            verdict, recent = self._compare(verdict, changes, sensed), changes.latest
        else:
            verdict = replace(verdict, indicators=indicators(self.healthy, None, self.datasheet))
            day = history.day[model.places]
            recent = model.places[day > day[-1] - self.rules.recent_days]
        snapshot = blank.snapshot and with_fits(blank.snapshot, history, model, recent, self.prior)
        return replace(verdict, snapshot=snapshot)

    def _date(self, place: int) -> date:
        return date.fromordinal(self.history.day[place])

    def _compare(self, verdict: Assessment, changes: Changes, sensed: Sensed) -> Assessment:
        history, model, recent = self.history, self.model, changes.latest
        state, entry = replay(changes, self.thresholds)
        delta, low, high = (float(values[-1]) for values in (changes.delta, changes.low, changes.high))
        now, before = shape_of(history, recent), shape_of(history, model.places)
        findings = shape_findings(now, before, "at the baseline")
        findings += self._lost_voltage(recent)
        if state is not State.OK:
            evidence = f"Rs is {change_in_words(delta, low, high, model.rs)}."
            findings.append(finding("series_resistance", evidence))
        fell = (RS_FELL,) if high < -self.thresholds[0] else ()
        delta_shunt = float(history.mean(history.shunt, recent) - history.mean(history.shunt, model.places))
        loss = power_loss(self.healthy, delta, delta_shunt, ideality_rise(now, before), sensed)
        if trend := find_trend(history, model, np.concatenate((model.places, self.later))):
            trend = forecast(trend, state, delta, self.thresholds, self._date(self.places[0]), self._date(-1))
        return replace(
            verdict,
            state=state,
            since=self._date(self.later[entry]),
            rs=model.rs + delta,
            delta_rs=delta,
            delta_rs_low=low,
            delta_rs_high=high,
            findings=tuple(findings),
            caveats=(*verdict.caveats, *fell, *self._window_caveats(changes, state)),
            trend=trend,
            loss=loss,
            indicators=indicators(self.healthy, loss.present_model, self.datasheet),
            own_prior=own_prior(history, self.places, self.default),
        )

    def _lost_voltage(self, recent: Places) -> Iterator[Finding]:
        """Without a datasheet screening cannot check the voltage, but the baseline can."""
        history = self.history
        if not history.conditions_known and self.model.offsets[0, recent].mean() > MOST_WARMING:
            lost = 1 - history.mean(history.voc, recent) / history.mean(history.voc, self.model.places)
            evidence = f"Voc is {100 * lost:.0f} % below the baseline's, more than temperature can explain."
            yield finding("low_voltage", evidence)

    def _baseline_caveats(self) -> tuple[str, ...]:
        model = self.model
        caveats = [] if self.history.conditions_known else [NO_DATASHEET]
        if model.rs <= 0:
            caveats.append("The cable resistance is as large as the whole series resistance: check it.")
        if len(model.places) < 0.75 * len(self.places) or math.sqrt(model.day_variance) > 0.06 * model.scale:
            caveats.append(
                "Rs was unsteady during the baseline. If the module changed, choose another period."
            )
        return tuple(caveats)

    def _window_caveats(self, changes: Changes, state: State) -> Iterator[str]:
        recent, notable = changes.latest, NOTABLE_BIAS * self.model.scale
        if state is not State.OK and self.history.stops_short[-1] and self.history.series[-1] > 1:
            yield PARTIAL_STRING
        if changes.shade > notable:
            yield HIDDEN_SHADE
        if changes.coverage > notable:
            yield COVERAGE_CHANGED
        if min(len(recent), len(self.model.places)) == 1:
            yield "The baseline or the recent period has only one day of sweeps, so the interval is wide."
        warmer = float(self.model.offsets[0, recent].mean())
        if abs(warmer) > 10 and self.model.source == "default":
            yield (
                f"The module was {abs(warmer):.0f} K {'warmer' if warmer > 0 else 'cooler'} than at its "
                "baseline. A typical temperature coefficient allows for that, and widens the interval."
            )
        if recent[-1] != self.later[-1]:
            yield "The latest day differs from those before it. It is used only if the next days agree."
