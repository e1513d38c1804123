"""Makes, finds and revokes tokens, and counts their requests."""

import hashlib
import secrets
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Case, F, Q, When
from django.utils import timezone

from pvportal.api.models import Token
from pvportal.plants import access
from pvportal.plants.models import AuditEntry, Plant, Role


def _digest(secret: str) -> str:
    # The secret has 256 random bits, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


@transaction.atomic
def issue(plant: Plant | None, maker: Any, name: str, role: Role) -> str:
    """Create a token and return its secret, which is not stored. With no plant it covers all the maker's."""
    if plant:
        access.require(access.role_in(maker, plant), role)
    secret = f"pvp_{secrets.token_hex(32)}"
    token = Token.objects.create(
        plant=plant, maker=maker, name=name, role=role, digest=_digest(secret), ending=secret[-4:]
    )
    _record(token, maker, f"Made the {role.label.lower()} token “{name}”")
    return secret


def _record(token: Token, by: object, action: str) -> None:
    for plant in [token.plant] if token.plant else token.plants:
        AuditEntry.record(plant, by, action + ("" if token.plant else " for all their plants"))


def find(secret: str) -> Token | None:
    return Token.objects.select_related("plant", "maker").filter(digest=_digest(secret)).first()


@transaction.atomic
def revoke(token: Token, by: object) -> None:
    if Token.objects.filter(id=token.id, revoked=None).update(revoked=timezone.now()):
        _record(token, by, f"Revoked the token “{token}”")


def count_request(token: Token) -> int:
    """Count a request. Return 0 if it is within the rate limit, else the seconds to wait."""
    now = timezone.now()
    minute = now.replace(second=0, microsecond=0)
    # A web process whose clock is a little behind adds to the later minute instead of starting over.
    running = Q(minute__range=(minute, minute + timedelta(minutes=1)))
    counted = (
        Token.objects.filter(id=token.id)
        .filter(~running | Q(requests__lt=settings.API_REQUESTS_PER_MINUTE))
        .update(
            requests=Case(When(running, then=F("requests") + 1), default=1),
            minute=Case(When(running, then=F("minute")), default=minute),
        )
    )
    return 0 if counted else 60 - now.second
