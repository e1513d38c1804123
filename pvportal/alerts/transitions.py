"""What the portal itself does to an alert. Each changes it in memory, and returns the events to record."""

from operator import attrgetter

from django.utils import timezone

from pvportal.alerts import figures
from pvportal.alerts.conditions import Condition
from pvportal.alerts.models import Alert, AlertEvent
from pvportal.alerts.repairs import RepairCheck
from pvportal.plants.models import MaintenanceEvent

BATCH = 500
_DESCRIPTION = ("severity", "title", "summary", "advice", "figures", "stamp", "since")
_STANDING = ("state", "active", "outcome", "snoozed_until", "reopenings", "changed")
_CHANGING = (*_DESCRIPTION, *_STANDING, "repaired", "repair", "repair_note")
values_of = attrgetter(*_CHANGING)
_UNTESTED = "A new measurement must show whether the repair worked."


def save(alerts: list[Alert]) -> None:
    # As an upsert, since bulk_update builds a CASE for each value and is many times slower.
    Alert.objects.bulk_create(
        alerts, BATCH, update_conflicts=True, unique_fields=["id"], update_fields=_CHANGING
    )


def describe(alert: Alert, condition: Condition) -> None:
    for name in ("module_id", "source", "key", "epoch", *_DESCRIPTION):
        setattr(alert, name, getattr(condition, name))
    alert.figures = [list(figure) for figure in condition.figures]


def follow(alert: Alert, condition: Condition) -> list[AlertEvent]:
    rise = condition.severity - alert.severity
    describe(alert, condition)
    events = follow_repair(alert, condition.repair)
    if rise:
        alert.changed = timezone.now()
        if rise > 0 and alert.state != Alert.State.OPEN:
            reopen(alert)
        kind = AlertEvent.Kind.WORSENED if rise > 0 else AlertEvent.Kind.IMPROVED
        events.append(AlertEvent(alert=alert, kind=kind, note=f"{alert.title}. {alert.summary}"))
    return events


def follow_repair(alert: Alert, check: RepairCheck | None) -> list[AlertEvent]:
    """Show what has come of a repair, on an alert whose fault stands."""
    if check is None:
        if not alert.repair:
            return []
        alert.repaired, alert.repair, alert.repair_note = None, "", ""
        reopen(alert)
        note = "The maintenance log has no repair since this fault began."
        return [AlertEvent(alert=alert, kind=AlertEvent.Kind.REOPENED, note=note)]
    events = [await_measurement(alert, check.event)] if check.event.time != alert.repaired else []
    if check.result == Alert.Repair.FAILED and alert.repair != check.result:
        reopen(alert)
        events.append(AlertEvent(alert=alert, kind=AlertEvent.Kind.FAILED, note=alert.summary))
    alert.repair, alert.repair_note = (
        check.result,
        alert.summary if check.result == Alert.Repair.FAILED else _UNTESTED,
    )
    return events


def await_measurement(alert: Alert, repair: MaintenanceEvent) -> AlertEvent:
    """The alert stays on the list, as one that somebody has seen to."""
    alert.repaired, alert.repair, alert.repair_note = repair.time, Alert.Repair.WAITING, _UNTESTED
    if alert.state != Alert.State.RESOLVED:
        alert.state = Alert.State.ACKNOWLEDGED
    alert.snoozed_until, alert.changed = None, timezone.now()
    note = f"{repair} on {figures.day(repair.time.astimezone(alert.plant.zone))}. {repair.note}".strip()
    return AlertEvent(alert=alert, kind=AlertEvent.Kind.REPAIRED, actor=repair.by, note=note)


def mend(alert: Alert, repair: MaintenanceEvent, note: str) -> AlertEvent:
    """End an alert whose repair worked."""
    clear(alert, "")
    alert.repaired, alert.repair, alert.repair_note = repair.time, Alert.Repair.WORKED, note
    alert.outcome = f"The repair worked. {note}"
    return AlertEvent(alert=alert, kind=AlertEvent.Kind.WORKED, note=note)


def revive(alert: Alert, condition: Condition) -> list[AlertEvent]:
    alert.active, alert.outcome, alert.repair, alert.repair_note = True, "", "", ""
    reopen(alert)
    note = "The fault is back, because the reason for ending this alert was undone."
    return [AlertEvent(alert=alert, kind=AlertEvent.Kind.REOPENED, note=note), *follow(alert, condition)]


def reopen(alert: Alert) -> None:
    """Those who get its mail hear of it again."""
    alert.state, alert.snoozed_until, alert.changed = Alert.State.OPEN, None, timezone.now()
    alert.reopenings += 1


def clear(alert: Alert, why: str, *, mailed: bool = True) -> AlertEvent:
    alert.outcome = why if mailed and alert.state != Alert.State.RESOLVED else ""
    alert.active, alert.state, alert.snoozed_until = False, Alert.State.RESOLVED, None
    alert.changed, alert.repair, alert.repair_note = timezone.now(), "", ""
    note = why or "Alerts of this kind were switched off."
    return AlertEvent(alert=alert, kind=AlertEvent.Kind.CLEARED, note=note)
