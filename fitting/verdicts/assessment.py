"""One module's verdict for one baseline period, from its daily summaries."""

from collections.abc import Sequence
from dataclasses import replace

from fitting.records import Datasheet
from fitting.verdicts.attention import attention_of
from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.days.history import History
from fitting.verdicts.days.summary import DaySummary
from fitting.verdicts.findings.catalogue import finding, in_order
from fitting.verdicts.findings.refusals import lone_kink, persistent_refusals, steps_are_new
from fitting.verdicts.power.baseline_doubts import baseline_doubts
from fitting.verdicts.power.series import PowerSeries
from fitting.verdicts.power.verdict import PowerVerdict, judge_power, more_will_come
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import UNDATED, Assessment, Finding, Prior, Rules, State
from fitting.verdicts.resistance_verdict import assess_resistance
from fitting.verdicts.siblings.snapshot import MOST_BASELINE_MOMENTS, MOST_MOMENTS, take_snapshot
from fitting.verdicts.wording.caveats import (
    CURRENT_UNKNOWN,
    LONE_KINK,
    VOLTAGE_UNKNOWN,
    caveats_given,
    power_is_old,
)
from fitting.verdicts.wording.power import steps_in_words


def assess(
    days: Sequence[DaySummary],
    datasheet: Datasheet | None,
    rules: Rules,
    prior: Prior | None = None,
    earlier: Power | None = None,
) -> Assessment:
    """Judge one baseline period. The result depends on the set of days, not on their order.

    `prior` is from `pool_priors`, and `earlier` the `power` of the module's period before this one. Raises
    ValueError if two summaries are of one day, or a period has no days.
    """
    if min(rules.baseline_days, rules.recent_days) < 1:
        raise ValueError("The baseline and the recent window must each be at least one day long.")
    if not days:
        return Assessment(State.LEARNING)
    history = History(days)
    series = PowerSeries(history, datasheet, rules.baseline_days)
    powered = judge_power(history, series, datasheet, rules)
    power, newest = powered.power, int(history.every_day[-1])
    recent = newest - rules.recent_days + 1
    snapshot = take_snapshot(history, series, datasheet, (recent, newest), MOST_MOMENTS, powered.shade)
    if powered.baseline_days:
        before = take_snapshot(
            history, series, datasheet, powered.baseline_days, MOST_BASELINE_MOMENTS, powered.shade
        )
        snapshot = replace(snapshot, before=before)
    blank = Assessment(State.LEARNING, snapshot=snapshot, power=power, shade=powered.shade)
    verdict = assess_resistance(blank, history, datasheet, rules, prior)

    refused = persistent_refusals(history, rules.recent_days, datasheet is not None)
    findings = _with_steps([*verdict.findings, *refused, *powered.findings], powered)
    caveats = list(verdict.caveats)
    if verdict.baseline and power:
        caveats += baseline_doubts(series, verdict.baseline, power, rules.loss_limits[0], earlier)
    caveats += [] if power and power.current_checked else [CURRENT_UNKNOWN]
    caveats += [] if power and power.voltage_checked else [VOLTAGE_UNKNOWN]
    stale = bool(verdict.last_day and verdict.last_day.toordinal() < recent)
    if lone_kink(history) and (stale or not verdict.last_day):
        caveats.insert(0, LONE_KINK)
    if stale and verdict.last_day:
        caveats.insert(
            0,
            f"No sweep has been usable since {day_in_words(verdict.last_day)}, so the Rs shown is from "
            "that day.",
        )
    if power and power.stale:
        caveats.insert(0, power_is_old(power.day))
    verdict = replace(
        verdict,
        findings=findings,
        caveats=caveats_given(tuple(caveats), findings, verdict.rs),
        stale=stale,
        loss_limits=rules.loss_limits,
        steps_may_pass=powered.too_early
        or (more_will_come(history) and (steps_are_new(history) or not (power and power.steps))),
    )
    if newest == UNDATED.toordinal():
        verdict = replace(verdict, since=None, last_day=None, baseline=None, thresholds_ohm=None)
    return replace(verdict, attention=attention_of(verdict))


def _with_steps(findings: list[Finding], powered: PowerVerdict) -> tuple[Finding, ...]:
    """Steps that keep to their hours are shade, and no finding. Those that stay are described."""
    steps = powered.power and powered.power.steps
    if powered.shade and not steps:
        findings = [found for found in findings if found.name != "steps"]
    if steps and any(found.name == "steps" for found in findings):
        findings.insert(0, finding("steps", steps_in_words(steps)))
    return in_order(findings)
