"""What the portal itself does to an alert. Each changes it in memory, and returns the events to record."""

from operator import attrgetter
from typing import Any

from django.utils import timezone

from pvportal.alerts.conditions import Condition
from pvportal.alerts.models import Alert, AlertEvent

BATCH = 500
_DESCRIPTION = ("severity", "title", "summary", "advice", "figures", "stamp")
_STANDING = ("state", "active", "outcome", "snoozed_until", "reopenings", "changed")
_CHANGING = (*_DESCRIPTION, *_STANDING, "repaired", "repair", "repair_note")
values_of = attrgetter(*_CHANGING)


def save(alerts: list[Alert]) -> None:
    # As an upsert, since bulk_update builds a CASE for each value and is many times slower.
    Alert.objects.bulk_create(
        alerts, BATCH, update_conflicts=True, unique_fields=["id"], update_fields=_CHANGING
    )


def columns(condition: Condition) -> dict[str, Any]:
    values = {name: getattr(condition, name) for name in ("module_id", "key", "epoch", *_DESCRIPTION)}
    return values | {"figures": [list(figure) for figure in condition.figures]}


def follow(alert: Alert, condition: Condition) -> list[AlertEvent]:
    rise = condition.severity - alert.severity
    for name, value in columns(condition).items():
        setattr(alert, name, value)
    if not rise:
        return []
    alert.changed = timezone.now()
    if rise > 0 and alert.state != Alert.State.OPEN:
        reopen(alert)
    kind = AlertEvent.Kind.WORSENED if rise > 0 else AlertEvent.Kind.IMPROVED
    return [AlertEvent(alert=alert, kind=kind, note=f"{alert.title}. {alert.summary}")]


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
