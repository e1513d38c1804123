"""Conditions from settled verdicts: the state of Rs, and each finding."""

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
    State.WATCH: (Severity.WATCH, "Series resistance is rising"),
    State.AGEING: (Severity.WARNING, "Ageing"),
    State.SEVERE: (Severity.SEVERE, "Severe ageing"),
}
# These point to a fault in the module. The other findings are as often dirt, shade or the tracer.
_WARNINGS = ("low_voltage", "shunt", "series_resistance")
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
    for verdict, epoch in _settled(changed):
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


def _settled(modules: list[int]) -> Iterator[tuple[Verdict, str]]:
    """Each with the number of its present period."""
    present = Period.objects.filter(module=OuterRef("module")).order_by("-number").values("number")[:1]
    verdicts = Verdict.objects.filter(settled=True).select_related("detail", "module")
    for offset in range(0, len(modules), _BATCH):
        batch = verdicts.filter(module__in=modules[offset : offset + _BATCH])
        for verdict in batch.annotate(period=Subquery(present)):
            yield verdict, str(verdict.period)


def _conditions(verdict: Verdict, plant: Plant) -> Iterator[Condition]:
    assessment, module = verdict.assessment, verdict.module
    numbers = figures.of_verdict(assessment, module, plant)
    if assessment.state in _STATES:
        severity, title = _STATES[assessment.state]
        words = (headline(assessment), next_step(assessment))
        yield Condition(module.id, STATE_KEY, severity, title, *words, numbers, replaces="series_resistance")
    for finding in assessment.findings:
        if finding.name != "series_resistance" or assessment.state not in _STATES:
            severity = Severity.WARNING if finding.name in _WARNINGS else Severity.WATCH
            summary = f"{finding.evidence} Likely causes: {finding.causes[:1].lower()}{finding.causes[1:]}"
            yield Condition(
                module.id, finding.name, severity, finding.title, summary, finding.next_check, numbers
            )
