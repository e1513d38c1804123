"""Sends the outbox's posts. A turn makes one to each webhook that has any due."""

import json
import logging
import time

from django.db import Error

from pvportal.alerts.mail import outbox
from pvportal.alerts.models import Mail, Webhook
from pvportal.alerts.webhooks import payload, transport

log = logging.getLogger(__name__)


def post_due() -> None:
    posts = Mail.objects.filter(is_post=True)
    if not posts.filter(state=Mail.State.WAITING).exists():
        return
    outbox.free_abandoned(posts)
    next_of: dict[int, int] = {}
    due = outbox.due(posts).order_by("-is_test", "attempts", "id")
    for webhook_id, mail_id in due.values_list("subscription__webhook", "id"):
        next_of.setdefault(webhook_id, mail_id)
    sealed, requests = {}, {}
    for webhook in Webhook.objects.filter(id__in=next_of):
        if mail := _prepare(webhook, next_of[webhook.id]):
            sealed[webhook.id], requests[webhook.id] = mail, _request(webhook, mail)
    start = time.monotonic()
    for webhook_id, outcome in transport.post_all(requests):
        _record(webhook_id, sealed[webhook_id], outcome, time.monotonic() - start)


def _prepare(webhook: Webhook, mail_id: int) -> Mail | None:
    claimed = outbox.claim(mail_id)
    if claimed is None:
        return None
    try:
        # Text alone sums up any number of alerts.
        return outbox.seal(claimed, payload.compose, None if webhook.text_only else payload.MOST_ENTRIES)
    except Error:
        raise
    except Exception:
        # Whatever is wrong with one post, the others get their turn.
        log.exception("Post %s could not be written.", mail_id)
        outbox.postpone(claimed, "The portal could not write this post. Its log says why.")
        return None


def _request(webhook: Webhook, mail: Mail) -> transport.Request:
    """Use the settings as they are now, so that correcting them frees a post that is held up."""
    body = json.dumps({"text": mail.text}).encode() if webhook.text_only else bytes(mail.message)
    return transport.Request(webhook.url, webhook.secret, f"msg_{mail.token.hex}", body)


def _record(webhook_id: int, mail: Mail, outcome: transport.Outcome, seconds: float) -> None:
    Webhook.objects.filter(id=webhook_id).update(reply=outcome.reply)
    if not outcome.error:
        outbox.mark_sent(mail)
        return
    log.warning("Post %s to the webhook “%s” failed: %s", mail.id, mail.recipient, outcome.error)
    if mail.is_test:
        outbox.refuse(mail, outcome.error)
        return
    # No answer is final: a post that was given up would be lost, or come after its own all-clear.
    next_try = outbox.postpone(mail, outcome.error, at_least=max(outcome.retry_after, 4 * seconds))
    # A receiver that is down is not tried once for each of its plants.
    others = Mail.objects.filter(subscription__webhook=webhook_id, state=Mail.State.WAITING, is_test=False)
    others.filter(due__lt=next_try).update(due=next_try)
