"""The part of a verdict that rests on fits: Rs against its baseline, and the shape of the curve."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np

from fitting.records import Datasheet, Diode
from fitting.verdicts.arrays import Indices
from fitting.verdicts.days.history import NOMINAL_TEMPERATURE, DayHistory
from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.findings.curve_shape import ideality_rise, shape_findings, shape_of
from fitting.verdicts.findings.refusals import unusable_sweeps
from fitting.verdicts.findings.siblings import HIGH_RS
from fitting.verdicts.records import (
    BY_STATE,
    RS_FAULT,
    SWEEPS,
    UNDATED,
    Assessment,
    Attention,
    Fault,
    Prior,
    Rules,
    Snapshot,
    State,
)
from fitting.verdicts.resistance import daily
from fitting.verdicts.resistance.baseline import describe, fit_baseline
from fitting.verdicts.resistance.change import Changes, follow, replay
from fitting.verdicts.resistance.cost import indicators, model_at_stc, power_loss, thresholds_in_ohms
from fitting.verdicts.resistance.priors import NO_DATASHEET_PRIOR, default_prior, own_prior
from fitting.verdicts.resistance.trend import find_trend, forecast
from fitting.verdicts.strings import MENDING, Stretch, Work, stretches_of
from fitting.verdicts.wording import caveats
from fitting.verdicts.wording.sentences import RS_TITLE, change_in_words, check_for_resistance

LAST_ORDINAL = date.max.toordinal()
# A fit takes lost voltage for heat and reads Rs too low, so Rs seems to rise when a repair restores it.
# That is 1.6 % for each kelvin in the simulator, and this is the most that is put down to it.
_PER_FALSE_KELVIN = 0.025


def assess_resistance(
    days: Sequence[bytes], datasheet: Datasheet | None, rules: Rules, prior: Prior | None
) -> Assessment:
    """Judge the packed days of a module that has had no work done."""
    return judge_resistance(days, datasheet, rules, prior)[0]


def judge_resistance(
    days: Sequence[bytes],
    datasheet: Datasheet | None,
    rules: Rules,
    prior: Prior | None,
    work: Sequence[tuple[float, Work]] = (),
) -> tuple[Assessment, list[daily.RsDay]]:
    """Judge a module's packed days, in order of time, and say which count. `work` is as in `StringHistory`.

    Work does not end a baseline: later sweeps are held against the time before the fault.
    """
    if not days:
        return Assessment(State.LEARNING), []
    earlier, stretches, began = _from_baseline(
        stretches_of(days, work), lambda some: _begins_a_baseline(some, datasheet, rules, prior)
    )
    verdict, since = _assess(stretches, datasheet, rules, prior)
    return replace(verdict, baseline_from=began) if began else verdict, earlier + since


def counted_days(
    days: Sequence[bytes],
    datasheet: Datasheet | None,
    rules: Rules,
    prior: Prior | None,
    work: Sequence[tuple[float, Work]],
    baseline_from: float | None,
) -> list[daily.RsDay]:
    """Return the days of `judge_resistance` again, given its `baseline_from`. This needs no compiled code."""
    if not days:
        return []
    earlier, stretches, _ = _from_baseline(
        stretches_of(days, work), lambda some: some[-1].time <= (baseline_from or -math.inf)
    )
    history = DayHistory([each.days for each in stretches])
    comparison = _comparison(history, stretches, datasheet, rules, prior)
    return earlier + _days_of(stretches, comparison)


def _from_baseline(
    stretches: Sequence[Stretch], takes_over: Callable[[Sequence[Stretch]], bool]
) -> tuple[list[daily.RsDay], Sequence[Stretch], float | None]:
    """Return the days before the baseline's stretch, the stretches from it on, and when it took over."""
    start, began = 0, None
    for index in range(1, len(stretches)):
        if not DayHistory([each.days for each in stretches[start:index]]).between(0, LAST_ORDINAL).size:
            start = index
        elif takes_over(stretches[start : index + 1]):
            start, began = index, stretches[index].time
    earlier = [day for each in stretches[:start] for day in daily.uncompared(each.days, daily.EARLY)]
    return earlier, stretches[start:], began


