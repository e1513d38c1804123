import hashlib
import secrets
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone

from pvportal.plants.access import role_in
from pvportal.plants.models import AuditEntry, Plant, Role

VALID_DAYS = 14


def _hashed(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class Invitation(models.Model):
    """An invitation to a plant, valid while its sender manages it. Only its token's hash is stored."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="invitations")
    email = models.EmailField(max_length=150)
    role = models.IntegerField(choices=Role)
    token_hash = models.CharField(max_length=64, unique=True)
    expires = models.DateTimeField()
    sender = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="+")

    class Meta:
        ordering = ["email"]
        constraints = [models.UniqueConstraint(fields=["plant", "email"], name="one_invitation")]

    def __str__(self) -> str:
        return self.email

    @property
    def is_authorised(self) -> bool:
        return self.sender is None or role_in(self.sender, self.plant) == Role.MANAGER

    @classmethod
    def issue(cls, plant: Plant, email: str, role: int, sender: Any = None) -> str:
        """Create an invitation, replacing any earlier one for this address, and return its token."""
        token = secrets.token_urlsafe(24)
        values = {
            "role": role,
            "sender": sender,
            "token_hash": _hashed(token),
            "expires": timezone.now() + timedelta(VALID_DAYS),
        }
        cls.objects.update_or_create(plant=plant, email=email, defaults=values)
        return token

    @classmethod
    def find(cls, token: str) -> "Invitation | None":
        found = cls.objects.filter(token_hash=_hashed(token), expires__gt=timezone.now()).first()
        return found if found and found.is_authorised else None

    @classmethod
    def end_unauthorised(cls, by: object) -> None:
        """Delete invitations whose sender may no longer invite, so that a later promotion revives none."""
        for each in cls.objects.select_related("sender", "plant"):
            if not each.is_authorised:
                AuditEntry.record(each.plant, by, f"Ended the invitation of {each}, sent by {each.sender}")
                each.delete()
