"""Writes a mail: text, and HTML with the evidence drawn for the worst entries."""

from collections.abc import Sequence
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, parseaddr
from typing import Any

from django.conf import settings
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from pvportal import bidi
from pvportal.addresses import on_the_wire
from pvportal.alerts import entries
from pvportal.alerts.chart_choice import drawings_for
from pvportal.alerts.listing import open_alerts
from pvportal.alerts.mail import news
from pvportal.alerts.models import Mail
from pvportal.alerts.subscriptions import unsubscribe_path

MOST_IN_FULL = 3
MOST_LISTED = 60
_MOST_CHARTS_EACH = 2
# Raw headers are left whole: folding would encode a long link, which mail programs then ignore.
_POLICY = SMTP.clone(cte_type="7bit", refold_source="none")


def compose(
    mail: Mail, items: Sequence[news.Item], assigned_by: str = "", note: str = ""
) -> tuple[str, bytes]:
    """The plain text, and the whole message."""
    name, sender = parseaddr(settings.DEFAULT_FROM_EMAIL)
    sender = on_the_wire(sender)
    domain = sender.rpartition("@")[2]
    unsubscribe = mail.subscription and settings.PUBLIC_URL + unsubscribe_path(mail.subscription)
    groups = news.by_entry(items)
    stories = _stories(mail, groups[:MOST_LISTED])
    in_full = [story for story in stories[:MOST_IN_FULL] if not story["change"].is_good or len(groups) == 1]
    charts = _charts(in_full, f"{mail.token.hex}@{domain}")
    context = {
        "mail": mail,
        "plant": mail.plant,
        "gist": news.gist(items) if items else "Test of alert mail",
        "in_full": in_full,
        "listed": stories[len(in_full) :],
        "unlisted": len(groups) - len(stories),
        "assigned_by": assigned_by,
        "note": note,
        "alerts_url": settings.PUBLIC_URL + reverse("alerts", args=[mail.plant_id]),
        "settings_url": settings.PUBLIC_URL + reverse("subscriptions", args=[mail.plant_id]),
        "unsubscribe_url": unsubscribe,
    }
    with timezone.override(mail.plant.zone):
        text, html = (
            bidi.for_display(render_to_string(f"mail/alerts.{kind}", context)) for kind in ("txt", "html")
        )

    message = EmailMessage(_POLICY)
    # The parser would decode what looks like an encoded word in a name, line breaks and all.
    message["Subject"] = bidi.for_display(mail.subject).replace("=?", "= ?")
    message["From"] = Address(name or "pvportal", addr_spec=sender)
    message.set_raw("To", on_the_wire(mail.recipient))
    message["Date"] = format_datetime(timezone.now())
    message.set_raw("Message-ID", f"<{mail.token.hex}@{domain}>")
    if unsubscribe:
        message.set_raw("List-Unsubscribe", f"<{unsubscribe}>")
        message["List-Unsubscribe-Post"] = "List-Unsubscribe=One-Click"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(text, cte="quoted-printable")
    message.add_alternative(html, subtype="html", cte="quoted-printable")
    page: Any = message.get_body(("html",))
    for content_id, picture in charts.items():
        page.add_related(picture, "image", "png", cid=f"<{content_id}>")
    return text, message.as_bytes()


def _stories(mail: Mail, groups: Sequence[Sequence[news.Item]]) -> list[dict[str, Any]]:
    """Each module's news, with its other open alerts: one that ends is no all-clear for the rest."""
    names = [group[0].module for group in groups]
    others: dict[str | None, set[int]] = {}
    standing = open_alerts().filter(plant=mail.plant_id, module__name__in=list(filter(None, names)))
    for name, alert_id in standing.values_list("module__name", "id"):
        others.setdefault(name, set()).add(alert_id)
    changes = {item.alert_id: item.change for group in groups for item in group}
    ids = [{item.alert_id for item in group} | others.get(group[0].module, set()) for group in groups]
    stories = []
    for entry in entries.load(ids):
        own = [changes[alert.id] for alert in entry.alerts if alert.id in changes]
        change = min(own, key=lambda each: each.is_good, default=news.NewsKind.REMINDER)
        stories.append(
            {
                "entry": entry,
                "change": change,
                "parts": [{"said": part} for part in entry.parts],
                "url": settings.PUBLIC_URL + entry.get_absolute_url(),
            }
        )
    return stories


def _charts(stories: Sequence[dict[str, Any]], suffix: str) -> dict[str, bytes]:
    """Draws the evidence, and names each picture in the part that it is for."""
    # Pillow loads only when there is something to draw.
    from pvportal.charts import png

    pictures = {}
    for story in stories:
        drawings = drawings_for(story["entry"].alerts, _MOST_CHARTS_EACH)
        for part in story["parts"]:
            alert_id = part["said"].alert.id
            if drawing := drawings.get(alert_id):
                part["chart"], part["chart_title"] = f"{alert_id}.{suffix}", drawing.title
                pictures[part["chart"]] = png.paint(drawing.chart(520, 220, 12))
    return pictures