def _begins_a_baseline(
    stretches: Sequence[Stretch], sheet: Datasheet | None, rules: Rules, prior: Prior | None
) -> bool:
    """Return whether the last stretch takes over: by a person's choice, or because it is no worse."""
    *before, new = stretches
    if Work.ACCEPTED in new.kinds:
        return True
    history = DayHistory([new.days])
    if not history.day.size:
        return False
    if rules.baseline_end and history.every_day[0] <= rules.baseline_end.toordinal():
        return True
    first_days = new._replace(
        days=new.days[: history.every_day.searchsorted(history.day[0] + rules.baseline_days)]
    )
    then, now = (_assess(each, sheet, rules, prior)[0] for each in (before, [*before, first_days]))
    if not (now.baseline and now.thresholds_ohm and now.delta_rs is not None) or any(
        found.name != "series_resistance" for found in now.findings
    ):
        return False
    # Another module or another tracer has its own Rs. But a new tracer mends nothing.
    if Work.REPLACEMENT in new.kinds or (Work.TRACER in new.kinds and not then.faults):
        return now.delta_rs < HIGH_RS * now.baseline.rs
    cooler = now.baseline.temperature - history.temperature[0] if history.conditions_known else 0.0
    restored = 0.0 if then.faults else _PER_FALSE_KELVIN * max(cooler, 0) * now.baseline.rs
    return bool(now.delta_rs < restored - now.thresholds_ohm[0])


def _assess(
    stretches: Sequence[Stretch], sheet: Datasheet | None, rules: Rules, prior: Prior | None
) -> tuple[Assessment, list[daily.RsDay]]:
    history = DayHistory([each.days for each in stretches])
    if not history.every_day.size:
        return Assessment(State.LEARNING, snapshot=Snapshot(), sources=(SWEEPS,)), []
    refused = unusable_sweeps(history, sheet is not None)
    verdict = Assessment(
        State.LEARNING, snapshot=Snapshot(series=int(history.table["series"][-1])), sources=(SWEEPS,)
    )
    if comparison := _comparison(history, stretches, sheet, rules, prior):
        verdict = comparison.judge(verdict)
        repairs = [index for index, each in enumerate(stretches) if each.kinds & set(MENDING)]
        if repairs and history.stretch[-1] < repairs[-1]:
            verdict = replace(
                verdict,
                awaits_sweep=True,
                faults=tuple(replace(fault, awaits_measurement=True) for fault in verdict.faults),
            )
    elif history.day.size:
        verdict = replace(verdict, caveats=(caveats.EMPTY_BASELINE,))
    if refused:
        verdict = replace(verdict, findings=(*verdict.findings, *refused))
        # After a visit the crew is told to sweep again. A logger would just go on.
        if history.all_logged[-1]:
            fault = Fault(
                refused[0].name,
                Attention.WATCH,
                verdict.last_day,
                refused[0].title,
                refused[0].evidence,
                refused[0].next_check,
            )
            verdict = replace(verdict, faults=(*verdict.faults, fault))
    newest = int(history.every_day[-1])
    if newest == UNDATED.toordinal():
        return replace(verdict, since=None, last_day=None, baseline=None, thresholds_ohm=None), []
    patience = rules.recent_days if history.all_logged[-1] else 2
    stale = verdict.last_day and newest - verdict.last_day.toordinal() >= patience
    return replace(verdict, stale=True) if stale else verdict, _days_of(stretches, comparison)


def _comparison(
    history: DayHistory,
    stretches: Sequence[Stretch],
    sheet: Datasheet | None,
    rules: Rules,
    prior: Prior | None,
) -> "_BaselineComparison | None":
    """Return None if no day of the baseline is usable."""
    if not history.day.size:
        return None
    if stretches[0].kinds and rules.baseline_end and rules.baseline_end.toordinal() < history.every_day[0]:
        rules = replace(rules, baseline_start=None, baseline_end=None)
    first, last = _baseline_days(history, rules)
    if not history.between(first, last).size:
        return None
    return _BaselineComparison(history, first, last, sheet, rules, prior)


def _days_of(stretches: Sequence[Stretch], comparison: "_BaselineComparison | None") -> list[daily.RsDay]:
    if comparison is None:
        return daily.uncompared([day for each in stretches for day in each.days])
    model, changes = comparison.model, comparison.changes
    counted = np.concatenate((model.indices, changes.counted)) if changes else model.indices
    return daily.compared(comparison.history, model, comparison.indices[0], counted)


def _baseline_days(history: DayHistory, rules: Rules) -> tuple[int, int]:
    """Return the baseline's first and last day, as ordinals."""
    start, end = rules.baseline_start, rules.baseline_end
    usable = history.day[history.day >= start.toordinal()] if start else history.day[history.may_be_lit]
    first = int(usable[0]) if usable.size else LAST_ORDINAL
    if end:
        return start.toordinal() if start else first, end.toordinal()
    return first, min(first + rules.baseline_days - 1, LAST_ORDINAL)


