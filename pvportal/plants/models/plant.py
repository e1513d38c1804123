"""A plant, and the settings that its modules inherit."""

from datetime import date, datetime, time
from functools import cached_property
from zoneinfo import ZoneInfo

from django.core.exceptions import ValidationError
from django.core.validators import BaseValidator, MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from fitting.records import OBJECTIVES, VERDICT_METHODS, FitSettings
from fitting.verdicts.records import Thresholds, ThresholdUnit

NAME_LENGTH = 200
IS_STRING = models.Q(series__gt=1) | models.Q(high_voltage=True, size_confirmed=False)


def validate_zone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValidationError(f"“{name}” is not a time zone. Use a name such as Europe/Helsinki.") from None


def noun_for(strings: int, modules: int) -> str:
    """Return "string" if most of the modules are strings, else "module"."""
    return "string" if 2 * strings > modules else "module"


def between(lowest: float, highest: float) -> list[BaseValidator]:
    return [MinValueValidator(lowest), MaxValueValidator(highest)]


class HasThresholds(models.Model):
    """A module's thresholds override its type's, which override the plant's."""

    UNITS = {"percent": "% of the baseline Rs", "ohm": "Ω per module", "power": "% of power at STC"}

    threshold_unit = models.CharField(max_length=10, choices=UNITS, default="percent")
    threshold_watch = models.FloatField("watch from", null=True, blank=True)
    threshold_ageing = models.FloatField("ageing from", null=True, blank=True)
    threshold_severe = models.FloatField("severe from", null=True, blank=True)

    class Meta:
        abstract = True

    @property
    def own_thresholds(self) -> Thresholds | None:
        watch, ageing, severe = self.threshold_watch, self.threshold_ageing, self.threshold_severe
        if watch is None or ageing is None or severe is None:
            return None
        return Thresholds(watch, ageing, severe, ThresholdUnit(self.threshold_unit))

    def clean(self) -> None:
        given = self.own_thresholds
        if given and not 0 < given.watch < given.ageing < given.severe:
            raise ValidationError("Thresholds must be above zero and rise from watch to warning to severe.")
        if not given and {self.threshold_watch, self.threshold_ageing, self.threshold_severe} != {None}:
            raise ValidationError("Give all three thresholds, or leave all three empty.")


def is_likely_commissioning(day: date) -> bool:
    return 1970 <= day.year <= date.today().year + 2


class HasWarranty(models.Model):
    """The manufacturer's line for power. A module type's overrides the plant's."""

    warranty_first_year = models.FloatField(
        "loss allowed in the first year (%)", null=True, blank=True, validators=between(0, 30)
    )
    warranty_per_year = models.FloatField(
        "loss allowed in each later year (%)", null=True, blank=True, validators=between(0, 5)
    )

    class Meta:
        abstract = True


class Plant(HasThresholds, HasWarranty):
    name = models.CharField(max_length=NAME_LENGTH, unique=True)
    timezone = models.CharField("time zone", max_length=64, default="UTC", validators=[validate_zone])
    simulated = models.BooleanField(default=False)

    method = models.CharField(max_length=20, choices={m: m for m in VERDICT_METHODS}, default="kalliojarvi")
    objective = models.CharField(max_length=2, choices={o: o for o in OBJECTIVES}, default="i")
    window = models.CharField(max_length=40, default="power:100")
    min_irradiance = models.FloatField(
        "minimum irradiance (W/m²)", default=700, validators=[MinValueValidator(100), MaxValueValidator(1100)]
    )
    baseline_days = models.PositiveIntegerField(
        default=14, validators=[MinValueValidator(1), MaxValueValidator(730)]
    )
    recent_days = models.PositiveIntegerField(
        "length of the recent period (days)",
        default=7,
        validators=[MinValueValidator(1), MaxValueValidator(365)],
    )

    commissioned = models.DateField("commissioning date", null=True, blank=True)
    # The proven loss of power, beyond what age allows, at which attention begins.
    loss_watch = models.FloatField("watch from (% of power)", default=5, validators=between(1, 90))
    loss_warning = models.FloatField("warning from (% of power)", default=10, validators=between(1, 90))
    loss_severe = models.FloatField("severe from (% of power)", default=25, validators=between(1, 90))

    yearly_yield = models.FloatField(
        "yearly yield (kWh/kWp)", null=True, blank=True, validators=[MinValueValidator(1)]
    )
    price = models.FloatField("price per kWh", null=True, blank=True, validators=[MinValueValidator(0)])
    currency = models.CharField(max_length=8, default="EUR")

    silent_after_days = models.PositiveIntegerField(
        "alert when a module is silent for (days)",
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(3650)],
    )
    alert_on_failed_imports = models.BooleanField("alert when imports fail", default=False)
    watched_folder = models.CharField(max_length=1000, blank=True)

    # An archived plant is out of the fleet and read-only. It sends no mail and watches no folder.
    archived = models.DateTimeField(null=True, editable=False)
    # A deleted plant waits in the archive until this time. Once `purging`, it cannot be brought back.
    purge_after = models.DateTimeField(null=True, editable=False)
    purging = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("plant", args=[self.id])

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def fit_settings(self) -> FitSettings:
        return FitSettings(
            self.method, self.objective, self.window, min_irradiance=float(self.min_irradiance)
        )

    @cached_property
    def has_weather(self) -> bool:
        return self.weather.exists()

    @cached_property
    def noun(self) -> str:
        counts = self.modules.aggregate(
            all=models.Count("series"), strings=models.Count("series", filter=IS_STRING)
        )
        return noun_for(counts["strings"], counts["all"])

    @property
    def orientations(self) -> list[str]:
        labelled = self.modules.exclude(orientation="").order_by("orientation")
        return list(labelled.values_list("orientation", flat=True).distinct())

    def midnight(self, day: date) -> datetime:
        return datetime.combine(day, time.min, self.zone)

    def clean(self) -> None:
        super().clean()
        try:
            FitSettings(self.method, self.objective, self.window)
        except ValueError as error:
            raise ValidationError(str(error)) from None
        if not self.loss_watch < self.loss_warning < self.loss_severe:
            raise ValidationError("The limits on lost power must rise from watch to warning to severe.")
        warranty = (self.warranty_first_year, self.warranty_per_year)
        if warranty != (None, None) and (None in warranty or self.commissioned is None):
            raise ValidationError("A warranty needs both of its losses, and the commissioning date.")
