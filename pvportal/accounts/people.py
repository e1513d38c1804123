"""Ends and restores a person's access to the whole portal."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.contrib.sessions.models import Session
from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from pvportal.accounts.models import Invitation
from pvportal.alerts.models import Subscription
from pvportal.alerts.subscriptions import unsubscribe
from pvportal.plants.models import AuditEntry, Plant


class Refused(Exception):
    """Nothing was changed. The message says why."""


@transaction.atomic
def deactivate(person: User, by: Any) -> None:
    """End the person's sessions, tokens, mail and invitations. Keep their password and roles."""
    # Locked, so that two administrators cannot deactivate each other and leave none.
    administrators = User.objects.filter(is_superuser=True, is_active=True).order_by("id").select_for_update()
    if person == by or by not in list(administrators):
        raise Refused("You cannot deactivate your own account. Ask another administrator.")
    if not person.is_active:
        return
    person.is_active = False
    person.save(update_fields=["is_active"])
    addresses = {person.username.lower(), person.email.lower()}
    for subscription in Subscription.objects.filter(email__in=addresses).order_by("plant_id"):
        unsubscribe(subscription.plant_id, subscription.email)
    Invitation.objects.filter(email__in=addresses).delete()
    Invitation.end_unauthorised(by)
    person.tokens.filter(revoked=None).update(revoked=timezone.now())
    _end_sessions(person)
    _record(person, by, f"Deactivated {person}")


@transaction.atomic
def reactivate(person: User, by: Any) -> None:
    if not person.is_active:
        person.is_active = True
        if person.last_login:
            # A password link holds until the last sign-in changes, so this ends those from before.
            person.last_login += timedelta(seconds=1)
        person.save(update_fields=["is_active", "last_login"])
        _record(person, by, f"Reactivated {person}")


def password_link(person: User, by: Any) -> str:
    """Return a password reset link. It works once, for three days."""
    if not person.is_active:
        raise Refused(f"{person} is deactivated. Reactivate them first.")
    _record(person, by, f"Made a password link for {person}")
    secret = [urlsafe_base64_encode(str(person.pk).encode()), default_token_generator.make_token(person)]
    return settings.PUBLIC_URL + reverse("password_reset_confirm", args=secret)


def _end_sessions(person: User) -> None:
    # Django refuses them only while the account is inactive: they would work again after reactivation.
    sessions = Session.objects.filter(expire_date__gt=timezone.now()).iterator()
    theirs = [each.pk for each in sessions if each.get_decoded().get(SESSION_KEY) == str(person.pk)]
    Session.objects.filter(pk__in=theirs).delete()


def _record(person: User, by: Any, action: str) -> None:
    for plant in Plant.objects.filter(Q() if person.is_superuser else Q(memberships__user=person)):
        AuditEntry.record(plant, by, action)
