"""A module's news together with its other open alerts: one that ends is no all-clear for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.conf import settings

from pvportal.alerts import entries
from pvportal.alerts.listing import open_alerts
from pvportal.alerts.mail.news import Item, NewsKind
from pvportal.alerts.wording import Worded
from pvportal.plants.models import Plant

HAZARD = "Hazard: risk of overheating."


@dataclass(frozen=True)
class Story:
    entry: entries.Entry
    change: NewsKind

    @property
    def url(self) -> str:
        return settings.PUBLIC_URL + self.entry.get_absolute_url()

    @property
    def parts(self) -> list[Worded]:
        """The entry's parts, without one that repeats a title: a dead string lacks both power and current."""
        first: dict[tuple[str, str, bool], Worded] = {}
        for part in self.entry.parts:
            first.setdefault((part.alert.title, part.alert.source, part.alert.active), part)
        return list(first.values())


def stories_of(plant: Plant, groups: Sequence[Sequence[Item]]) -> list[Story]:
    """Return a story for each group of `news.by_entry`."""
    names = [group[0].module for group in groups]
    others: dict[str | None, set[int]] = {}
    standing = open_alerts().filter(plant=plant, module__name__in=list(filter(None, names)))
    for name, alert_id in standing.values_list("module__name", "id"):
        others.setdefault(name, set()).add(alert_id)
    items = {item.alert_id: item for group in groups for item in group}
    ids = [{item.alert_id for item in group} | others.get(group[0].module, set()) for group in groups]
    stories = []
    for entry in entries.load(ids):
        own = [items[alert.id] for alert in entry.alerts if alert.id in items]
        change = min((item.change for item in own), key=lambda each: each.is_good, default=NewsKind.REMINDER)
        if own and own[0].stake:
            entry.stake = own[0].stake
        entry.lead.plant = plant
        stories.append(Story(entry, change))
    return stories
