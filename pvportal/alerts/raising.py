"""Opens, changes and resolves alerts, so that they match what the sources of evidence see."""

from collections.abc import Iterable

from django.db.models import Q

from pvportal.alerts import transitions
from pvportal.alerts.conditions import Evidence, Source
from pvportal.alerts.locking import locked
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.alerts.models import Alert, AlertEvent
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


def update_alerts(plant: Plant, sources: Iterable[str] = SOURCES) -> None:
    """Bring the plant's alerts in line with the evidence, and draft the mail that tells of any change."""
    # The evidence is read under the lock, so that of two runs at once the later sees no older facts.
    with locked(plant.id):
        current = Plant.objects.filter(id=plant.id).first()
        if current and sum(_reconcile(current, name, SOURCES[name](current)) for name in sources):
            update_drafts(current)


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


def _reconcile(plant: Plant, source: str, evidence: Evidence) -> int:
    """Returns how many alerts changed their state or severity."""
    # Most sources have nothing to say of most plants, and the queries below take longer than a small upload.
    if not (evidence.conditions or plant.alerts.filter(source=source).exists()):
        return 0
    reopened = reopen_unproven(plant, source)
    untouched = {*evidence.untouched, *held_back(plant)}
    wanted = {(c.module_id, c.key): c for c in evidence.conditions if c.module_id not in untouched}
    successors = {(c.module_id, c.replaces): c for c in wanted.values()}
    active, outdated = plant.alerts.filter(source=source, active=True), []
    assigned = plant.alerts.filter(active=True, module__isnull=False, assignee__isnull=False)
    assignees: dict[int | None, int | None] = (
        dict(assigned.values_list("module", "assignee")) if wanted else {}
    )
    repaired, events = follow_repairs(plant, active, wanted, untouched)
    events = [*reopened, *events]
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
            events.append(transitions.clear(alert, why))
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
