from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from django.db import models

from pvportal.health import codec
from pvportal.plants.models import Module
from pvportal.sweeps.models import Measurement

if TYPE_CHECKING:
    from pydantic import TypeAdapter

    from fitting.threepoint.verdict import Finding


class Reading(Measurement):
    """Three points at the terminals, packed like a sweep's. The other values are as the file states them."""

    series = models.IntegerField(null=True)
    parallel = models.IntegerField(null=True)
    irradiance = models.FloatField(null=True)
    temperature = models.FloatField(null=True)
    points = models.BinaryField()


class Training(models.Model):
    """The model trained on the sweeps with this `digest`, or in `missing` why none could be."""

    is_derived = True

    module = models.OneToOneField(Module, models.CASCADE, primary_key=True, related_name="+")
    digest = models.CharField(max_length=32)
    model = models.JSONField(null=True)
    missing = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Training of module {self.module_id}"


def _findings() -> "TypeAdapter[dict[date, Finding]]":
    from fitting.threepoint.verdict import Finding

    return codec.adapter(dict[date, Finding])


def dump_findings(findings: "dict[date, Finding]") -> str:
    return _findings().dump_json(findings).decode()


class Outcome(models.Model):
    """The diagnosis from a module's readings. `period` is the last in which they could show its fault."""

    is_derived = True

    module = models.OneToOneField(Module, models.CASCADE, primary_key=True, related_name="three_points")
    period = models.IntegerField()
    state = models.CharField(max_length=10)
    since = models.DateField(null=True)
    # Why there is no model.
    missing = models.TextField(blank=True)
    # The counts, the refusals and what the model was trained on: see `work._judge`.
    facts = models.JSONField(default=dict)
    # Findings by day. `now_json` has at most one: that of the recent days, keyed by the last day.
    now_json = models.TextField(default="{}")
    days_json = models.TextField(default="{}")

    def __str__(self) -> str:
        return self.state

    @cached_property
    def latest(self) -> "tuple[date, Finding] | None":
        return next(iter(_findings().validate_json(self.now_json).items()), None)

    @cached_property
    def days(self) -> "dict[date, Finding]":
        return _findings().validate_json(self.days_json)
