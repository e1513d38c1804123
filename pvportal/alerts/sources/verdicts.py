"""Conditions from verdicts: the state of Rs, each finding, and lost power."""

from collections.abc import Iterator
from dataclasses import replace

from django.db.models import OuterRef, Q, Subquery

from fitting.verdicts import Attention, State
from fitting.verdicts.findings.catalogue import FROM_FITS
from pvportal.alerts import figures
from pvportal.alerts.conditions import Condition, Evidence
from pvportal.alerts.models import Severity
from pvportal.alerts.sources.shared import shared_conditions
from pvportal.health.codec import digest
from pvportal.health.models import Period, Verdict
from pvportal.plants.models import Plant
from pvportal.uploads.settling.survey import held_back

NAME = "verdicts"
STATE_KEY, POWER_KEY = "rs", "power"

TITLES = {State.WATCH: "Raised series resistance", State.AGEING: "Ageing", State.SEVERE: "Severe ageing"}
# What dirt on all modules, a wrong sensor or a wrong datasheet would give each of them.
_MAY_BE_SHARED = ("low_current", "low_voltage")
_BATCH = 500


def evidence(plant: Plant) -> Evidence:
    """Reads the whole assessment only of modules that are flagged or alerted, and have changed."""
    alerted = plant.alerts.filter(source=NAME, active=True, module__isnull=False)
    # An alert that outlives a repair has no stamp. It comes last, so that its module is always read.
    known = {row[0]: row[1:] for row in alerted.order_by("-stamp").values_list("module", "stamp", "epoch")}
    in_use = plant.verdicts.filter(module__retired=None)
    verdicts = in_use.filter(Q(attention__gte=Attention.WATCH.rank) | Q(module__in=alerted.values("module")))
    prices = digest(f"{plant.yearly_yield} {plant.price} {plant.currency}")[:8]
    stamps = {module: own + prices for module, own in verdicts.values_list("module", "digest")}
    changed = [module for module, stamp in stamps.items() if module not in known or known[module][0] != stamp]
    raised = dict(alerted.filter(key=POWER_KEY).values_list("module", "severity"))

    conditions = shared_conditions(in_use.exclude(module__in=held_back(plant)))
    # Half-way through a comparison, what the modules share is not known.
    untouched: set[int | None] = {*stamps, *([None] if in_use.filter(compared=False).exists() else [])}
    retired = alerted.filter(module__retired__isnull=False).values_list("module", flat=True)
    outcomes = dict.fromkeys(retired, "The module was retired.")
    for verdict, epoch in _compared(changed):
        module = verdict.module_id
        untouched.remove(module)
        stamp = verdict.digest + prices
        found = _conditions(verdict, plant, raised.get(module, 0))
        conditions += [replace(condition, epoch=epoch, stamp=stamp) for condition in found]
        if module in known and known[module][1] != epoch:
            outcomes[module] = "The maintenance log starts a new baseline, which later sweeps are judged by."
        elif verdict.assessment.power is None or (verdict.assessment.baseline is None and verdict.findings):
            outcomes[module] = "It is not seen now, but too few sweeps are usable for a verdict."
    return Evidence(conditions, untouched, outcomes)


def _compared(modules: list[int]) -> Iterator[tuple[Verdict, str]]:
    """The verdicts, each with the number of its module's present period."""
    present = Period.objects.filter(module=OuterRef("module")).order_by("-number").values("number")[:1]
    verdicts = Verdict.objects.filter(compared=True).select_related("detail", "module")
    for offset in range(0, len(modules), _BATCH):
        batch = verdicts.filter(module__in=modules[offset : offset + _BATCH])
        for verdict in batch.annotate(period=Subquery(present)):
            yield verdict, str(verdict.period)


def _severity(level: Attention) -> int:
    """0 for none."""
    return max(level.rank - Attention.UNKNOWN.rank, 0)


def _conditions(verdict: Verdict, plant: Plant, power_alert: int) -> list[Condition]:
    """`power_alert` is the severity of the module's alert on its power, or 0."""
    assessment, module = verdict.assessment, verdict.module
    numbers = figures.of_verdict(assessment, module, plant)
    power_figures = [*figures.of_power(assessment, module, plant), *_sweep_figures(verdict, plant)]
    faults = [fault for fault in assessment.faults if fault.source == "sweeps" and not fault.shared]
    others = max((fault.attention.rank for fault in faults if fault.key != POWER_KEY), default=0)
    return [
        Condition(
            module.id,
            fault.key,
            Severity(_severity(fault.attention)),
            *(fault.title, fault.evidence, fault.advice),
            numbers if fault.key in (STATE_KEY, *FROM_FITS) else power_figures,
            replaces="series_resistance" if fault.key == STATE_KEY else "",
        )
        for fault in faults
        if fault.key != POWER_KEY or power_alert or fault.attention.rank > others
    ]


def _sweep_figures(verdict: Verdict, plant: Plant) -> list[tuple[str, str]]:
    counts = ("Usable sweeps", f"{verdict.accepted:,} of {verdict.sweeps:,}")
    last = verdict.last_sweep
    return [counts, ("Last sweep", figures.day(last.astimezone(plant.zone)))] if last else [counts]
