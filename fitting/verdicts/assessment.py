"""One module's verdict for one baseline period, from its daily summaries."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from fitting.records import Datasheet
from fitting.verdicts import advice, sensors
from fitting.verdicts.baseline import Model, describe, fit_baseline
from fitting.verdicts.change import follow, replay
from fitting.verdicts.history import History, Places
from fitting.verdicts.loss import indicators, model_at_stc, power_loss, thresholds_in_ohms
from fitting.verdicts.priors import DEFAULT_PRIOR, own_prior
from fitting.verdicts.records import Assessment, Prior, Rules, State
from fitting.verdicts.refusals import persistent_refusals
from fitting.verdicts.sentences import change_in_words
from fitting.verdicts.shape import shape_findings, shape_of
from fitting.verdicts.snapshot import take_snapshot
from fitting.verdicts.summary import DaySummary
from fitting.verdicts.trend import find_trend, forecast

LAST_ORDINAL = date.max.toordinal()
# Without a datasheet the ideality is free, and Rs trades against it from sweep to sweep.
NO_DATASHEET_PRIOR = Prior(per_kelvin_error=0.0025, per_dimness_error=0.2, day_error=0.025, sweep_error=0.035)


def assess(
    days: Sequence[DaySummary], datasheet: Datasheet | None, rules: Rules, prior: Prior | None = None
) -> Assessment:
    """Judge one baseline period. The result depends on the set of days, not on their order.

    `prior` is from `pool_priors`. Raises ValueError if two summaries are of one day, or a period has no days.
    """
    if min(rules.baseline_days, rules.recent_days) < 1:
        raise ValueError("The baseline and the recent window must each be at least one day long.")
    if not days:
        return Assessment(State.LEARNING)
    history = History(days)
    verdict = _judge(history, datasheet, rules, prior)
    findings = advice.in_order((*verdict.findings, *persistent_refusals(history, rules.recent_days)))
    caveats = verdict.caveats
    if verdict.last_day and history.every_day[-1] - verdict.last_day.toordinal() > rules.recent_days:
        caveats = (f"No sweep has counted since {verdict.last_day}, so the verdict is of that day.", *caveats)
    return replace(
        verdict, findings=findings, caveats=advice.with_voltage_caveat(caveats, findings, verdict.rs)
    )


def _period(history: History, rules: Rules) -> tuple[int, int]:
    """The baseline's first and last day, as ordinals."""
    start, end = rules.baseline_start, rules.baseline_end
    counting = history.day[history.day >= start.toordinal()] if start else history.day
    if end:
        return (start or date.fromordinal(counting[0] if counting.size else 1)).toordinal(), end.toordinal()
    first = int(counting[0]) if counting.size else LAST_ORDINAL
    return first, min(first + rules.baseline_days - 1, LAST_ORDINAL)


