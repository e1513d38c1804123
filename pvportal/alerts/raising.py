"""Opens, changes and resolves alerts, so that they match the conditions that the sources report."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from django.db.models import Q, QuerySet

from pvportal.alerts import rechecks, repairs, transitions
from pvportal.alerts.conditions import Condition, Ending, Evidence, Place, Source
from pvportal.alerts.locking import locked
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.alerts.models import Alert, AlertEvent, Recheck
from pvportal.alerts.sources import faults, imports, silence
from pvportal.evidence import kinds
from pvportal.plants.models import Module, Plant
from pvportal.uploads.settling.survey import held_back

SOURCES: dict[str, Source] = {
    faults.NAME: faults.evidence,
    **{kind.name: kind.conditions for kind in kinds() if kind.conditions},
    silence.NAME: silence.evidence,
    imports.NAME: imports.evidence,
}
# What these see changes with no new sweep.
_BY_THE_CLOCK = (silence.NAME, imports.NAME)


def update_alerts(plant: Plant, sources: Collection[str] = SOURCES) -> None:
    """Bring the plant's alerts in line with the evidence, and draft the mail that tells of any change."""
    # The evidence is read under the lock, so that of two runs at once the later sees no older facts.
    with locked(plant.id):
        current = Plant.objects.filter(id=plant.id).first()
        if current is None:
            return
        due, waiting = rechecks.of_plant(current)
        if not SOURCES.keys() <= set(sources):
            # A recheck ends only when every source has had its say.
            due, waiting = {}, waiting | due.keys()
        changed = sum(_reconcile(current, name, SOURCES[name](current), due, waiting) for name in sources)
        rechecks.finish(list(due))
        if changed:
            update_drafts(current)


def update_by_the_clock() -> None:
    alerted = Alert.objects.filter(active=True, source__in=_BY_THE_CLOCK).values("plant")
    wanted = Q(silent_after_days__isnull=False) | Q(alert_on_failed_imports=True) | Q(id__in=alerted)
    for plant in Plant.objects.filter(wanted, archived=None):
        update_alerts(plant, _BY_THE_CLOCK)


def note_repair(plant: Plant, module: Module) -> None:
    """Show a repair that was just logged at once, before the module has been judged again."""
    with locked(plant.id):
        alerts, log = list(module.alerts.filter(faults.of_modules(), active=True)), list(module.events.all())
        for alert in alerts:
            repair = repairs.repair_of(plant, log, alert.since)
            if repair and repair.time != alert.repaired:
                transitions.await_measurement(alert, repair).save()
                alert.stamp = ""
        transitions.save(alerts)
        update_drafts(plant)


def _alerts_of(plant: Plant, source: str) -> QuerySet[Alert]:
    own, of_faults = Q(source=source), faults.of_modules()
    return plant.alerts.filter(own | of_faults if source == faults.NAME else own & ~of_faults)


