"""Keeps an alert alive across the new baseline that a repair starts, until sweeps show it mended.

Such an alert keeps the epoch of its fault, which is the number of the period that it was raised in.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from django.db.models import Exists, F, OuterRef, QuerySet
from django.utils import timezone

from fitting.verdicts import State
from pvportal.alerts import figures, transitions
from pvportal.alerts.conditions import Condition
from pvportal.alerts.models import Alert, AlertEvent, Severity
from pvportal.alerts.repairs.judging import NO_SWEEP, OF_RESISTANCE, Aftermath
from pvportal.alerts.repairs.yardsticks import Answer, Check, Past
from pvportal.alerts.sources.verdicts import STATE_KEY, TITLES
from pvportal.health.models import Period, Verdict
from pvportal.health.periods import rules_for
from pvportal.plants.models import MaintenanceEvent, Plant

Wanted = dict[tuple[int | None, str], Condition]

MENDING = (MaintenanceEvent.Kind.REPAIR, MaintenanceEvent.Kind.REPLACEMENT)
_RS_TITLES = dict(zip(Severity, (TITLES[s] for s in (State.WATCH, State.AGEING, State.SEVERE)), strict=True))


@dataclass
class _Case:
    """A module's `log` has the events that start its periods after the first."""

    log: list[MaintenanceEvent] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    keys: set[str] = field(default_factory=set)
    is_severe: bool = False

    def repair_of(self, alert: Alert) -> MaintenanceEvent | None:
        since = self.log[int(alert.epoch) :] if alert.epoch.isdecimal() else []
        return next((event for event in reversed(since) if event.kind in MENDING), None)


def follow_repairs(
    plant: Plant, alerts: QuerySet[Alert], wanted: Wanted, untouched: Collection[int | None]
) -> tuple[set[int], list[AlertEvent]]:
    """Deals with those of the active `alerts` that have been repaired, and returns their ids and events.

    Takes the conditions that they stand for out of `wanted`. Those of `untouched` modules are not judged.
    """
    cases = _cases(plant, alerts)
    present = _settled(cases.keys() - set(untouched))
    events, changed = [], []
    for module, case in cases.items():
        for alert in case.alerts:
            repair, before = case.repair_of(alert), transitions.values_of(alert)
            assert repair
            if repair.time != alert.repaired:
                events.append(_await_sweep(alert, repair, case.is_severe, plant))
            seen = wanted.get((module, alert.key))
            # Evidence that is still of an earlier period has yet to hear of the repair.
            if module in present and not (seen and seen.epoch != str(len(case.log))):
                events += _judge(alert, case, *present[module], seen)
            if alert.active:
                wanted.pop((module, alert.key), None)
                if alert.key == STATE_KEY:
                    wanted.pop((module, "series_resistance"), None)
            if transitions.values_of(alert) != before:
                changed.append(alert)
    transitions.save(changed)
    return {alert.id for case in cases.values() for alert in case.alerts}, events


def reopen_unproven(plant: Plant, source: str) -> list[AlertEvent]:
    """A repair no longer counts as having worked if all the sweeps after it were undone or moved away."""
    alike = {name: OuterRef(name) for name in ("module", "source", "key")}
    unproven = plant.alerts.filter(
        ~Exists(Alert.objects.filter(id__gt=OuterRef("id"), **alike)),
        ~Exists(Alert.objects.filter(active=True, **alike)),
        Exists(MaintenanceEvent.objects.filter(module=OuterRef("module"), time=OuterRef("repaired"))),
        source=source,
        active=False,
        repair=Alert.Repair.WORKED,
        module__retired=None,
        module__outdated=None,
        module__verdict__last_sweep__lt=F("repaired"),
    )
    alerts = list(unproven)
    for alert in alerts:
        alert.active, alert.outcome = True, ""
        alert.repair, alert.repair_note = Alert.Repair.WAITING, NO_SWEEP.words
        transitions.reopen(alert)
    transitions.save(alerts)
    note = "The sweeps that showed that the repair worked are no longer this module's."
    return [AlertEvent(alert=alert, kind=AlertEvent.Kind.REOPENED, note=note) for alert in alerts]


def forget_repair(alert: Alert) -> list[AlertEvent]:
    """For an alert whose repair is no longer in the log."""
    if not alert.repair:
        return []
    alert.repaired, alert.repair, alert.repair_note = None, "", ""
    transitions.reopen(alert)
    note = "The repair was removed from the maintenance log."
    return [AlertEvent(alert=alert, kind=AlertEvent.Kind.REOPENED, note=note)]