class _BaselineComparison:
    """A history with at least one usable day in its baseline, which runs from `first` to `last`."""

    def __init__(
        self,
        history: DayHistory,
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
        self.indices = history.between(first, last)
        self.later = np.arange(self.indices[-1] + 1, len(history.day))
        self.prior = prior or self.default
        self.model = fit_baseline(history, self.indices, self.prior)
        self.baseline = describe(self.model, history, first, last)
        self.changes = follow(history, self.model, self.later, rules.recent_days) if self.later.size else None

    @cached_property
    def healthy(self) -> Diode:
        return model_at_stc(self.history, self.model, self.datasheet)

    @cached_property
    def thresholds(self) -> tuple[float, float, float]:
        return thresholds_in_ohms(self.rules.thresholds, self.model, self.healthy)

    def judge(self, blank: Assessment) -> Assessment:
        history, model = self.history, self.model
        verdict = replace(
            blank,
            since=self._date(self.indices[0]),
            last_day=self._date(-1),
            baseline=self.baseline,
            rs=model.rs,
            thresholds_ohm=self.thresholds,
            caveats=tuple(caveats.of_baseline(history, model, len(self.indices))),
        )
        if self.changes:
            verdict, recent = self._compare(verdict, self.changes), self.changes.latest
        else:
            verdict = replace(verdict, indicators=indicators(self.healthy, None, self.datasheet))
            day = history.day[model.indices]
            recent = model.indices[day > day[-1] - self.rules.recent_days]
        return replace(verdict, snapshot=self._snapshot(recent))

    def _date(self, index: int) -> date:
        return date.fromordinal(self.history.day[index])

    def _snapshot(self, recent: Indices) -> Snapshot:
        """Siblings move Rs by the prior's coefficients: their own would each add an error."""
        history, model = self.history, self.model
        offsets = np.array((history.temperature[recent] - NOMINAL_TEMPERATURE, history.dimness[recent] - 1))
        slopes = model.scale * np.array((self.prior.per_kelvin, self.prior.per_dimness))
        return Snapshot(
            rs=float((history.rs[recent] - slopes @ offsets).mean()),
            rs_error=math.sqrt((model.day_variance + model.noise[recent].mean()) / len(recent)),
            shape=shape_of(history, recent),
            series=int(history.table["series"][-1]),
        )

    def _compare(self, verdict: Assessment, changes: Changes) -> Assessment:
        history, model, recent = self.history, self.model, changes.latest
        state, entry, began = replay(changes, self.thresholds)
        delta, low, high = (float(values[-1]) for values in (changes.delta, changes.low, changes.high))
        now, before = shape_of(history, recent), shape_of(history, model.indices)
        findings, faults = shape_findings(now, before, "at the baseline"), []
        delta_shunt = float(history.mean(history.shunt, recent) - history.mean(history.shunt, model.indices))
        loss = power_loss(self.healthy, delta, delta_shunt, ideality_rise(now, before))
        if trend := find_trend(history, model, np.concatenate((model.indices, self.later))):
            trend = forecast(
                trend, state, delta, self.thresholds, self._date(self.indices[0]), self._date(-1)
            )
        if state is not State.OK:
            evidence = f"Rs is {change_in_words(delta, low, high, model.rs)}."
            findings.append(finding("series_resistance", evidence))
            since = self._date(self.later[min(began, len(self.later) - 1)])
            # The window follows a jump some days late.
            if trend and trend.jump_day and 0 < (since - trend.jump_day).days <= self.rules.recent_days:
                since = trend.jump_day
            advice = check_for_resistance(state, history.series[-1] > 1)
            faults.append(Fault(RS_FAULT, BY_STATE[state], since, RS_TITLE, evidence, advice, hazard=True))
        doubts = caveats.of_change(history, model, changes, state is not State.OK, high < -self.thresholds[0])
        return replace(
            verdict,
            state=state,
            since=self._date(self.later[entry]),
            rs=model.rs + delta,
            delta_rs=delta,
            delta_rs_low=low,
            delta_rs_high=high,
            findings=tuple(findings),
            faults=tuple(faults),
            caveats=(*verdict.caveats, *doubts),
            trend=trend,
            loss=loss,
            indicators=indicators(self.healthy, loss.present_model, self.datasheet),
            own_prior=own_prior(history, self.indices, self.default),
        )
