"""Conditions from verdicts: the state of Rs, and each finding."""

from collections.abc import Iterator
from dataclasses import replace

from django.db.models import OuterRef, Q, Subquery

from fitting.verdicts import State, headline, next_step
from pvportal.alerts import figures
from pvportal.alerts.conditions import Condition, Evidence
from pvportal.alerts.models import Severity
from pvportal.health.codec import digest
from pvportal.health.models import SEVERITY, Period, Verdict
from pvportal.plants.models import Plant

NAME = "verdicts"
STATE_KEY = "rs"

_STATES = {
    State.WATCH: (Severity.WATCH, "Raised series resistance"),
    State.AGEING: (Severity.WARNING, "Ageing"),
    State.SEVERE: (Severity.SEVERE, "Severe ageing"),
}
# These point to a fault in the module. The other findings are as often dirt, shade or the tracer.
_WARNINGS = ("low_voltage", "shunt", "series_resistance")
# Sweeps with the other findings are refused or taken for weather, so ΔRs and the loss would understate them.
_IN_THE_FIT = ("series_resistance", "shunt", "round_knee")
_BATCH = 500


def evidence(plant: Plant) -> Evidence:
    """Reads the whole assessment only of modules that are flagged or alerted, and have changed."""
    alerted = plant.alerts.filter(source=NAME, active=True)
    known = {row[0]: row[1:] for row in alerted.values_list("module", "stamp", "epoch")}
    flagged = Q(severity__gte=SEVERITY[State.WATCH]) | Q(finding_count__gt=0)
    verdicts = plant.verdicts.filter(flagged | Q(module__in=alerted.values("module")))
    prices = digest(f"{plant.yearly_yield} {plant.price} {plant.currency}")[:8]
    stamps = {module: own + prices for module, own in verdicts.values_list("module", "digest")}
    changed = [module for module, stamp in stamps.items() if module not in known or known[module][0] != stamp]

    conditions, untouched, outcomes = [], set(stamps), {}
    for verdict, epoch in _compared(changed):
        module = verdict.module_id
        untouched.remove(module)
        stamp = verdict.digest + prices
        conditions += [replace(found, epoch=epoch, stamp=stamp) for found in _conditions(verdict, plant)]
        if module in known and known[module][1] != epoch:
            outcomes[module] = "The maintenance log starts a new baseline, which later sweeps are judged by."
        elif verdict.assessment.baseline is None or (
            verdict.state == State.LEARNING and not verdict.findings
        ):
            outcomes[module] = "It is not seen now, but too few sweeps count for a verdict."
    return Evidence(conditions, untouched, outcomes)


def _compared(modules: list[int]) -> Iterator[tuple[Verdict, str]]:
    """Each with the number of its present period."""
    present = Period.objects.filter(module=OuterRef("module")).order_by("-number").values("number")[:1]
    verdicts = Verdict.objects.filter(compared=True).select_related("detail", "module")
    for offset in range(0, len(modules), _BATCH):
        batch = verdicts.filter(module__in=modules[offset : offset + _BATCH])
        for verdict in batch.annotate(period=Subquery(present)):
            yield verdict, str(verdict.period)


def _conditions(verdict: Verdict, plant: Plant) -> Iterator[Condition]:
    assessment, module = verdict.assessment, verdict.module
    numbers = figures.of_verdict(assessment, module, plant)
    if assessment.state in _STATES:
        severity, title = _STATES[assessment.state]
        # The headline opens with the state, which the title has said.
        rest = headline(assessment).split(": ", 1)[-1]
        words = (rest[0].upper() + rest[1:], next_step(assessment))
        yield Condition(module.id, STATE_KEY, severity, title, *words, numbers, replaces="series_resistance")
    for finding in assessment.findings:
        if finding.name == "series_resistance" and assessment.state in _STATES:
            continue
        severity = Severity.WARNING if finding.name in _WARNINGS else Severity.WATCH
        words = (finding.evidence, f"{finding.next_check} Likely causes: {_lowered(finding.causes)}")
        shown = numbers if finding.name in _IN_THE_FIT else _sweep_figures(verdict, plant)
        yield Condition(module.id, finding.name, severity, finding.title, *words, shown)


def _lowered(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def _sweep_figures(verdict: Verdict, plant: Plant) -> list[tuple[str, str]]:
    counts = ("Sweeps that count", f"{verdict.accepted:,} of {verdict.sweeps:,}")
    last = verdict.last_sweep
    return [counts, ("Last sweep", figures.day(last.astimezone(plant.zone)))] if last else [counts]
