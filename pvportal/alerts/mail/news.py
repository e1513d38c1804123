"""What a subscriber has still to hear: the difference between the alerts now and as last told.

A state that came and went between two mails is thus never mailed, and none is mailed twice.
"""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from django.db.models import F, FilteredRelation, Q

from pvportal.alerts.figures import counted
from pvportal.alerts.listing import WORST_FIRST
from pvportal.alerts.models import Alert, Severity, Subscription, Told
from pvportal.plants.models import Plant


class Change(StrEnum):
    NEW = "New"
    WORSE = "Worse"
    REMINDER = "Reminder"
    IMPROVED = "Improved"
    RESOLVED = "Resolved"

    @property
    def is_good(self) -> bool:
        return self in (Change.IMPROVED, Change.RESOLVED)


class Item(NamedTuple):
    change: Change
    alert_id: int
    severity: int
    reopenings: int
    module: str | None
    title: str
    key: str


def news_for(subscription: Subscription) -> list[Item]:
    """Bad news first, and the worst of it first."""
    standing = Q(state__in=(Alert.State.OPEN, Alert.State.ACKNOWLEDGED))
    alerts = (
        Alert.objects.filter(plant_id=subscription.plant_id)
        .annotate(heard=FilteredRelation("told", condition=Q(told__subscription=subscription)))
        .annotate(was=F("heard__severity"), was_reopened=F("heard__reopenings"))
        .filter(standing | (Q(was__isnull=False) & ~Q(outcome="")))
        .order_by(*WORST_FIRST)
    )
    columns = ("id", "severity", "reopenings", "module__name", "title", "key")
    items = []
    for active, was, was_reopened, *row in alerts.values_list("active", "was", "was_reopened", *columns):
        severity, reopenings = row[1:3]
        if max(severity, was or 0) < subscription.lowest_severity:
            continue
        if not active:
            items.append(Item(Change.RESOLVED, *row))
        elif was is None or was < subscription.lowest_severity <= severity:
            items.append(Item(Change.WORSE if was else Change.NEW, *row))
        elif severity != was:
            items.append(Item(Change.WORSE if severity > was else Change.IMPROVED, *row))
        elif reopenings != was_reopened:
            items.append(Item(Change.REMINDER, *row))
    # No all-clear for what has come back since.
    back = {(item.module, item.key) for item in items if item.change is Change.NEW}
    items = [i for i in items if i.change is not Change.RESOLVED or (i.module, i.key) not in back]
    return sorted(items, key=lambda item: item.change.is_good)


def mark_told(subscription: Subscription, items: Sequence[Item]) -> None:
    rows = [
        Told(subscription=subscription, alert_id=i.alert_id, severity=i.severity, reopenings=i.reopenings)
        for i in items
    ]
    Told.objects.bulk_create(
        rows,
        500,
        update_conflicts=True,
        unique_fields=["subscription", "alert"],
        update_fields=["severity", "reopenings"],
    )
    subscription.told.filter(alert__active=False).delete()


def gist(items: Sequence[Item]) -> str:
    bad = [item for item in items if not item.change.is_good]
    first = items[0]
    # One module's news is named by its worst part.
    if len({item.module for item in bad or items}) == 1:
        lead = "" if first.change in (Change.NEW, Change.WORSE) else f"{first.change}: "
        more = f" (and {len(items) - 1:,} more)" if len(items) > 1 else ""
        return f"{lead}{f'{first.module}: ' if first.module else ''}{first.title}{more}"
    if not bad:
        changes = Counter(item.change.lower() for item in items)
        return ", ".join(f"{counted(number, 'alert')} {change}" for change, number in changes.items())
    severities = Counter(Severity(item.severity).label.lower() for item in bad)
    if len(severities) == 1:
        return f"{counted(len(bad), 'alert')} ({next(iter(severities))})"
    return f"{counted(len(bad), 'alert')}: " + ", ".join(f"{n:,} {name}" for name, n in severities.items())


def subject(plant: Plant, text: str) -> str:
    """One line, whatever the names hold."""
    unsaid = plant.simulated and "simulated" not in plant.name.lower()
    line = f"[{plant.name}{', simulated' if unsaid else ''}] {text}"
    return " ".join("".join(c if c.isprintable() else " " for c in line).split())
