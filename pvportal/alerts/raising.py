"""Opens, changes and resolves alerts, so that they match what the sources of evidence see."""

from collections.abc import Collection
from dataclasses import replace

from django.db.models import Q, QuerySet

from pvportal.alerts import rechecks, transitions
from pvportal.alerts.conditions import Condition, Evidence, Source
from pvportal.alerts.locking import locked
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.alerts.models import Alert, AlertEvent, Recheck
from pvportal.alerts.repairs.following import follow_repairs, forget_repair, reopen_unproven
from pvportal.alerts.sources import imports, silence, verdicts
from pvportal.evidence import kinds
from pvportal.plants.models import Module, Plant
from pvportal.uploads.settling.survey import held_back

SOURCES: dict[str, Source] = {
    verdicts.NAME: verdicts.evidence,
    **{kind.name: kind.conditions for kind in kinds()},
    silence.NAME: silence.evidence,
    imports.NAME: imports.evidence,
}
# What these see changes with no new sweep.
_BY_THE_CLOCK = (silence.NAME, imports.NAME)
_RETIRED = "The module was retired."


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
        retired = set(current.modules.exclude(retired=None).values_list("id", flat=True))
        changed = 0
        for name in sources:
            changed += _reconcile(current, name, _in_service(SOURCES[name](current), retired, waiting), due)
        rechecks.finish(list(due))
        if changed:
            update_drafts(current)


def _in_service(evidence: Evidence, retired: set[int], waiting: set[int]) -> Evidence:
    """Whatever a source sees, a retired module has no alert, and a waiting one keeps those it has."""
    return replace(
        evidence,
        conditions=[each for each in evidence.conditions if each.module_id not in retired],
        untouched={*evidence.untouched} - retired | waiting,
        outcomes={**evidence.outcomes, **dict.fromkeys(retired, _RETIRED)},
    )


def update_by_the_clock() -> None:
    alerted = Alert.objects.filter(active=True, source__in=_BY_THE_CLOCK).values("plant")
    wanted = Q(silent_after_days__isnull=False) | Q(alert_on_failed_imports=True) | Q(id__in=alerted)
    for plant in Plant.objects.filter(wanted, archived=None):
        update_alerts(plant, _BY_THE_CLOCK)


def note_repair(plant: Plant, module: Module) -> None:
    """Show a repair that was just logged at once. It is judged when the module has been assessed again."""
    with locked(plant.id):
        _, events = follow_repairs(plant, module.alerts.filter(active=True), {}, [module.id])
        AlertEvent.objects.bulk_create(events)
        update_drafts(plant)


def _reconcile(plant: Plant, source: str, evidence: Evidence, due: dict[int, Recheck]) -> int:
    """Returns how many alerts changed their state or severity."""
    # Most sources have nothing to say of most plants, and the queries below take longer than a small upload.
    if not (evidence.conditions or plant.alerts.filter(source=source).exists()):
        return 0
    reopened = reopen_unproven(plant, source)
    untouched = {*evidence.untouched, *held_back(plant).filter(module__retired=None)}
    wanted = {(c.module_id, c.key): c for c in evidence.conditions if c.module_id not in untouched}
    successors = {(c.module_id, c.replaces): c for c in wanted.values()}
    active, outdated = plant.alerts.filter(source=source, active=True), []
    handed_on = _hand_to_heirs(active, wanted, untouched, due)
    assigned = plant.alerts.filter(active=True, module__isnull=False, assignee__isnull=False)
    assignees: dict[int | None, int | None] = (
        dict(assigned.values_list("module", "assignee")) if wanted else {}
    )
    repaired, events = follow_repairs(plant, active, wanted, untouched)
    events = [*reopened, *handed_on, *events]
    for alert_id, module, key, *mark in active.values_list("id", "module", "key", "stamp", "epoch"):
        condition = wanted.get((module, key))
        if alert_id in repaired:
            continue
        if condition and condition.stamp and [condition.stamp, condition.epoch] == mark:
            del wanted[module, key]
        elif module not in untouched:
            outdated.append(alert_id)

    changed = []
    for alert in Alert.objects.in_bulk(outdated).values():
        place, before = (alert.module_id, alert.key), transitions.values_of(alert)
        if place in wanted and wanted[place].epoch == alert.epoch:
            events += [*forget_repair(alert), *transitions.follow(alert, wanted.pop(place))]
        elif place in successors:
            why = f"The alert “{successors[place].title}” takes over."
            events.append(transitions.clear(alert, why, mailed=False))
        else:
            why = evidence.outcomes.get(alert.module_id or 0, evidence.outcome)
            events.append(_end(alert, why, due.get(alert.module_id or 0)))
        if transitions.values_of(alert) != before:
            changed.append(alert)
    transitions.save(changed)
    new = [
        Alert(
            plant=plant, source=source, assignee_id=assignees.get(each.module_id), **transitions.columns(each)
        )
        for each in wanted.values()
    ]
    for alert in Alert.objects.bulk_create(new, transitions.BATCH):
        events.append(AlertEvent(alert=alert, kind=AlertEvent.Kind.RAISED, note=alert.summary))
    return len(AlertEvent.objects.bulk_create(events, transitions.BATCH))


def _end(alert: Alert, why: str, recheck: Recheck | None) -> AlertEvent:
    """After a correction, that is the reason, and not what the source takes it to be."""
    if recheck and why != _RETIRED:
        why = f"It is no longer seen after this correction: {recheck.cause}."
    if recheck and recheck.correction:
        return rechecks.pause(alert, recheck.correction, why)
    return transitions.clear(alert, why)


def _hand_to_heirs(
    active: QuerySet[Alert],
    wanted: dict[tuple[int | None, str], Condition],
    untouched: set[int | None],
    due: dict[int, Recheck],
) -> list[AlertEvent]:
    """When a merge is undone, an alert raised since goes to the module that has its fault."""
    heirs = {module: each.heir for module, each in due.items() if each.heir and module not in untouched}
    events = []
    for alert in active.filter(module__in=heirs) if heirs else ():
        heir = heirs[alert.module_id or 0]
        condition = None if (alert.module_id, alert.key) in wanted else wanted.get((heir, alert.key))
        if condition and not active.filter(module=heir, key=alert.key).exists():
            active.filter(id=alert.id).update(module=heir, epoch=condition.epoch, stamp="")
            note = f"It was an alert of {alert.module} until their merge was undone."
            events.append(AlertEvent(alert=alert, kind=AlertEvent.Kind.NOTED, note=note))
    return events
