from typing import Any

from django.conf import settings
from django.db import models
from django.db.models.signals import post_delete
from django.dispatch import receiver
from django.utils import timezone

from pvportal.claims.models import IssuedClaim
from pvportal.plants import access
from pvportal.plants.models import Membership, Plant, Role
from pvportal.sweeps.models import Upload


class Token(models.Model):
    """Lets a program act on behalf of its maker. Only a hash of the secret is kept."""

    # None for a token that covers whichever plants its maker has at the time.
    plant = models.ForeignKey(Plant, models.CASCADE, null=True, related_name="tokens")
    maker = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    role = models.IntegerField(choices=Role)
    digest = models.CharField(max_length=64, unique=True)
    # The secret's last characters, by which a person can tell which token a logger holds.
    ending = models.CharField(max_length=4)
    created = models.DateTimeField(default=timezone.now)
    revoked = models.DateTimeField(null=True)
    # The rate limit: the minute of the latest request, and the number of requests in that minute.
    minute = models.DateTimeField(null=True)
    requests = models.IntegerField(default=0)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def effective_role(self) -> Role | None:
        """The most that it may do in any plant. None if it no longer works."""
        if self.plant:
            return self.role_in(self.plant)
        return Role(self.role) if self.maker.is_active and not self.revoked else None

    def role_in(self, plant: Plant) -> Role | None:
        """Return the lower of the token's role and its maker's present role there, or None for no access."""
        covered = not self.revoked and self.plant_id in (None, plant.id)
        maker_role = access.role_in(self.maker, plant) if covered else None
        return min(maker_role, Role(self.role)) if maker_role else None

    @property
    def plants(self) -> models.QuerySet[Plant]:
        """The plants that it covers, without the archived ones."""
        plants = access.plants_for(self.maker)
        return plants.filter(id=self.plant_id) if self.plant_id else plants

    @property
    def actor(self) -> str:
        """Its name in logs. A token for all plants also names its maker."""
        return f"token “{self}”" + ("" if self.plant_id else f" of {self.maker}")


class Receipt(models.Model):
    """Maps a post's digest to its upload, so that a retried post finds that upload."""

    upload = models.OneToOneField(Upload, models.CASCADE, primary_key=True, related_name="+")
    digest = models.CharField(max_length=64, unique=True)

    def __str__(self) -> str:
        return self.digest


class ClaimReceipt(models.Model):
    """Maps a request's digest to the claim that it issued. That is empty while the claim is being made."""

    digest = models.CharField(max_length=64, unique=True)
    time = models.DateTimeField(default=timezone.now)
    claim = models.ForeignKey(IssuedClaim, models.CASCADE, null=True, related_name="+")

    def __str__(self) -> str:
        return self.digest


@receiver(post_delete, sender=Membership)
def _revoke_with_membership(instance: Membership, **kwargs: Any) -> None:
    """Revoke tokens permanently, so that inviting someone back does not revive their old tokens."""
    tokens = Token.objects.filter(plant_id=instance.plant_id, maker_id=instance.user_id, revoked=None)
    tokens.update(revoked=timezone.now())
