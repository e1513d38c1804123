from django.db import models
from django.utils import timezone


class Submission(models.Model):
    """The latest form that was sent from one showing of a page."""

    # Both are keyed hashes: of the page's token with all that was sent, and of the token alone.
    digest = models.CharField(max_length=64, primary_key=True)
    page = models.CharField(max_length=64)
    process = models.CharField(max_length=300)
    time = models.DateTimeField(default=timezone.now)
    # Null while the view is at work. See `replies`.
    reply = models.BinaryField(null=True)

    def __str__(self) -> str:
        return self.digest
