"""Writes a post: the news as data for a program, and as text for a chat."""

import json
from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.urls import reverse
from django.utils import timezone

from pvportal.alerts.mail import news
from pvportal.alerts.mail.news import NewsKind
from pvportal.alerts.mail.stories import HAZARD, Story, stories_of
from pvportal.alerts.models import AlertEvent, Mail
from pvportal.alerts.webhooks.chat import plain
from pvportal.health.listing import ATTENTIONS
from pvportal.plants.models import Plant

# About 100 kB of JSON.
MOST_ENTRIES = 100
_MOST_LINES = 5
_EVENTS = {
    NewsKind.NEW: "opened",
    NewsKind.WORSE: "worsened",
    NewsKind.REMINDER: "reopened",
    NewsKind.REPAIR_FAILED: "reopened",
    NewsKind.IMPROVED: "improved",
    NewsKind.RESOLVED: "ended",
    NewsKind.REPAIR_WORKED: "ended",
    NewsKind.CLOSED: "ended",
}


def compose(mail: Mail, items: Sequence[news.Item]) -> tuple[str, bytes]:
    """Return the text, and the whole JSON."""
    plant, groups = mail.plant, news.by_entry(items)
    stories = stories_of(plant, groups[:MOST_ENTRIES])
    alerts = [_data(plant, story) for story in stories]
    lines = [_line(story, data) for story, data in zip(stories[:_MOST_LINES], alerts, strict=False)]
    if mail.is_test:
        lines = ["This is a test from pvportal. Alerts will be posted here."]
    elif len(groups) > 1:
        lines.insert(0, plain(news.gist(items)))
    if len(groups) > _MOST_LINES:
        everything = settings.PUBLIC_URL + reverse("alerts", args=[plant.id])
        lines.append(f"And {len(groups) - _MOST_LINES:,} more: {everything}")
    text = f"[{plain(news.name_of(plant))}] " + "\n".join(lines)
    # No field is called `type`, which Mattermost would take for a kind of post, and refuse.
    body = {"text": text, "timestamp": timezone.now(), "test": mail.is_test, "alerts": alerts}
    return text, json.dumps(body, cls=DjangoJSONEncoder).encode()


def _data(plant: Plant, story: Story) -> dict[str, Any]:
    entry = story.entry
    data = {
        "event": _EVENTS[story.change],
        **entry.as_work(),
        "currency": plant.currency,
        "title": entry.cause,
        "summary": _why_closed(story) if story.change is NewsKind.CLOSED else entry.parts[0].latest,
        "link": story.url,
        "alert_ids": [alert.id for alert in entry.alerts],
    }
    if not entry.lead.active:
        # A loss that the module shares with others, say, may outlast its own alert.
        verdict = getattr(entry.lead.module, "verdict", None)
        data |= {"attention": str(ATTENTIONS[verdict.attention]) if verdict else "none", "next_step": None}
    return data


def _why_closed(story: Story) -> str:
    lead = story.entry.lead
    cleared = lead.events.filter(kind=AlertEvent.Kind.CLEARED).first()
    if cleared and not lead.active:
        return cleared.note
    return "A person resolved the alert. No measurement has shown that the fault is gone."


def _line(story: Story, data: dict[str, Any]) -> str:
    what = ": ".join(filter(None, (data["module"], data["title"])))
    if story.change.is_an_end:
        said = [f"{story.change}: {what}.", data["summary"]]
    else:
        said = [f"{story.change} ({data['attention']}): {what}."]
        if story.entry.hazard:
            said.insert(0, f"⚠ {HAZARD}")
        about = "at least" if story.entry.stake and story.entry.stake.at_least else "about"
        if (data["cost_a_year"] or 0) >= 1:
            said.append(f"It costs {about} {data['cost_a_year']:,.0f} {data['currency']} a year.")
        elif (data["power_lost"] or 0) >= 1:
            said.append(f"It loses {about} {data['power_lost']:,.0f} W.")
        said.append(data["next_step"])
    return f"{plain(' '.join(said))} {story.url}"
