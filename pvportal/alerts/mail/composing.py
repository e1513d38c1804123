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
from pvportal.alerts.chart_choice import drawings_for
from pvportal.alerts.mail import news
from pvportal.alerts.mail.stories import HAZARD, Story, stories_of
from pvportal.alerts.models import Mail
from pvportal.alerts.subscriptions import unsubscribe_path

MOST_IN_FULL = 3
MOST_LISTED = 60
_MOST_CHARTS_EACH = 2
_LINE_LENGTH = 78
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
    stories = stories_of(mail.plant, groups[:MOST_LISTED])
    charts: dict[str, bytes] = {}
    in_full = [
        (story, _drawn(story, f"{mail.token.hex}@{domain}", charts))
        for story in stories[:MOST_IN_FULL]
        if story.entry.hazard or not story.change.is_good or len(groups) == 1
    ]
    context = {
        "mail": mail,
        "plant": mail.plant,
        "gist": news.gist(items) if items else news.TEST,
        "in_full": in_full,
        "listed": stories[len(in_full) :],
        "unlisted": len(groups) - len(stories),
        "assigned_by": assigned_by,
        "note": note,
        "hazard": HAZARD,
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
    subject = bidi.for_display(mail.subject).replace("=?", "= ?")
    # Folding moves a subject that just fits a line of its own there, and it then begins with a space.
    if subject.isascii() and len(subject) < _LINE_LENGTH:
        message.set_raw("Subject", subject)
    else:
        message["Subject"] = subject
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


def _drawn(story: Story, suffix: str, pictures: dict[str, bytes]) -> list[dict[str, Any]]:
    """Return the story's parts, each with the name of its chart. The charts are added to `pictures`."""
    # Pillow loads only when there is something to draw.
    from pvportal.charts import png

    drawings = drawings_for([said.alert for said in story.parts], _MOST_CHARTS_EACH)
    parts: list[dict[str, Any]] = [{"said": said} for said in story.parts]
    for part in parts:
        alert_id = part["said"].alert.id
        if drawing := drawings.get(alert_id):
            part["chart"], part["chart_title"] = f"{alert_id}.{suffix}", drawing.title
            pictures[part["chart"]] = png.paint(drawing.chart(520, 220, 12))
    return parts
