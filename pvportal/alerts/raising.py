"""Opens, changes and resolves alerts, so that they match what the sources of evidence see."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from django.db.models import Q
from django.utils import timezone

from pvportal.alerts.conditions import Condition, Evidence, Source
from pvportal.alerts.locking import locked
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.alerts.models import Alert, AlertEvent
from pvportal.alerts.sources import imports, silence, verdicts
from pvportal.plants.models import Plant
from pvportal.sweeps.evidence import kinds

SOURCES: dict[str, Source] = {
    verdicts.NAME: verdicts.evidence,
    **{kind.name: kind.conditions for kind in kinds()},
    silence.NAME: silence.evidence,
    imports.NAME: imports.evidence,
}
# What these see changes with no new sweep.
_BY_THE_CLOCK = (silence.NAME, imports.NAME)
_BATCH = 500
_DESCRIPTION = ("severity", "title", "summary", "advice", "figures", "stamp")
_CHANGING = (*_DESCRIPTION, "state", "active", "outcome", "snoozed_until", "reopenings", "changed")
_values = attrgetter(*_CHANGING)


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


def _reconcile(plant: Plant, source: str, evidence: Evidence) -> int:
    """Returns how many alerts changed their state or severity."""
    untouched = set(evidence.untouched)
    wanted = {(c.module_id, c.key): c for c in evidence.conditions if c.module_id not in untouched}
    successors = {(c.module_id, c.replaces): c for c in wanted.values()}
    active, outdated = plant.alerts.filter(source=source, active=True), []
    for alert_id, module, key, *mark in active.values_list("id", "module", "key", "stamp", "epoch"):
        condition = wanted.get((module, key))
        if condition and condition.stamp and [condition.stamp, condition.epoch] == mark:
            del wanted[module, key]
        elif module not in untouched:
            outdated.append(alert_id)

    events: list[AlertEvent] = []
    changed = []
    for alert in Alert.objects.in_bulk(outdated).values():
        place, before = (alert.module_id, alert.key), _values(alert)
        if place in wanted and wanted[place].epoch == alert.epoch:
            events += _follow(alert, wanted.pop(place))
        elif place in successors:
            events.append(_clear(alert, f"The alert “{successors[place].title}” takes over.", mailed=False))
        else:
            events.append(_clear(alert, evidence.outcomes.get(alert.module_id or 0, evidence.outcome)))
        if _values(alert) != before:
            changed.append(alert)
    # As an upsert, since bulk_update builds a CASE for each value and is many times slower.
    Alert.objects.bulk_create(
        changed, _BATCH, update_conflicts=True, unique_fields=["id"], update_fields=_CHANGING
    )
    new = [Alert(plant=plant, source=source, **_columns(condition)) for condition in wanted.values()]
    for alert in Alert.objects.bulk_create(new, _BATCH):
        events.append(AlertEvent(alert=alert, kind=AlertEvent.Kind.RAISED, note=alert.summary))
    return len(AlertEvent.objects.bulk_create(events, _BATCH))


def _columns(condition: Condition) -> dict[str, Any]:
    columns = {name: getattr(condition, name) for name in ("module_id", "key", "epoch", *_DESCRIPTION)}
    return columns | {"figures": [list(figure) for figure in condition.figures]}


def _follow(alert: Alert, condition: Condition) -> list[AlertEvent]:
    rise = condition.severity - alert.severity
    for name, value in _columns(condition).items():
        setattr(alert, name, value)
    if not rise:
        return []
    alert.changed = timezone.now()
    if rise > 0 and alert.state != Alert.State.OPEN:
        alert.state, alert.snoozed_until = Alert.State.OPEN, None
        alert.reopenings += 1
    kind = AlertEvent.Kind.WORSENED if rise > 0 else AlertEvent.Kind.IMPROVED
    return [AlertEvent(alert=alert, kind=kind, note=f"{alert.title}. {alert.summary}")]


def _clear(alert: Alert, why: str, *, mailed: bool = True) -> AlertEvent:
    alert.outcome = why if mailed and alert.state != Alert.State.RESOLVED else ""
    alert.active, alert.state, alert.snoozed_until = False, Alert.State.RESOLVED, None
    alert.changed = timezone.now()
    note = why or "Alerts of this kind were switched off."
    return AlertEvent(alert=alert, kind=AlertEvent.Kind.CLEARED, note=note)
