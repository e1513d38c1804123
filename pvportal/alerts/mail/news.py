"""What a subscriber has still to hear: the difference between the alerts now and as last told.

A state that came and went between two mails is thus never mailed, and none is mailed twice.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

from django.db.models import F, FilteredRelation, Q, QuerySet

from pvportal.alerts.catalogue import order_of_naming
from pvportal.alerts.figures import counted
from pvportal.alerts.listing import WORST_FIRST, open_alerts
from pvportal.alerts.models import Alert, Severity, Subscription, Told
from pvportal.alerts.stakes import Stake, ranked, stakes_of
from pvportal.plants.models import Plant

TEST = "Test of alert mail"


class NewsKind(StrEnum):
    NEW = "New"
    WORSE = "Worse"
    REMINDER = "Reminder"
    REPAIR_FAILED = "Repair did not work"
    ASSIGNED = "Assigned to you"
    IMPROVED = "Improved"
    RESOLVED = "Resolved"
    REPAIR_WORKED = "Repair worked"
    # It left the list without an all-clear, as when a person resolves it. Only webhooks are told.
    CLOSED = "Closed"

    @property
    def is_good(self) -> bool:
        return self is NewsKind.IMPROVED or self.is_an_end

    @property
    def is_an_end(self) -> bool:
        return self in (NewsKind.RESOLVED, NewsKind.REPAIR_WORKED, NewsKind.CLOSED)


class Item(NamedTuple):
    change: NewsKind
    alert_id: int
    severity: int
    reopenings: int
    module: str | None
    title: str
    key: str
    module_id: int | None
    source: str
    # Of its entry on the work list. None if it has left that list.
    stake: Stake | None = None

    @property
    def hazard(self) -> bool:
        return bool(self.stake and self.stake.hazard)

    @property
    def attention(self) -> int:
        return self.stake.severity if self.stake else self.severity


_COLUMNS = ("id", "severity", "reopenings", "module__name", "title", "key", "module", "source")


def news_for(subscription: Subscription) -> list[Item]:
    """Return hazards first, then other bad news, and each in the order of the work list."""
    standing = Q(state__in=(Alert.State.OPEN, Alert.State.ACKNOWLEDGED))
    # A program that keeps its own list must hear of every end.
    ended = Q(state=Alert.State.RESOLVED) if subscription.webhook_id else ~Q(outcome="")
    alerts = (
        Alert.objects.filter(plant_id=subscription.plant_id)
        .annotate(heard=FilteredRelation("told", condition=Q(told__subscription=subscription)))
        .annotate(was=F("heard__severity"), was_reopened=F("heard__reopenings"))
        .filter(standing | (Q(was__isnull=False) & ended))
        .order_by(*WORST_FIRST)
    )
    items = []
    for state, outcome, was, was_reopened, repair, *row in alerts.values_list(
        "state", "outcome", "was", "was_reopened", "repair", *_COLUMNS
    ):
        severity, reopenings = row[1:3]
        if max(severity, was or 0) < subscription.lowest_severity:
            continue
        if state == Alert.State.RESOLVED and not outcome:
            items.append(Item(NewsKind.CLOSED, *row))
        elif state == Alert.State.RESOLVED:
            items.append(
                Item(NewsKind.REPAIR_WORKED if repair == Alert.Repair.WORKED else NewsKind.RESOLVED, *row)
            )
        elif repair == Alert.Repair.FAILED and reopenings != was_reopened:
            items.append(Item(NewsKind.REPAIR_FAILED, *row))
        elif was is None or was < subscription.lowest_severity <= severity:
            items.append(Item(NewsKind.WORSE if was else NewsKind.NEW, *row))
        elif severity != was:
            items.append(Item(NewsKind.WORSE if severity > was else NewsKind.IMPROVED, *row))
        elif reopenings != was_reopened:
            items.append(Item(NewsKind.REMINDER, *row))
    # No all-clear for what has come back since.
    back = {(item.module, item.key) for item in items if item.change is NewsKind.NEW}
    items = [i for i in items if not i.change.is_an_end or (i.module, i.key) not in back]
    # Nor is the end of one of a module's alerts an all-clear, while it has others.
    if any(item.change.is_an_end for item in items):
        alerted = set(
            open_alerts().filter(plant=subscription.plant_id).values_list("module__name", flat=True)
        )
        items = [
            i._replace(change=NewsKind.IMPROVED)
            if i.change.is_an_end and i.module and i.module in alerted
            else i
            for i in items
            if not (i.change is NewsKind.CLOSED and i.module and i.module in alerted)
        ]
    return _most_urgent_first(items, open_alerts().filter(plant=subscription.plant_id))


def assigned(alerts: QuerySet[Alert]) -> list[Item]:
    rows = alerts.order_by(*WORST_FIRST).values_list(*_COLUMNS)
    return _most_urgent_first([Item(NewsKind.ASSIGNED, *row) for row in rows], alerts)


def _most_urgent_first(items: list[Item], standing: QuerySet[Alert]) -> list[Item]:
    """Give each item the stake of its entry among the `standing` alerts, and sort them."""
    stakes = ranked(stakes_of(standing)) if items else []
    places = {stake.module_id or -stake.alert_id: place for place, stake in enumerate(stakes)}
    placed = []
    for item in sorted(items, key=lambda each: order_of_naming(each.source, each.key, each.title)):
        place = places.get(item.module_id or -item.alert_id)
        placed.append((len(stakes), item) if place is None else (place, item._replace(stake=stakes[place])))
    placed.sort(key=lambda each: (not each[1].hazard, each[1].change.is_good, each[0]))
    return [item for _, item in placed]


def by_entry(items: Sequence[Item]) -> list[list[Item]]:
    """A module's news together, in the order of its first item."""
    groups: dict[str | int, list[Item]] = {}
    for item in items:
        groups.setdefault(item.alert_id if item.module is None else item.module, []).append(item)
    return list(groups.values())


