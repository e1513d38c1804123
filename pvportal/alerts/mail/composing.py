"""Writes a mail: text, and HTML with a small chart for the worst modules."""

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

from pvportal.addresses import on_the_wire
from pvportal.alerts.charts.history import histories
from pvportal.alerts.mail import news
from pvportal.alerts.models import Alert, Mail
from pvportal.alerts.subscriptions import unsubscribe_path

MOST_IN_FULL = 3
MOST_LISTED = 60
# Raw headers are left whole: folding would encode a long link, which mail programs then ignore.
_POLICY = SMTP.clone(cte_type="7bit", refold_source="none")


def compose(mail: Mail, items: Sequence[news.Item]) -> tuple[str, bytes]:
    """The plain text, and the whole message."""
    assert mail.subscription
    name, sender = parseaddr(settings.DEFAULT_FROM_EMAIL)
    sender = on_the_wire(sender)
    domain = sender.rpartition("@")[2]
    unsubscribe = settings.PUBLIC_URL + unsubscribe_path(mail.subscription)
    entries = _entries(items[:MOST_LISTED])
    in_full = [entry for entry in entries[:MOST_IN_FULL] if not entry["change"].is_good or len(items) == 1]
    charts = _charts(in_full, f"{mail.token.hex}@{domain}")
    context = {
        "mail": mail,
        "plant": mail.plant,
        "gist": news.gist(items) if items else "Test of alert mail",
        "in_full": in_full,
        "listed": entries[len(in_full) :],
        "unlisted": len(items) - len(entries),
        "alerts_url": settings.PUBLIC_URL + reverse("alerts", args=[mail.plant_id]),
        "settings_url": settings.PUBLIC_URL + reverse("subscriptions", args=[mail.plant_id]),
        "unsubscribe_url": unsubscribe,
    }
    with timezone.override(mail.plant.zone):
        text, html = (render_to_string(f"mail/alerts.{kind}", context) for kind in ("txt", "html"))

    message = EmailMessage(_POLICY)
    # The parser would decode what looks like an encoded word in a name, line breaks and all.
    message["Subject"] = mail.subject.replace("=?", "= ?")
    message["From"] = Address(name or "pvportal", addr_spec=sender)
    message.set_raw("To", on_the_wire(mail.recipient))
    message["Date"] = format_datetime(timezone.now())
    message.set_raw("Message-ID", f"<{mail.token.hex}@{domain}>")
    message.set_raw("List-Unsubscribe", f"<{unsubscribe}>")
    message["List-Unsubscribe-Post"] = "List-Unsubscribe=One-Click"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(text, cte="quoted-printable")
    message.add_alternative(html, subtype="html", cte="quoted-printable")
    page: Any = message.get_body(("html",))
    for content_id, picture in charts.items():
        page.add_related(picture, "image", "png", cid=f"<{content_id}>")
    return text, message.as_bytes()


def _entries(items: Sequence[news.Item]) -> list[dict[str, Any]]:
    alerts = Alert.objects.select_related("module").in_bulk([item.alert_id for item in items])
    return [
        {"alert": alert, "change": item.change, "url": settings.PUBLIC_URL + alert.get_absolute_url()}
        for item in items
        if (alert := alerts.get(item.alert_id))
    ]


def _charts(entries: Sequence[dict[str, Any]], suffix: str) -> dict[str, bytes]:
    """Draws each module's history once, and names it in that module's first entry."""
    # Pillow loads only when there is something to draw.
    from pvportal.alerts.charts import png

    pictures, undrawn = {}, histories([entry["alert"].module_id for entry in entries])
    for entry in entries:
        if history := undrawn.pop(entry["alert"].module_id, None):
            entry["chart"] = f"{entry['alert'].module_id}.{suffix}"
            pictures[entry["chart"]] = png.paint(history.chart(520, 190, 12))
    return pictures
