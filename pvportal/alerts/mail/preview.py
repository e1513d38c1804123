"""A mail that has not gone yet, as a page of its own."""

import base64
from email import message_from_bytes, policy
from typing import Any

from pvportal.alerts.mail import composing, news
from pvportal.alerts.models import Mail


def html_of(mail: Mail) -> str | None:
    """None once it is sent, since only its text is kept. Looking at a draft does not count as being told."""
    if mail.is_post:
        return None
    raw = bytes(mail.message)
    if not mail.sealed and mail.subscription:
        items = [] if mail.is_test else news.news_for(mail.subscription)
        raw = composing.compose(mail, items)[1] if items or mail.is_test else b""
    if not raw:
        return None
    message: Any = message_from_bytes(raw, policy=policy.default)
    html: str = message.get_body(("html",)).get_content()
    for part in message.walk():
        if part.get_content_type() == "image/png":
            picture = base64.b64encode(part.get_content()).decode()
            html = html.replace(
                f'"cid:{part["Content-ID"].strip("<>")}"', f'"data:image/png;base64,{picture}"'
            )
    return html
