"""Fits, their recipes, and the marks on those that have to be made again."""

from dataclasses import fields
from operator import attrgetter
from typing import Any

from django.db import models

from fitting.records import Basis, Calibration, Datasheet, FitResult, FitSettings, Refusal, Status
from pvportal.plants.models import Module
from pvportal.sweeps.models.measured import Sweep
from pvportal.sweeps.models.uploads import (
    Upload,
)


class OutdatedSpan(models.Model):
    """A stretch of a module's history whose fits and summaries are out of date; without times, all of it."""

    is_derived = True

    module = models.ForeignKey(Module, models.CASCADE, related_name="outdated")
    upload = models.ForeignKey(Upload, models.SET_NULL, null=True, related_name="outdated")
    first = models.DateTimeField(null=True)
    last = models.DateTimeField(null=True)
    # The sweeps themselves have changed, so even fits made by the right recipe are out of date.
    refit = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Outdated span of module {self.module_id}"


class CrashSuspect(models.Model):
    """The sweep being fitted while a module's job is searched for what stops its worker."""

    is_derived = True

    module = models.OneToOneField(Module, models.CASCADE, primary_key=True)
    sweep = models.ForeignKey(Sweep, models.CASCADE)
    tries = models.IntegerField()

    def __str__(self) -> str:
        return f"Sweep {self.sweep_id}"


class Recipe(models.Model):
    """Everything but the sweep that decides a fit. Only fits of one recipe are ever compared."""

    digest = models.CharField(max_length=32, unique=True)
    contents = models.JSONField()

    def __str__(self) -> str:
        return self.digest

    @property
    def settings(self) -> FitSettings:
        return FitSettings(**self.contents["settings"])

    @property
    def datasheet(self) -> Datasheet | None:
        return Datasheet(**values) if (values := self.contents["datasheet"]) else None

    @property
    def calibration(self) -> Calibration | None:
        return Calibration(**values) if (values := self.contents["calibration"]) else None


RESULT_COLUMNS = tuple(field.name for field in fields(FitResult))
_BASIS = RESULT_COLUMNS.index("performance_basis")
_result_values = attrgetter(*RESULT_COLUMNS)


def result_from(row: tuple[Any, ...]) -> FitResult:
    """The result that a row of `RESULT_COLUMNS` holds."""
    status, refusal, *rest = row
    rest[_BASIS - 2] = Basis(row[_BASIS]) if row[_BASIS] else None
    return FitResult(Status(status), Refusal(refusal) if refusal else None, *rest)


def row_from(result: FitResult) -> list[Any]:
    """The reverse of `result_from`."""
    row = list(_result_values(result))
    row[0], row[1], row[_BASIS] = str(row[0]), str(row[1] or ""), str(row[_BASIS] or "")
    return row


class Fit(models.Model):
    """A `FitResult`, with enough of its sweep that a history can be drawn from this table alone."""

    is_derived = True

    sweep = models.OneToOneField(Sweep, models.CASCADE, primary_key=True, related_name="fit")
    module = models.ForeignKey(Module, models.CASCADE, related_name="fits", db_index=False)
    recipe = models.ForeignKey(Recipe, models.PROTECT, db_index=False, related_name="+")
    time = models.DateTimeField(null=True)
    # Accepted by the screening, and not excluded.
    usable = models.BooleanField()
    excluded = models.BooleanField()
    date_only = models.BooleanField(default=False)
    series = models.IntegerField()
    parallel = models.IntegerField()
    # From the sweep's file, or else from the plant's weather file.
    measured_irradiance = models.FloatField(null=True)
    measured_temperature = models.FloatField(null=True)

    status = models.CharField(max_length=20)
    refusal = models.CharField(max_length=20, blank=True)
    reason = models.TextField(blank=True)
    points = models.IntegerField()
    partial = models.BooleanField()
    iterations = models.IntegerField()
    isc = models.FloatField(null=True)
    voc = models.FloatField(null=True)
    imp = models.FloatField(null=True)
    vmp = models.FloatField(null=True)
    pmp = models.FloatField(null=True)
    irradiance = models.FloatField(null=True)
    temperature = models.FloatField(null=True)
    photocurrent = models.FloatField(null=True)
    saturation_current = models.FloatField(null=True)
    a = models.FloatField(null=True)
    ideality = models.FloatField(null=True)
    rs = models.FloatField(null=True)
    shunt_conductance = models.FloatField(null=True)
    rs_error = models.FloatField(null=True)
    shunt_conductance_error = models.FloatField(null=True)
    photocurrent_error = models.FloatField(null=True)
    temperature_error = models.FloatField(null=True)
    rmse = models.FloatField(null=True)
    area_error = models.FloatField(null=True)
    photocurrent_stc = models.FloatField(null=True)
    shunt_conductance_stc = models.FloatField(null=True)
    estimated_isc = models.FloatField(null=True)
    estimated_voc = models.FloatField(null=True)
    fill_factor = models.FloatField(null=True)
    performance = models.FloatField(null=True)
    performance_low = models.FloatField(null=True)
    performance_high = models.FloatField(null=True)
    performance_basis = models.CharField(max_length=10, blank=True)
    pmp_stc = models.FloatField(null=True)
    steps = models.IntegerField(null=True)
    step_depth = models.FloatField(null=True)
    step_width = models.FloatField(null=True)
    step_loss = models.FloatField(null=True)

    class Meta:
        indexes = [models.Index(fields=["module", "time"])]

    def __str__(self) -> str:
        return f"Fit of sweep {self.sweep_id}"

    @property
    def result(self) -> FitResult:
        return result_from(tuple(getattr(self, name) for name in RESULT_COLUMNS))
