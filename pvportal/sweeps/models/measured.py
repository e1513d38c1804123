"""Sweeps as they were measured, and the base class of all measurements."""

from typing import ClassVar

from django.db import models
from django.urls import reverse

from fitting.records import Curve
from pvportal.plants.models import Module
from pvportal.sweeps import points
from pvportal.sweeps.models.uploads import Original


class Measurement(models.Model):
    """A sweep, or other evidence: what it was measured on, when, and which file it came in."""

    claims_module = False
    # Counts the measurements in some rows, as an upload's figures do.
    tally: ClassVar[models.Aggregate] = models.Count("id")

    module = models.ForeignKey(Module, models.CASCADE, db_index=False)
    original = models.ForeignKey(Original, models.CASCADE)
    # The file's name inside the original, if that is a ZIP.
    member = models.TextField(blank=True)
    line = models.IntegerField(null=True)
    time = models.DateTimeField(null=True)
    # Of the time and the values: see `points.digest`.
    digest = models.BigIntegerField()

    class Meta:
        abstract = True
        default_related_name = "%(class)s_set"
        constraints = [models.UniqueConstraint(fields=["module", "digest"], name="no_duplicate_%(class)s")]
        indexes = [models.Index(fields=["module", "time"])]

    @staticmethod
    def timeless_key(packed: bytes) -> int:
        """Return a number that finds the measurement again, even if its upload gets other times."""
        return points.digest(packed, None)

    @property
    def file(self) -> str:
        return f"{self.original.name}/{self.member}" if self.member else self.original.name


class Sweep(Measurement):
    # Only the date is known. `time` is then noon of that day, in the plant's zone.
    date_only = models.BooleanField(default=False, db_default=False)
    # As the file states them.
    series = models.IntegerField(null=True)
    parallel = models.IntegerField(null=True)
    irradiance = models.FloatField(null=True)
    temperature = models.FloatField(null=True)
    # Why the sweep is left out, by hand or because fitting it stopped the worker.
    exclusion = models.TextField(blank=True)
    set_aside = models.BooleanField(default=False)
    points = models.BinaryField()

    class Meta(Measurement.Meta):
        default_related_name = "sweeps"

    def __str__(self) -> str:
        return f"Sweep {self.id}"

    def get_absolute_url(self) -> str:
        return reverse("sweep", args=[self.module.plant_id, self.id])

    @property
    def curve(self) -> Curve:
        series, parallel = string_size(self.module, self.series, self.parallel)
        sensors, cable = (self.irradiance, self.temperature), self.module.cable_resistance or 0.0
        return Curve(*points.unpack(self.points), series, parallel, *sensors, cable)


def string_size(module: Module, series: int | None, parallel: int | None) -> tuple[int, int]:
    if module.size_confirmed:
        return module.series, module.parallel
    return series or module.series, parallel or module.parallel
