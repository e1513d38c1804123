from datetime import datetime
from functools import cached_property

import numpy as np
from django.db import models

from fitting.records import Datasheet
from fitting.verdicts.records import Assessment, Attention, State
from pvportal.health import codec
from pvportal.plants.models import Module, ModuleType, Plant
from pvportal.sweeps.models import Recipe

SEVERITY = {state: rank for rank, state in enumerate(State)}
FLAGGED_STATES = (State.WATCH, State.AGEING, State.SEVERE)
NEEDS_ATTENTION = models.Q(attention__gte=Attention.WATCH.rank)
DAILY_POWER = np.dtype([("day", "<u4"), ("performance", "<f4")])


class Period(models.Model):
    """A stretch of a module's life between two repairs, replacements or changes of tracer."""

    is_derived = True
    # Set by `periods.arrange`: no replacement has come between it and the period before.
    same_unit = False

    module = models.ForeignKey(Module, models.CASCADE, related_name="periods", db_index=False)
    number = models.IntegerField()
    start = models.DateTimeField(null=True)
    end = models.DateTimeField(null=True)
    module_type = models.ForeignKey(ModuleType, models.SET_NULL, null=True, related_name="periods")
    # From this period's own sweeps up to `calibrated_until`; later ones can never change it.
    own_calibration = models.TextField(default="null")
    calibrated_until = models.DateTimeField(null=True)
    own_prior = models.TextField(default="null")
    # Empty while the period is being fitted again.
    recipe = models.ForeignKey(Recipe, models.PROTECT, null=True, related_name="+")
    # Of the pool that it borrowed from. A period assessed with an older one is about to be assessed again.
    pool_digest = models.CharField(max_length=32, blank=True)
    # What the fits say, up to the period's end. Its baseline may lie in an earlier period.
    assessment_json = models.TextField(blank=True)
    # The summary of its sweeps that have no date, if it has no others.
    undated_day = models.BinaryField(default=b"")

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["module", "number"], name="period_number")]

    def __str__(self) -> str:
        return f"Period {self.number} of module {self.module_id}"

    @cached_property
    def assessment(self) -> Assessment:
        return codec.load_assessment(self.assessment_json)

    @property
    def datasheet(self) -> Datasheet | None:
        return self.module_type.datasheet if self.module_type else None

    def clip(self, start: datetime | None, end: datetime | None) -> tuple[datetime | None, datetime | None]:
        """The part of a stretch of time that lies in this period. None is an open end."""
        return (
            max(filter(None, (start, self.start)), default=None),
            min(filter(None, (end, self.end)), default=None),
        )


class Day(models.Model):
    """One local day of a period. `packed` is its `DaySummary`; the rest is there for queries."""

    period = models.ForeignKey(Period, models.CASCADE, related_name="days", db_index=False)
    day = models.DateField()
    sweeps = models.IntegerField()
    accepted = models.IntegerField()
    rs = models.FloatField(null=True)
    irradiance = models.FloatField(null=True)
    temperature = models.FloatField(null=True)
    packed = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["period", "day"], name="one_summary_a_day")]

    def __str__(self) -> str:
        return str(self.day)


class TypeBaseline(models.Model):
    """The pooled calibration and prior of a module type. Modules with few sweeps borrow them."""

    module_type = models.OneToOneField(ModuleType, models.CASCADE, primary_key=True)
    calibration = models.TextField(default="null")
    prior = models.TextField(default="null")

    def __str__(self) -> str:
        return f"Baseline of type {self.module_type_id}"

    @property
    def digest(self) -> str:
        return codec.digest(self.calibration + self.prior)


class Verdict(models.Model):
    """A module's present verdict. Resistances are per module with the cable taken out."""

    is_derived = True

    module = models.OneToOneField(Module, models.CASCADE, primary_key=True, related_name="verdict")
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="verdicts")
    state = models.CharField(max_length=10, choices={state.value: state.value for state in State})
    severity = models.IntegerField()
    since = models.DateField(null=True)
    findings = models.JSONField(default=list)
    finding_count = models.IntegerField(default=0)
    sweeps = models.IntegerField(default=0)
    accepted = models.IntegerField(default=0)
    last_sweep = models.DateTimeField(null=True)
    rs = models.FloatField(null=True)
    baseline_rs = models.FloatField(null=True)
    delta_rs = models.FloatField(null=True)
    delta_rs_low = models.FloatField(null=True)
    delta_rs_high = models.FloatField(null=True)
    delta_percent = models.FloatField(null=True)
    # The `rank` of its `Attention`.
    attention = models.IntegerField(default=Attention.UNKNOWN.rank)
    # As in `Power`: fractions of the nameplate, and the change since the baseline.
    power_loss = models.FloatField(null=True)
    power_loss_low = models.FloatField(null=True)
    power_loss_high = models.FloatField(null=True)
    power_basis = models.CharField(max_length=10, blank=True)
    power_change = models.FloatField(null=True)
    power_rate = models.FloatField(null=True)
    power_rate_low = models.FloatField(null=True)
    power_rate_high = models.FloatField(null=True)
    warranty_met = models.BooleanField(null=True)
    shared_loss = models.FloatField(null=True)
    # The power lost that is quoted everywhere: for the whole string, at STC, and never negative.
    loss_watts = models.FloatField(null=True)
    loss_percent = models.FloatField(null=True)
    # ΔRs in % of the baseline over the period, thinned.
    sparkline = models.JSONField(default=list)
    # As in `Assessment`. It awaits a measurement if one of its faults does.
    fault_since = models.DateField(null=True)
    hazard = models.BooleanField(default=False)
    awaits_measurement = models.BooleanField(default=False)
    sources = models.JSONField(default=list)
    # False from a change of its evidence until it has been judged again; only then may it raise an alert.
    compared = models.BooleanField(default=False)
    # Changes whenever its evidence does.
    own_digest = models.CharField(max_length=32, blank=True)
    # Of the strings that it was judged with, and of its assessment, to tell cheaply what has changed.
    block = models.CharField(max_length=32, blank=True)
    digest = models.CharField(max_length=32, blank=True)

    class Meta:
        # The work list adds up and ranks from this alone, so it has every column that `alerts.stakes` reads.
        indexes = [
            models.Index(
                fields=[
                    *("plant", "module", "attention", "hazard"),
                    *("loss_watts", "power_basis", "shared_loss", "fault_since"),
                ],
                condition=NEEDS_ATTENTION,
                name="verdicts_at_stake",
            )
        ]

    def __str__(self) -> str:
        return self.state

    @cached_property
    def assessment(self) -> Assessment:
        return codec.load_assessment(self.detail.assessment_json if hasattr(self, "detail") else "")


class VerdictDetail(models.Model):
    """A verdict's whole `Assessment`, kept apart so that lists of thousands of verdicts read little."""

    verdict = models.OneToOneField(Verdict, models.CASCADE, primary_key=True, related_name="detail")
    assessment_json = models.TextField()
    # Rows of `DAILY_POWER`.
    daily_power = models.BinaryField(default=b"")

    def __str__(self) -> str:
        return f"Assessment of module {self.verdict_id}"


class Rework(models.Model):
    """All of a plant's modules are being assessed again after an upgrade. Its alerts wait until they are."""

    plant = models.OneToOneField(Plant, models.CASCADE, primary_key=True, related_name="+")
    modules = models.IntegerField()

    def __str__(self) -> str:
        return f"Rework of plant {self.plant_id}"
