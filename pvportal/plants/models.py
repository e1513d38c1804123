from datetime import date, datetime, time
from functools import cached_property
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import BaseValidator, MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone

from fitting.records import OBJECTIVES, VERDICT_METHODS, Datasheet, FitSettings
from fitting.verdicts.records import Thresholds, ThresholdUnit
from pvportal.plants.sorting import SortKeyField

NAME_LENGTH = 200
IS_STRING = models.Q(series__gt=1)


def validate_zone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValidationError(f"“{name}” is not a time zone. Use a name such as Europe/Helsinki.") from None


def noun_for(strings: int, modules: int) -> str:
    """The word for a group of modules, "module" or "string", given how many are strings."""
    return "string" if 2 * strings > modules else "module"


def _between(lowest: float, highest: float) -> list[BaseValidator]:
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
            raise ValidationError("Thresholds must be above zero and rise from watch to ageing to severe.")
        if not given and {self.threshold_watch, self.threshold_ageing, self.threshold_severe} != {None}:
            raise ValidationError("Give all three thresholds, or leave all three empty.")


class Plant(HasThresholds):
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
    # The warranty's line: this much is lost by the end of the first year, and this much in each later one.
    warranty_first_year = models.FloatField(
        "loss allowed in the first year (%)", null=True, blank=True, validators=_between(0, 30)
    )
    warranty_per_year = models.FloatField(
        "loss allowed in each later year (%)", null=True, blank=True, validators=_between(0, 5)
    )
    # The proven loss of power, beyond what age allows, at which attention begins.
    loss_watch = models.FloatField("watch from (% of power)", default=5, validators=_between(1, 90))
    loss_warning = models.FloatField("warning from (% of power)", default=10, validators=_between(1, 90))
    loss_severe = models.FloatField("severe from (% of power)", default=25, validators=_between(1, 90))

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
        counts = self.modules.aggregate(all=models.Count("id"), strings=models.Count("id", filter=IS_STRING))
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


class ModuleType(HasThresholds):
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="module_types")
    name = models.CharField(max_length=NAME_LENGTH)
    isc = models.FloatField("short-circuit current Isc (A)")
    voc = models.FloatField("open-circuit voltage Voc (V)")
    imp = models.FloatField("current at maximum power Imp (A)")
    vmp = models.FloatField("voltage at maximum power Vmp (V)")
    alpha_isc = models.FloatField("temperature coefficient of Isc")
    beta_voc = models.FloatField("temperature coefficient of Voc")
    cells_in_series = models.PositiveIntegerField()
    # These four are as in `Datasheet`: W/K, a name, and two fractions.
    gamma_pmp = models.FloatField("temperature coefficient of power", null=True, blank=True)
    technology = models.CharField(max_length=60, blank=True)
    bifaciality = models.FloatField(null=True, blank=True)
    tolerance = models.FloatField("power tolerance below the nameplate", null=True, blank=True)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["plant", "name"], name="type_name_in_plant")]

    def __str__(self) -> str:
        return self.name

    @property
    def datasheet(self) -> Datasheet:
        return Datasheet(
            *(self.isc, self.voc, self.imp, self.vmp, self.alpha_isc, self.beta_voc, self.cells_in_series),
            gamma_pmp=self.gamma_pmp,
            technology=self.technology or None,
            bifaciality=self.bifaciality,
            tolerance=self.tolerance,
        )