def mark_told(subscription: Subscription, items: Sequence[Item], later: Iterable[Item] = ()) -> None:
    """Record `items` as told, and forget the alerts that have ended, except those to be told `later`."""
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
    # A webhook has been told of a paused or hand-resolved alert as ended; a mail's reader has not.
    ended = Q(alert__active=False, alert__paused=None)
    over = subscription.told.filter(
        Q(alert__state=Alert.State.RESOLVED) if subscription.webhook_id else ended
    )
    over.exclude(alert__in=[item.alert_id for item in later if item.change.is_good]).delete()


def gist(items: Sequence[Item]) -> str:
    """Sum up the news. A module counts once, and is named by the worst of its news."""
    leads = [group[0] for group in by_entry(items)]
    bad = [item for item in leads if item.hazard or not item.change.is_good]
    first = leads[0]
    opening = "" if first.change in (NewsKind.NEW, NewsKind.WORSE) else f"{first.change}: "
    if len(bad or leads) == 1:
        more = f" (and {len(leads) - 1:,} more)" if len(leads) > 1 else ""
        severe = first.attention == Severity.SEVERE and not first.change.is_good
        marks = ", ".join(["hazard"] * first.hazard + ["severe"] * severe)
        what = f"{first.module}: {first.title}" if first.module else first.title
        return opening + what + (marks and f" ({marks})") + more
    if not bad:
        changes = Counter(
            "resolved" if item.change is NewsKind.REPAIR_WORKED else item.change.lower() for item in leads
        )
        return ", ".join(f"{counted(number, 'alert')} {change}" for change, number in changes.items())
    levels = Counter(item.attention for item in bad)
    severities = {Severity(level).label.lower(): levels[level] for level in sorted(levels, reverse=True)}
    count = (opening if first.change is NewsKind.ASSIGNED else "") + counted(len(bad), "alert")
    if hazards := sum(item.hazard for item in bad):
        count += f" with {counted(hazards, 'hazard')}"
    if len(severities) == 1:
        return f"{count} ({next(iter(severities))})"
    return f"{count}: " + ", ".join(f"{n:,} {name}" for name, n in severities.items())


def subject(plant: Plant, text: str) -> str:
    return one_line(f"[{name_of(plant)}] {text}")


def name_of(plant: Plant) -> str:
    unsaid = plant.simulated and "simulated" not in plant.name.lower()
    return plant.name + ", simulated" * unsaid


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
