"""Names the faults in each module's verdict as conditions, whichever evidence showed them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from django.db.models import Q, QuerySet

from fitting.verdicts.records import LEVELS, POWER_FAULT, Attention, Fault
from fitting.verdicts.wording.causes import worded
from pvportal.alerts import figures, repairs
from pvportal.alerts.catalogue import FROM_SWEEPS, fault_sources, kind_of
from pvportal.alerts.conditions import Condition, Ending, Evidence
from pvportal.alerts.models import Alert, Severity
from pvportal.alerts.repairs import RepairCheck
from pvportal.alerts.sources.shared import shared_conditions
from pvportal.health.codec import digest
from pvportal.health.models import NEEDS_ATTENTION, Verdict
from pvportal.plants.models import MaintenanceEvent, Plant
from pvportal.sweeps.models import OutdatedSpan
from pvportal.uploads.settling.survey import held_back

NAME = FROM_SWEEPS
_BATCH = 500


def of_modules() -> Q:
    """Return the filter for the alerts that name a module's fault."""
    return Q(source__in=fault_sources().values(), module__isnull=False)


def evidence(plant: Plant) -> Evidence:
    """Read the whole assessment only of modules that are flagged or alerted, and have changed."""
    alerted = plant.alerts.filter(of_modules(), active=True)
    in_use = plant.verdicts.filter(module__retired=None)
    verdicts = in_use.filter(NEEDS_ATTENTION | Q(module__in=alerted.values("module")))
    prices = f"{plant.yearly_yield} {plant.price} {plant.currency}"
    stamps = {
        row[0]: digest(f"{row} {prices}") for row in verdicts.values_list("module", "digest", "own_digest")
    }
    known: dict[int, set[str]] = defaultdict(set)
    for module_id, stamp in alerted.values_list("module", "stamp"):
        known[module_id].add(stamp)

    conditions = shared_conditions(in_use.exclude(module__in=held_back(plant)))
    endings: dict[int, Ending] = {}
    # Half-way through a comparison, what the modules share is not known.
    untouched: set[int | None] = {*stamps, *([None] if in_use.filter(compared=False).exists() else [])}
    for case in _cases(
        plant, alerted, [module for module, stamp in stamps.items() if known[module] != {stamp}]
    ):
        untouched.remove(case.verdict.module_id)
        conditions += [case.condition(fault, stamps[case.verdict.module_id]) for fault in case.named]
        endings |= {alert.id: case.ending(alert) for alert in case.unnamed}
    return Evidence(conditions, untouched, endings)


def _cases(plant: Plant, alerted: QuerySet[Alert], module_ids: list[int]) -> Iterator["_Case"]:
    """Yield the modules whose verdict is up to date with their settings and their maintenance log."""
    resetting = OutdatedSpan.objects.filter(upload=None, first=None).values("module")
    verdicts = Verdict.objects.filter(compared=True).exclude(module__in=resetting)
    for offset in range(0, len(module_ids), _BATCH):
        batch, alerts, logs = module_ids[offset : offset + _BATCH], defaultdict(list), defaultdict(list)
        for alert in alerted.filter(module__in=batch):
            alerts[alert.module_id].append(alert)
        for event in MaintenanceEvent.objects.filter(module__in=batch):
            logs[event.module_id].append(event)
        for verdict in verdicts.filter(module__in=batch).select_related("detail", "module"):
            verdict.module.plant = plant
            yield _Case(verdict, alerts[verdict.module_id], logs[verdict.module_id])


class _Case:
    """One module. `named` are the faults that have an alert, and `unnamed` the alerts that have no fault."""

    def __init__(self, verdict: Verdict, alerts: Sequence[Alert], log: Sequence[MaintenanceEvent]) -> None:
        self.verdict, self.plant, self.log, self.sources = verdict, verdict.module.plant, log, fault_sources()
        self.faults = {(self.sources[each.source], each.key): each for each in verdict.assessment.faults}
        own = {place: fault for place, fault in self.faults.items() if not fault.shared}
        raised = {(alert.source, alert.key): alert for alert in alerts}
        # Lost power follows from the other faults, so it is raised only where it is worse than they are.
        others = max((fault.attention.rank for fault in own.values() if fault.key != POWER_FAULT), default=0)
        self.named = [
            worded(fault, verdict.assessment.power)
            for place, fault in own.items()
            if fault.key != POWER_FAULT or place in raised or fault.attention.rank > others
        ]
        self.unnamed = [alert for place, alert in raised.items() if place not in own]

    def condition(self, fault: Fault, stamp: str) -> Condition:
        source, check = self.sources[fault.source], None
        if repair := repairs.repair_of(
            self.plant, self.log, None if fault.awaits_measurement else fault.since
        ):
            failed = not fault.awaits_measurement and repairs.is_tested(repair)
            check = RepairCheck(repair, Alert.Repair.FAILED if failed else Alert.Repair.WAITING)
        # A module's alerts are shown as one entry, so this is the day on its page: that of its first fault.
        first = self.verdict.assessment.fault_since
        since = [("Since", figures.day(first))] if first else []
        return Condition(
            self.verdict.module_id,
            fault.key,
            Severity(LEVELS.index(fault.attention) + 1),
            *(fault.title, fault.evidence, fault.advice),
            [*since, *kind_of(source, fault.key).figures(self.verdict)],
            stamp=stamp,
            source=source,
            since=fault.since,
            repair=check,
        )

    def ending(self, alert: Alert) -> Ending:
        assessment, kind = self.verdict.assessment, kind_of(alert.source, alert.key)
        if (alert.source, alert.key) in self.faults:
            return Ending("Most similar modules have it too, so the plant's alert takes over.", mailed=False)
        if successor := self.faults.get((alert.source, kind.also_named)):
            return Ending(f"The alert “{successor.title}” takes over.", mailed=False)
        if alert.source not in map(self.sources.get, assessment.sources):
            return Ending("The measurements that showed it were withdrawn.")
        for event in reversed(self.log):
            if event.kind == MaintenanceEvent.Kind.ACCEPTED and event.time >= alert.opened:
                day = figures.day(event.time.astimezone(self.plant.zone))
                said = f"{event.by} accepted its state as the new baseline on {day}. That is no repair."
                return Ending(f"{said} {event.note}".strip())
        if alert.source == NAME and assessment.attention is Attention.UNKNOWN:
            return Ending("It is not seen now, but too few sweeps are usable for a verdict.")
        repair = (
            repairs.repair_of(self.plant, self.log, alert.since) if alert.since or alert.repaired else None
        )
        if repair and repairs.is_tested(repair):
            return Ending(kind.gone, repair=RepairCheck(repair, Alert.Repair.WORKED))
        return Ending(Evidence().outcome)