def _reconcile(
    plant: Plant, source: str, evidence: Evidence, due: dict[int, Recheck], waiting: set[int]
) -> int:
    """Return how many events it recorded. The alerts of `waiting` modules stay as they are."""
    alerts = _alerts_of(plant, source)
    active = alerts.filter(active=True)
    # Most sources have nothing to say of most plants, and the queries below take longer than a small upload.
    if not (evidence.conditions or active.exists()):
        return 0
    retired = set(plant.modules.exclude(retired=None).values_list("id", flat=True))
    untouched = {*evidence.untouched, *held_back(plant)} - retired | waiting
    wanted = {
        Place(each.module_id, each.source or source, each.key): replace(each, source=each.source or source)
        for each in evidence.conditions
        if each.module_id not in untouched and each.module_id not in retired
    }
    events, outdated, changed = _hand_to_heirs(active, wanted, untouched, due), [], []
    for alert_id, stamp, *columns in active.values_list("id", "stamp", *Place._fields):
        place = Place(*columns)
        if stamp and place in wanted and wanted[place].stamp == stamp:
            del wanted[place]
        elif place.module_id not in untouched:
            outdated.append(alert_id)
    # Before any alert ends, since a module's new alerts take the assignee and due date of its others.
    assigned = plant.alerts.filter(active=True, module__isnull=False).exclude(assignee=None, due=None)
    planned = assigned.values_list("module", "assignee", "due") if wanted else ()
    plans = {module: {"assignee_id": person, "due": day} for module, person, day in planned}

    for alert in Alert.objects.in_bulk(outdated).values():
        place, before = _place_of(alert), transitions.values_of(alert)
        if place in wanted and wanted[place].epoch == alert.epoch:
            events += transitions.follow(alert, wanted.pop(place))
        elif alert.module_id in retired:
            events.append(transitions.clear(alert, "The module was retired."))
        else:
            ending = evidence.endings.get(alert.id, Ending(evidence.outcome))
            events.append(_end(alert, ending, due.get(alert.module_id or 0)))
        if transitions.values_of(alert) != before:
            changed.append(alert)
    for alert in _returning(alerts, wanted):
        events += transitions.revive(alert, wanted.pop(_place_of(alert)))
        changed.append(alert)
    transitions.save(changed)
    events += _raise(plant, wanted.values(), plans)
    return len(AlertEvent.objects.bulk_create(events, transitions.BATCH))


def _place_of(alert: Alert) -> Place:
    return Place(alert.module_id, alert.source, alert.key)


def _returning(alerts: QuerySet[Alert], wanted: dict[Place, Condition]) -> list[Alert]:
    """Return the ended alerts whose very fault is back, as when the sweeps that ended it are undone."""
    days = {condition.since for condition in wanted.values()} - {None}
    ended = alerts.filter(active=False, since__in=days).order_by("id")
    latest = {
        place: alert
        for alert in ended
        if (place := _place_of(alert)) in wanted and wanted[place].since == alert.since
    }
    return list(latest.values())


def _raise(plant: Plant, conditions: Iterable[Condition], plans: dict[int, Any]) -> list[AlertEvent]:
    new, events = [], []
    for condition in conditions:
        alert = Alert(plant=plant, **plans.get(condition.module_id or 0, {}))
        transitions.describe(alert, condition)
        events.append(AlertEvent(alert=alert, kind=AlertEvent.Kind.RAISED, note=alert.summary))
        events += transitions.follow_repair(alert, condition.repair)
        new.append(alert)
    Alert.objects.bulk_create(new, transitions.BATCH)
    return events


def _end(alert: Alert, ending: Ending, recheck: Recheck | None) -> AlertEvent:
    """After a correction, that is the reason, and not what the source takes it to be."""
    if recheck:
        why = f"It is no longer seen after this correction: {recheck.cause}."
        if recheck.correction:
            return rechecks.pause(alert, recheck.correction, why)
        return transitions.clear(alert, why, mailed=ending.mailed)
    if ending.repair:
        return transitions.mend(alert, ending.repair.event, ending.note)
    return transitions.clear(alert, ending.note, mailed=ending.mailed)


def _hand_to_heirs(
    active: QuerySet[Alert],
    wanted: dict[Place, Condition],
    untouched: set[int | None],
    due: dict[int, Recheck],
) -> list[AlertEvent]:
    """When a merge is undone, an alert raised since goes to the module that has its fault."""
    heirs = {module: each.heir for module, each in due.items() if each.heir and module not in untouched}
    events = []
    for alert in active.filter(module__in=heirs) if heirs else ():
        place = _place_of(alert)
        heirs_place = place._replace(module_id=heirs[alert.module_id or 0])
        if (
            place not in wanted
            and heirs_place in wanted
            and not active.filter(**heirs_place._asdict()).exists()
        ):
            active.filter(id=alert.id).update(module=heirs_place.module_id, stamp="")
            note = f"It was an alert of {alert.module} until their merge was undone."
            events.append(AlertEvent(alert=alert, kind=AlertEvent.Kind.NOTED, note=note))
    return events
