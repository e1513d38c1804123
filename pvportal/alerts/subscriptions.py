"""Who gets a plant's mail, and the signed links that end it."""

from typing import Any

from django.core import signing
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.urls import reverse

from pvportal.addresses import ascii_host
from pvportal.alerts.locking import locked
from pvportal.alerts.mail import outbox
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.alerts.models import Mail, Subscription
from pvportal.plants.models import AuditEntry, Plant

_SALT = "pvportal.unsubscribe"


def clean_address(email: str) -> str:
    """The address as it is stored. Raises ValidationError if mail cannot go to it."""
    address = email.strip().lower()
    try:
        validate_email(address)
        local, domain = address.rsplit("@", 1)
        # The codec checks the length of each part.
        ascii_host(domain).encode("idna")
        # A quoted local part may hold control characters, and no mailbox in use has one.
        if len(address) <= 254 and local.isascii() and not local.startswith('"'):
            return address
    except (ValidationError, UnicodeError):
        pass
    raise ValidationError(f"“{email}” is not an email address.")


def subscribe(plant: Plant, email: str, actor: object = "", **choices: Any) -> Subscription:
    """Mail the plant's alerts to this address, starting with those that stand now.

    `choices` are fields of the `Subscription`; those left out keep their value.
    """
    with locked(plant.id):
        subscription, created = plant.subscriptions.get_or_create(email=clean_address(email))
        changes = {name: value for name, value in choices.items() if getattr(subscription, name) != value}
        if changes:
            plant.subscriptions.filter(id=subscription.id).update(**changes)
            subscription.refresh_from_db()
        update_drafts(plant, subscription, reschedule=bool(changes))
        if actor and (created or changes):
            lowest = subscription.get_lowest_severity_display().lower()
            AuditEntry.record(
                plant, actor, f"Subscribed {subscription}: from {lowest}, {subscription.schedule}"
            )
    return subscription


def unsubscribe(plant_id: int, email: str, actor: object = "") -> None:
    """Also cancels the mail that waits for the address."""
    with locked(plant_id):
        subscriptions = Subscription.objects.filter(
            plant_id=plant_id, email=email.strip().lower(), webhook=None
        )
        outbox.cancel(Mail.objects.filter(subscription__in=subscriptions))
        if subscriptions.delete()[0] and actor:
            AuditEntry.record(Plant.objects.get(id=plant_id), actor, f"Unsubscribed {email}")


def unsubscribe_path(subscription: Subscription) -> str:
    """Names the plant and the address, so that the link in an old mail ends a later subscription too."""
    token = signing.Signer(salt=_SALT, sep=".").sign_object([subscription.plant_id, subscription.email])
    return reverse("unsubscribe", args=[token])


def read_token(token: str) -> tuple[int, str] | None:
    try:
        plant_id, email = signing.Signer(salt=_SALT, sep=".").unsign_object(token)
    except signing.BadSignature:
        return None
    return plant_id, email
