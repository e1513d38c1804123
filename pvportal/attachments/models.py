from django.db import models
from django.urls import reverse

from pvportal.plants.models import MaintenanceEvent, Module
from pvportal.sweeps.models import Original, Upload

PDF = "application/pdf"
TEXT_LENGTH = 200


class Attachment(models.Model):
    """A photo or PDF of a module. Its bytes lie unchanged among the uploaded files, under their checksum."""

    module = models.ForeignKey(Module, models.CASCADE, related_name="attachments", db_index=False)
    event = models.ForeignKey(
        MaintenanceEvent, models.SET_NULL, null=True, blank=True, related_name="attachments"
    )
    # The upload that brought it, and takes it back if undone. Empty once a person has edited it.
    upload = models.ForeignKey(Upload, models.SET_NULL, null=True, related_name="attachments")
    name = models.CharField(max_length=TEXT_LENGTH)
    caption = models.CharField(max_length=TEXT_LENGTH, blank=True)
    # When the camera took it; if that is unknown, the same as `added`.
    time = models.DateTimeField()
    added = models.DateTimeField()
    by = models.CharField(max_length=254, blank=True)
    # Found from the content, never from the name or the browser.
    media_type = models.CharField(max_length=30)
    sha256 = models.CharField(max_length=64, db_index=True)
    size = models.BigIntegerField()
    # A JPEG.
    thumbnail = models.BinaryField()

    class Meta:
        ordering = ["time", "id"]
        verbose_name_plural = "photos and PDFs"
        constraints = [models.UniqueConstraint(fields=["module", "sha256"], name="attached_once")]

    def __str__(self) -> str:
        return self.caption or self.name

    def get_absolute_url(self) -> str:
        route = "attachment-picture" if self.is_photo else "attachment-file"
        return reverse(route, args=[self.module.plant_id, self.id])

    @property
    def is_photo(self) -> bool:
        return self.media_type != PDF

    @property
    def is_dated(self) -> bool:
        return self.time != self.added

    @property
    def original(self) -> Original:
        """Describe the file for `uploads.originals`, which compresses all but ZIPs."""
        return Original(name=self.name, sha256=self.sha256, size=self.size, compressed=True)
