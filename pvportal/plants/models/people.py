"""Who may do what in a plant, and what they have done."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from pvportal.plants.models.plant import Plant


class Role(models.IntegerChoices):
    """Each role may do all that the lower ones may."""

    VIEWER = 1, "Viewer"
    OPERATOR = 2, "Operator"
    MANAGER = 3, "Manager"


class Membership(models.Model):
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    role = models.IntegerField(choices=Role)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "user"], name="one_role_in_plant")]

    def __str__(self) -> str:
        return f"{self.user}: {self.get_role_display()}"


class AuditEntry(models.Model):
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="audit_entries")
    time = models.DateTimeField(default=timezone.now)
    actor = models.CharField(max_length=254)
    action = models.TextField()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.action

    @classmethod
    def record(cls, plant: Plant, actor: object, action: str) -> None:
        cls.objects.create(plant=plant, actor=str(actor)[:254], action=action)
