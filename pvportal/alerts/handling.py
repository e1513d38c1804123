"""What people do with alerts."""

from collections.abc import Iterable
from datetime import datetime

from django.db.models import F, QuerySet
from django.utils import timezone

from pvportal.alerts import figures
from pvportal.alerts.entries import Entry
from pvportal.alerts.locking import locked
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.alerts.models import Alert, AlertEvent
from pvportal.plants.models import AuditEntry, Plant

_KINDS = {
    Alert.State.OPEN: AlertEvent.Kind.REOPENED,
    Alert.State.ACKNOWLEDGED: AlertEvent.Kind.ACKNOWLEDGED,
    Alert.State.SNOOZED: AlertEvent.Kind.SNOOZED,
    Alert.State.RESOLVED: AlertEvent.Kind.RESOLVED,
}


def move(
    plant: Plant,
    alerts: QuerySet[Alert],
    state: Alert.State,
    actor: object,
    note: str = "",
    until: datetime | None = None,
) -> int:
    """Put alerts into a state; returns how many entries moved. Those that have cleared stay resolved."""
    if (state == Alert.State.SNOOZED) != (until is not None):
        raise ValueError("A snooze, and nothing else, needs an end.")
    if until:
        note = f"Until {figures.day(until.astimezone(plant.zone))}. {note}".strip()
    with locked(plant.id):
        movable = alerts.filter(plant=plant, active=True).exclude(state=state, snoozed_until=until)
        moved = list(movable.select_related("module"))
        if moved:
            reopenings = F("reopenings") + int(state == Alert.State.OPEN and not actor)
            movable.update(state=state, snoozed_until=until, reopenings=reopenings, changed=timezone.now())
            _record(moved, _KINDS[state], actor, note)
            update_drafts(plant)
        entries = len({alert.module_id or -alert.id for alert in moved})
        if moved and actor:
            what = f"the alert “{Entry(moved)}”" if entries == 1 else figures.counted(entries, "alert")
            AuditEntry.record(plant, actor, f"{_KINDS[state].label} {what}")
    return entries


def add_note(alerts: list[Alert], actor: object, note: str) -> None:
    """Add a note to the alerts of one entry."""
    _record(alerts, AlertEvent.Kind.NOTED, actor, note)
    AuditEntry.record(alerts[0].plant, actor, f"Added a note to the alert “{Entry(alerts)}”")


def end_snoozes() -> None:
    """Reopen the alerts whose snooze is over, which reminds the subscribers."""
    over = Alert.objects.filter(state=Alert.State.SNOOZED, snoozed_until__lte=timezone.now())
    for plant in Plant.objects.filter(id__in=over.values("plant")):
        move(plant, over, Alert.State.OPEN, "", "The snooze is over, and the problem is still there.")


def _record(alerts: Iterable[Alert], kind: str, actor: object, note: str) -> None:
    events = [AlertEvent(alert=alert, kind=kind, actor=str(actor)[:254], note=note) for alert in alerts]
    AlertEvent.objects.bulk_create(events, 500)
