from django.db import models
from django.utils import timezone

from pvportal.plants.models import Plant


class Correction(models.Model):
    """A merge, move or bulk edit, or the undoing of one. Its row stays, to tell how it went."""

    class Kind(models.TextChoices):
        MERGE = "merge"
        UNDO = "undo"
        EDIT = "edit"
        MOVE_SWEEPS = "move_sweeps"
        MOVE_UPLOAD = "move_upload"
        READ_ALL_AGAIN = "read_all_again"

    class State(models.TextChoices):
        WAITING = "waiting", "Under way"
        DONE = "done", "Done"
        REFUSED = "refused", "Not done"
        UNDONE = "undone", "Undone"

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="corrections")
    kind = models.CharField(max_length=20, choices=Kind)
    title = models.TextField()
    by = models.CharField(max_length=254)
    asked = models.DateTimeField(default=timezone.now)
    # The keyword arguments of the function that makes it: plain ids, since their rows may go.
    arguments = models.JSONField()
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    outcome = models.TextField(blank=True)
    # A `records.Record`, for as long as it can be undone.
    undo = models.JSONField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.title