def _cases(plant: Plant, alerts: QuerySet[Alert]) -> dict[int, _Case]:
    cases: dict[int, _Case] = defaultdict(_Case)
    log = MaintenanceEvent.objects.filter(
        module__in=alerts.exclude(epoch="").values("module"),
        module__retired=None,
        kind__in=MaintenanceEvent.NEW_BASELINE,
    )
    for event in log:
        cases[event.module_id].log.append(event)
    if not cases:
        return {}
    own = set(alerts.values_list("id", flat=True))
    for alert in plant.alerts.filter(active=True, module__in=log.values("module")).order_by("id"):
        case = cases[alert.module_id or 0]
        if case.repair_of(alert):
            case.keys.add(alert.key)
            case.is_severe |= alert.severity == Severity.SEVERE
            if alert.id in own:
                case.alerts.append(alert)
    return {module: case for module, case in cases.items() if case.alerts}


def _settled(modules: Iterable[int]) -> dict[int, tuple[Verdict, list[Period]]]:
    """Only modules whose verdict is up to date are included."""
    verdicts = Verdict.objects.filter(module__in=list(modules), compared=True, module__outdated=None)
    found: dict[int, tuple[Verdict, list[Period]]] = {
        verdict.module_id: (verdict, []) for verdict in verdicts.select_related("detail", "module__plant")
    }
    for period in Period.objects.filter(module__in=list(found)):
        verdict, periods = found[period.module_id]
        period.module = verdict.module
        periods.append(period)
    return {module: each for module, each in found.items() if all(p.assessment_json for p in each[1])}


def _await_sweep(alert: Alert, repair: MaintenanceEvent, is_severe: bool, plant: Plant) -> AlertEvent:
    """A severe entry stays on the list. A lesser one leaves it, and comes back if the repair did not work."""
    alert.repaired, alert.repair, alert.repair_note = repair.time, Alert.Repair.WAITING, NO_SWEEP.words
    alert.stamp = ""
    stays = is_severe and alert.state != Alert.State.RESOLVED
    alert.state = Alert.State.ACKNOWLEDGED if stays else Alert.State.RESOLVED
    alert.snoozed_until, alert.changed = None, timezone.now()
    note = f"{repair} on {figures.day(repair.time.astimezone(plant.zone))}. {repair.note}".strip()
    return AlertEvent(alert=alert, kind=AlertEvent.Kind.REPAIRED, actor=repair.by, note=note)


def _pasts(log: list[MaintenanceEvent], periods: list[Period]) -> list[Past]:
    """The latest first, as far back as the module was of its present type."""
    pasts, other_unit = [], False
    for event, period in zip(log[::-1], periods[-2::-1], strict=True):
        if period.module_type_id != periods[-1].module_type_id:
            break
        other_unit |= event.kind != MaintenanceEvent.Kind.REPAIR
        pasts.append(Past(period.assessment, other_unit))
    return pasts


def _judge(
    alert: Alert, case: _Case, verdict: Verdict, periods: list[Period], seen: Condition | None
) -> list[AlertEvent]:
    if len(periods) != len(case.log) + 1:
        return []
    pasts = _pasts(case.log, periods)
    check = Aftermath(verdict.assessment, pasts, rules_for(periods[-1]), case.keys).judge(alert.key)
    # A rise since the new baseline is a new fault, if that baseline is sound. Anything else is the old one.
    if (
        seen
        and check.answer is not Answer.FAULTY
        and not (alert.key == STATE_KEY and check.answer is Answer.SOUND)
    ):
        check = Check(Answer.FAULTY, seen.summary)
    if check.answer is Answer.FAULTY:
        return _fail(alert, check, verdict, seen)
    if check.answer is Answer.SOUND:
        transitions.clear(alert, "")
        alert.repair, alert.repair_note = Alert.Repair.WORKED, check.words
        alert.outcome = f"The repair worked. {check.words}"
        return [AlertEvent(alert=alert, kind=AlertEvent.Kind.WORKED, note=check.words)]
    if alert.repair == Alert.Repair.WAITING:
        alert.repair_note = check.words
    return []


def _fail(alert: Alert, check: Check, verdict: Verdict, seen: Condition | None) -> list[AlertEvent]:
    module, (proven, highest) = verdict.module, check.levels
    severity = Severity(max(min(alert.severity, highest), proven))
    numbers = [*figures.of_power(verdict.assessment, module, module.plant), *check.figures]
    if verdict.last_sweep:
        numbers.append(("Last sweep", figures.day(verdict.last_sweep.astimezone(module.plant.zone))))
    condition = seen or Condition(module.id, alert.key, severity, alert.title, check.words, alert.advice)
    if alert.key in OF_RESISTANCE:
        condition = replace(condition, severity=max(condition.severity, severity), summary=check.words)
    if alert.key == STATE_KEY:
        condition = replace(condition, title=_RS_TITLES[condition.severity])
    events = transitions.follow(alert, replace(condition, figures=numbers, epoch=alert.epoch, stamp=""))
    alert.repair_note = check.words
    if alert.repair == Alert.Repair.FAILED:
        return events
    alert.repair = Alert.Repair.FAILED
    transitions.reopen(alert)
    return [AlertEvent(alert=alert, kind=AlertEvent.Kind.FAILED, note=check.words)]
