import hashlib
import secrets
from datetime import timedelta

from django.db import models
from django.utils import timezone

from pvportal.plants.models import Plant, Role

VALID_DAYS = 14


def _hashed(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


class Invitation(models.Model):
    """Only the hash of its link's token is kept."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="invitations")
    email = models.EmailField(max_length=150)
    role = models.IntegerField(choices=Role)
    token_hash = models.CharField(max_length=64, unique=True)
    expires = models.DateTimeField()

    class Meta:
        ordering = ["email"]
        constraints = [models.UniqueConstraint(fields=["plant", "email"], name="one_invitation")]

    def __str__(self) -> str:
        return self.email

    @classmethod
    def issue(cls, plant: Plant, email: str, role: int) -> str:
        """Returns the token. It replaces any earlier one for this address."""
        token = secrets.token_urlsafe(24)
        values = {
            "role": role,
            "token_hash": _hashed(token),
            "expires": timezone.now() + timedelta(VALID_DAYS),
        }
        cls.objects.update_or_create(plant=plant, email=email, defaults=values)
        return token

    @classmethod
    def find(cls, token: str) -> "Invitation | None":
        return cls.objects.filter(token_hash=_hashed(token), expires__gt=timezone.now()).first()