class Module(HasThresholds):
    """Whatever one sweep measures: a panel, or a string of them."""

    UNNAMED = "Unnamed module"
    # Holds sweeps known to be of several modules that nothing tells apart. It never gets a verdict.
    MIXED = "Unidentified modules"

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="modules")
    name = models.CharField(max_length=NAME_LENGTH)
    sort_key = SortKeyField(editable=False, db_default="")
    inverter = models.CharField(max_length=NAME_LENGTH, blank=True)
    combiner = models.CharField(max_length=NAME_LENGTH, blank=True)
    # Any label, such as "East 20°". Only modules with the same type and label are siblings.
    orientation = models.CharField(max_length=60, blank=True)
    # A retired module keeps its history, but is in no ranking and raises no alert.
    retired = models.DateField("retired on", null=True, blank=True)
    module_type = models.ForeignKey(
        ModuleType, models.RESTRICT, null=True, blank=True, related_name="modules"
    )
    series = models.PositiveIntegerField(
        "modules in series", default=1, validators=[MinValueValidator(1), MaxValueValidator(1000)]
    )
    parallel = models.PositiveIntegerField(
        "strings in parallel", default=1, validators=[MinValueValidator(1), MaxValueValidator(1000)]
    )
    # Set once a person gives the counts; until then a count that a file states holds for its sweeps.
    size_confirmed = models.BooleanField(default=False)
    cable_resistance = models.FloatField(
        "cable resistance, there and back (Ω)", null=True, blank=True, validators=[MinValueValidator(0)]
    )
    baseline_start = models.DateField("baseline from", null=True, blank=True)
    baseline_end = models.DateField("baseline until", null=True, blank=True)
    # The levels above it as its first file gave them, whatever a person has made of them since.
    filed_under = models.JSONField(default=list)
    # Known only from uploads, so undoing them may remove it.
    discovered = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "name"], name="module_name_in_plant")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("module", args=[self.plant_id, self.id])

    @property
    def noun(self) -> str:
        return "string" if self.series > 1 else "module"

    @property
    def thresholds(self) -> Thresholds:
        owners = (self, self.module_type, self.plant)
        return next((own for owner in owners if owner and (own := owner.own_thresholds)), Thresholds())

    def cable_share(self, series: int, parallel: int) -> float:
        """The cable's resistance as it appears in one module's Rs."""
        return (self.cable_resistance or 0.0) * parallel / series

    def clean(self) -> None:
        super().clean()
        start, end = self.baseline_start, self.baseline_end
        if (start is None) != (end is None) or (start and end and end < start):
            raise ValidationError("Give the baseline's first and last day, in that order, or neither.")


class ModuleAlias(models.Model):
    """Another name that files give a module, such as the one it had before. Add one with `aliases.add`."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="aliases", db_index=False)
    name = models.CharField(max_length=NAME_LENGTH)
    module = models.ForeignKey(Module, models.CASCADE, related_name="aliases")
    # As a module's own: it tells S1 of this inverter from S1 of another.
    filed_under = models.JSONField(default=list)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["plant", "name"], name="alias_in_plant")]

    def __str__(self) -> str:
        return self.name


class Placement(models.Model):
    """One measurement belongs to `module`, though its file leads to the module called `name`."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="placements", db_index=False)
    # A name and not a module, so that it still holds when the module it emptied has been deleted.
    name = models.CharField(max_length=NAME_LENGTH)
    # See `sweeps.placements.keys_of`.
    key = models.BigIntegerField()
    module = models.ForeignKey(Module, models.CASCADE, related_name="placements")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "key", "name"], name="one_placement")]

    def __str__(self) -> str:
        return f"A measurement of {self.name} in module {self.module_id}"


class MaintenanceEvent(models.Model):
    class Kind(models.TextChoices):
        REPAIR = "repair", "Repair"
        REPLACEMENT = "replacement", "Replacement"
        TRACER = "tracer", "Change of tracer"
        CLEANING = "cleaning", "Cleaning"
        INSPECTION = "inspection", "Inspection"

    NEW_BASELINE = (Kind.REPAIR, Kind.REPLACEMENT, Kind.TRACER)

    module = models.ForeignKey(Module, models.CASCADE, related_name="events")
    kind = models.CharField(max_length=20, choices=Kind)
    time = models.DateTimeField()
    note = models.TextField(blank=True, max_length=2000)
    by = models.CharField(max_length=254, blank=True)
    # After a replacement by another type, earlier sweeps are still fitted as this one.
    former_type = models.ForeignKey(ModuleType, models.RESTRICT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["time", "id"]

    def __str__(self) -> str:
        return self.get_kind_display()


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
