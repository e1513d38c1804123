"""How measurements other than sweeps travel with an upload: stored, counted and undone like them."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

from django.db import models

from pvportal.plants.models import Module
from pvportal.sweeps.models import Original


class Measurement(models.Model):
    module = models.ForeignKey(Module, models.CASCADE, related_name="%(class)s_set", db_index=False)
    original = models.ForeignKey(Original, models.CASCADE, related_name="%(class)s_set")
    # The file's name inside the original, if that is a ZIP.
    member = models.TextField(blank=True)
    line = models.IntegerField(null=True)
    time = models.DateTimeField(null=True)
    # Of the time and the values: see `points.digest`.
    digest = models.BigIntegerField()

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint(fields=["module", "digest"], name="no_duplicate_%(class)s")]
        indexes = [models.Index(fields=["module", "time"])]

    @property
    def file(self) -> str:
        return f"{self.original.name}/{self.member}" if self.member else self.original.name


@dataclass(frozen=True)
class EvidenceKind:
    """One such kind of measurement. The pipeline lists them."""

    model: type[Measurement]
    # For an item of this kind that the readers gave: an unsaved row with its values and digest. Else None.
    # The item has the fields of a `RawSweep` that say where and when it was measured.
    row_for: Callable[[Any], Measurement | None]
    # The job that is asked for after a module's sweeps, settings or measurements have changed...
    job: str
    # ...if the module is among those, of the ids given, that have such measurements or results of them.
    concerned: Callable[[Collection[int]], Iterable[int]]
