"""What an administrator does with a webhook. The audit log names it, and never has its address."""

import re
from collections.abc import Collection
from contextlib import suppress
from urllib.parse import urlsplit

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from pvportal.addresses import ascii_host
from pvportal.alerts.locking import locked
from pvportal.alerts.mail import news, outbox
from pvportal.alerts.mail.drafts import queue_test, update_drafts
from pvportal.alerts.models import Alert, Mail, Webhook, new_secret
from pvportal.plants.models import AuditEntry, Plant

# One failure is often gone a few seconds later.
_TRIES_BEFORE_A_NOTE = 3


def clean_url(url: str) -> str:
    """Return the address as it is stored. Raise ValidationError if nothing can be posted to it."""
    url = url.strip()
    if not url.lower().startswith(("http://", "https://")):
        raise ValidationError("The address must begin with https:// or http://.")
    if " " in url or not url.isprintable():
        raise ValidationError("The address has a space or a hidden character in it. Copy it again.")
    with suppress(ValueError):
        parts = urlsplit(url)
        # The codec checks the length of each part.
        if re.fullmatch(rb"[\w.:-]+", ascii_host(parts.hostname or "").encode("idna")) and parts.port != 0:
            return url
    raise ValidationError("The host name or the port in this address is not valid.")


@transaction.atomic
def save(webhook: Webhook, plants: Collection[Plant], actor: object, *, post_open: bool = False) -> None:
    """Store a new or changed webhook. `plants` count only if it is not for all.

    Alerts that are open already are posted only if they change, unless `post_open` asks for them.
    """
    verb = "Changed" if webhook.pk else "Added"
    webhook.save()
    posts_of(webhook).update(recipient=webhook.name)
    wanted = list(Plant.objects.filter(purging=False)) if webhook.all_plants else plants
    _leave(webhook, _plants_of(webhook).exclude(id__in=[plant.id for plant in wanted]), actor)
    for plant in sorted(wanted, key=lambda plant: plant.id):
        with locked(plant.id):
            _subscribe(webhook, plant, post_open)
            AuditEntry.record(plant, actor, f"{verb} the webhook “{webhook}”")
    held_up(webhook).update(due=timezone.now())


def _subscribe(webhook: Webhook, plant: Plant, post_open: bool) -> None:
    subscription, created = plant.subscriptions.get_or_create(webhook=webhook)
    pending = set() if created else set(news.news_for(subscription))
    subscription.lowest_severity = webhook.lowest_severity
    subscription.save()
    if post_open:
        subscription.told.exclude(alert__state=Alert.State.RESOLVED).delete()
    else:
        old = [item for item in news.news_for(subscription) if item not in pending]
        news.mark_told(subscription, old, later=pending)
    update_drafts(plant, subscription)


@transaction.atomic
def replace_secret(webhook: Webhook, actor: object) -> None:
    """Posts that are waiting keep their place. Each try is signed anew, so they get the new secret too."""
    Webhook.objects.filter(id=webhook.id).update(secret=new_secret())
    for plant in _plants_of(webhook):
        AuditEntry.record(plant, actor, f"Replaced the secret of the webhook “{webhook}”")


@transaction.atomic
def remove(webhook: Webhook, actor: object) -> None:
    _leave(webhook, _plants_of(webhook), actor)
    webhook.delete()


def _plants_of(webhook: Webhook) -> QuerySet[Plant]:
    return Plant.objects.filter(subscriptions__webhook=webhook).order_by("id")


def _leave(webhook: Webhook, plants: QuerySet[Plant], actor: object) -> None:
    for plant in plants:
        with locked(plant.id):
            outbox.cancel(posts_of(webhook).filter(plant=plant))
            plant.subscriptions.filter(webhook=webhook).delete()
            AuditEntry.record(plant, actor, f"Removed the webhook “{webhook}”")


def send_test(webhook: Webhook) -> bool:
    """Queue a test in the outbox of one of its plants. Return False if it has none in use."""
    in_use = (
        Plant.objects.filter(archived=None)
        if webhook.all_plants
        else _plants_of(webhook).filter(archived=None)
    )
    plant = in_use.first()
    if plant:
        with locked(plant.id):
            lowest = {"lowest_severity": webhook.lowest_severity}
            queue_test(plant.subscriptions.get_or_create(webhook=webhook, defaults=lowest)[0])
    return plant is not None


def posts_of(webhook: Webhook) -> QuerySet[Mail]:
    return Mail.objects.filter(subscription__webhook=webhook).defer("message")


def held_up(webhook: Webhook) -> QuerySet[Mail]:
    """Return the posts that have failed and will be tried again."""
    return posts_of(webhook).filter(state=Mail.State.WAITING, is_test=False).exclude(error="")


def stuck_post(plants: Collection[Plant]) -> Mail | None:
    """Return the oldest post of these plants that has failed several times, and holds up later ones."""
    waiting = Mail.objects.filter(plant__in=plants, is_post=True, state=Mail.State.WAITING, is_test=False)
    return (
        waiting.filter(attempts__gte=_TRIES_BEFORE_A_NOTE).exclude(error="").defer("message", "text").last()
    )


def skip(webhook: Webhook, mail_id: int, actor: object) -> None:
    """Give up a post that the receiver will never take, so that those behind it can go."""
    stuck = held_up(webhook).filter(id=mail_id)
    if mail := stuck.select_related("plant").first():
        outbox.cancel(stuck)
        AuditEntry.record(mail.plant, actor, f"Skipped a post to the webhook “{webhook}”")