def _judge(history: History, datasheet: Datasheet | None, rules: Rules, prior: Prior | None) -> Assessment:
    first, last = _period(history, rules)
    places, later = history.between(first, last), history.between(last + 1, LAST_ORDINAL)
    if not places.size:
        empty = ("No sweep counts in the chosen baseline period: choose another.",) if later.size else ()
        return Assessment(State.LEARNING, caveats=empty, snapshot=take_snapshot(history, datasheet, rules))
    default = DEFAULT_PRIOR
    if not history.conditions_known:
        history.infer_conditions(places)
        default = NO_DATASHEET_PRIOR
    model = fit_baseline(history, places, prior or default)
    stc = datasheet if history.conditions_known else None
    healthy = model_at_stc(history, model, stc)
    last_day = int(history.day[-1])
    learning = Assessment(
        State.LEARNING,
        since=date.fromordinal(history.day[places[0]]),
        last_day=date.fromordinal(last_day),
        baseline=describe(model, history, first, last),
        rs=model.rs,
        thresholds_ohm=thresholds_in_ohms(rules.thresholds, model, healthy),
        caveats=_baseline_caveats(history, model, len(places)),
    )
    if not later.size:
        recent = model.places[history.day[model.places] > history.day[model.places[-1]] - rules.recent_days]
        return replace(
            learning,
            caveats=(*learning.caveats, advice.CURRENT_UNKNOWN, advice.VOLTAGE_UNKNOWN),
            indicators=indicators(healthy, None, stc),
            snapshot=take_snapshot(history, datasheet, rules, model, recent, prior or default),
        )

    changes = follow(history, model, later, rules.recent_days)
    assert learning.thresholds_ohm and learning.last_day and learning.since
    state, entry = replay(changes, learning.thresholds_ohm)
    delta, half = float(changes.delta[-1]), float(changes.half_width[-1])
    recent = changes.latest
    findings = shape_findings(shape_of(history, model.places), shape_of(history, recent), stc is None)
    if state is not State.OK:
        words = change_in_words(delta, delta - half, delta + half, model.rs)
        findings.append(advice.finding("series_resistance", f"Rs is {words}."))

    newest = int(history.every_day[-1])
    before, now = (
        history.moments(first, last),
        history.moments(max(newest - rules.recent_days, last) + 1, newest),
    )
    current, voltage = sensors.current_change(before, now), sensors.voltage_change(before, now, datasheet)
    caveats = [*learning.caveats, *_window_caveats(history, model, recent)]
    for change, limit, name, what, sensor, unknown in (
        (current, sensors.LOW_CURRENT, "low_current", "Isc", "irradiance", advice.CURRENT_UNKNOWN),
        (voltage, sensors.LOW_VOLTAGE, "low_voltage", "Voc", "temperature", advice.VOLTAGE_UNKNOWN),
    ):
        if change is None:
            caveats.append(unknown)
        elif change.lost(limit):
            lost = f"{what} is {-100 * change.fraction:.1f} % below the baseline's at equal {sensor}."
            findings.append(advice.finding(name, lost))

    delta_shunt = float(history.mean(history.shunt, recent) - history.mean(history.shunt, model.places))
    loss = power_loss(healthy, delta, delta_shunt, current, voltage)
    if trend := find_trend(history, model, np.concatenate((model.places, later))):
        trend = forecast(trend, state, delta, learning.thresholds_ohm, learning.since, learning.last_day)
    return replace(
        learning,
        state=state,
        since=date.fromordinal(history.day[later[entry]]),
        rs=model.rs + delta,
        delta_rs=delta,
        delta_rs_low=delta - half,
        delta_rs_high=delta + half,
        findings=tuple(findings),
        caveats=tuple(caveats),
        trend=trend,
        loss=loss,
        indicators=indicators(healthy, loss.present_model, stc),
        own_prior=own_prior(fit_baseline(history, places, default) if prior else model),
        snapshot=take_snapshot(history, datasheet, rules, model, recent, prior or default),
    )


def _baseline_caveats(history: History, model: Model, days: int) -> tuple[str, ...]:
    caveats = [] if history.conditions_known else [advice.NO_DATASHEET]
    if model.rs <= 0:
        caveats.append("The cable resistance is as large as the whole series resistance: check it.")
    if len(model.places) < 0.75 * days or math.sqrt(model.day_variance) > 0.06 * model.scale:
        caveats.append(
            "Rs was unsteady during the baseline. If the module changed then, choose another period."
        )
    return tuple(caveats)


def _window_caveats(history: History, model: Model, recent: Places) -> list[str]:
    caveats = []
    if min(len(recent), len(model.places)) == 1:
        caveats.append("One side of the comparison rests on a single day, so the interval is wide.")
    warmer = float(model.offsets[0, recent].mean())
    if abs(warmer) > 10 and model.source == "default":
        caveats.append(
            f"The module was {abs(warmer):.0f} K {'warmer' if warmer > 0 else 'cooler'} than at its baseline. "
            "A typical temperature coefficient allows for that, and widens the interval."
        )
    if recent[-1] != len(history.day) - 1:
        caveats.append("The latest day differs from those before it. It will count if the next ones agree.")
    return caveats
