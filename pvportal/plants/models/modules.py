"""Modules, their types, their other names and their maintenance."""

import re

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse

from fitting.records import Datasheet
from fitting.verdicts.records import Thresholds
from pvportal.plants.models.plant import NAME_LENGTH, HasThresholds, HasWarranty, Plant, between
from pvportal.plants.serial_keys import SerialKeyField
from pvportal.plants.sorting import SortKeyField


class ModuleType(HasThresholds, HasWarranty):
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="module_types")
    name = models.CharField(max_length=NAME_LENGTH)
    isc = models.FloatField("short-circuit current Isc (A)")
    voc = models.FloatField("open-circuit voltage Voc (V)")
    imp = models.FloatField("current at maximum power Imp (A)")
    vmp = models.FloatField("voltage at maximum power Vmp (V)")
    alpha_isc = models.FloatField("temperature coefficient of Isc")
    beta_voc = models.FloatField("temperature coefficient of Voc")
    cells_in_series = models.PositiveIntegerField()
    # As in `Datasheet`: gamma_pmp is in W/K; bifaciality and tolerance are fractions.
    gamma_pmp = models.FloatField("temperature coefficient of power", null=True, blank=True)
    technology = models.CharField(max_length=60, blank=True)
    bifaciality = models.FloatField(null=True, blank=True)
    tolerance = models.FloatField("power tolerance below the nameplate", null=True, blank=True)
    pmax = models.FloatField("nameplate power Pmax (W)", null=True, blank=True)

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
            pmax=self.pmax,
            warranty_first_year=self.warranty_first_year and self.warranty_first_year / 100,
            warranty_per_year=self.warranty_per_year and self.warranty_per_year / 100,
        )


def _in_words(kind: str, label: str) -> str:
    """Put the kind before a label that has no word of its own: "Row B7", but "INV-2" and "East roof"."""
    return label if re.search(r"[^\W\d_]{2}", label) else f"{kind.capitalize()} {label}"


def _says(name: str, place: str) -> bool:
    return re.search(rf"(?<![^\W_]){re.escape(place)}(?![^\W_])", name, re.IGNORECASE) is not None


class Module(HasThresholds):
    """Whatever one sweep measures: a panel, or a string of them."""

    UNNAMED = "Unnamed module"
    # Collects sweeps of several modules that cannot be told apart. It never gets a verdict.
    MIXED = "Unidentified modules"
    # Hardly any single panel gives more, in V.
    HIGHEST_PANEL_VOLTAGE = 250.0

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="modules")
    name = models.CharField(max_length=NAME_LENGTH)
    sort_key = SortKeyField(editable=False, db_default="")
    inverter = models.CharField(max_length=NAME_LENGTH, blank=True)
    combiner = models.CharField(max_length=NAME_LENGTH, blank=True)
    # Any label, such as "East 20°". Only modules with the same type and label are siblings.
    orientation = models.CharField(max_length=60, blank=True)
    row = models.CharField(max_length=60, blank=True, default="", db_default="")
    latitude = models.FloatField(null=True, blank=True, validators=between(-90, 90))
    longitude = models.FloatField(null=True, blank=True, validators=between(-180, 180))
    # Of the panels that are installed now. One of another batch says so in its `SerialNumber`.
    batch = models.CharField(max_length=100, blank=True, default="", db_default="")
    # The answer at a visit: if yes, what its group lacks is a loss. With none, an orientation says yes.
    faces_alike = models.BooleanField("faces the same way as the others", null=True, blank=True)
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
    # True once a user has set `series` and `parallel`. Until then, a file's own counts apply to its sweeps.
    size_confirmed = models.BooleanField(default=False)
    # It has measured more than `HIGHEST_PANEL_VOLTAGE`, so it is called a string while its count is open.
    high_voltage = models.BooleanField(default=False, db_default=False, editable=False)
    cable_resistance = models.FloatField(
        "cable resistance, there and back (Ω)", null=True, blank=True, validators=[MinValueValidator(0)]
    )
    baseline_start = models.DateField("baseline from", null=True, blank=True)
    baseline_end = models.DateField("baseline until", null=True, blank=True)
    # Its path in its first file, such as [inverter, combiner]. A user's edits do not change it.
    filed_under = models.JSONField(default=list)
    # Known only from uploads, so undoing them may remove it.
    discovered = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "name"], name="module_name_in_plant")]
        # Every page counts the strings, and a module's page lists its neighbours.
        indexes = [
            models.Index(fields=["plant", "series", "high_voltage", "size_confirmed"]),
            models.Index(fields=["plant", "sort_key"]),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("module", args=[self.plant_id, self.id])

    @property
    def noun(self) -> str:
        return "string" if self.series > 1 or (self.high_voltage and not self.size_confirmed) else "module"

    @property
    def whereabouts(self) -> str:
        """Return the inverter, the combiner and the row in words, but for those that the name says."""
        places = {"inverter": self.inverter, "combiner": self.combiner, "row": self.row}
        told = (_in_words(kind, label) for kind, label in places.items() if label)
        return " · ".join(place for place in told if not _says(self.name, place))

    @property
    def coordinates(self) -> str:
        """Return the latitude and the longitude as map apps take them, or "" if they are unknown."""
        if self.latitude is None or self.longitude is None:
            return ""
        return f"{self.latitude:.6f},{self.longitude:.6f}"

    @property
    def map_link(self) -> str:
        """Return an address that opens a map app on any phone, or "". An iPhone ignores `geo:` links."""
        return self.coordinates and f"https://www.google.com/maps/search/?api=1&query={self.coordinates}"

    @property
    def panels(self) -> dict[str, list["SerialNumber"]]:
        """Return the serial numbers of the panels that are `installed`, and of the `former` ones."""
        known = list(self.serial_numbers.all())
        return {
            "installed": [panel for panel in known if not panel.removed],
            "former": [panel for panel in known if panel.removed],
        }

    @property
    def thresholds(self) -> Thresholds:
        owners = (self, self.module_type, self.plant)
        return next((own for owner in owners if owner and (own := owner.own_thresholds)), Thresholds())

    def cable_share(self, series: int, parallel: int) -> float:
        """Return the cable's part of the Rs per module, in Ω."""
        return (self.cable_resistance or 0.0) * parallel / series

    def clean(self) -> None:
        super().clean()
        start, end = self.baseline_start, self.baseline_end
        if (start is None) != (end is None) or (start and end and end < start):
            raise ValidationError("Give the baseline's first and last day, in that order, or neither.")


class SerialNumber(models.Model):
    """One panel, and the time for which it was this module or a part of this string. None is an open end."""

    # The batch of a spare part that came without one. Left empty, it would pass for its string's.
    UNKNOWN_BATCH = "unknown"

    same_if = ("number", "removed")
    # One that a person gave has made its module no longer `discovered`.
    claims_module = False

    module = models.ForeignKey(Module, models.CASCADE, related_name="serial_numbers")
    number = models.CharField("serial number", max_length=100)
    key = SerialKeyField(editable=False, db_default="", db_index=True)
    # Empty for an installed panel of its module's batch.
    batch = models.CharField(max_length=100, blank=True)
    # Each is the time of a replacement in the module's log. See `inventory.replacing`.
    installed = models.DateTimeField(null=True, blank=True)
    removed = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.number


class ModuleAlias(models.Model):
    """Another name that files give a module, such as the one it had before. Add one with `aliases.add`."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="aliases", db_index=False)
    name = models.CharField(max_length=NAME_LENGTH)
    module = models.ForeignKey(Module, models.CASCADE, related_name="aliases")
    # As `Module.filed_under`. It tells S1 of this inverter from S1 of another.
    filed_under = models.JSONField(default=list)

    class Meta:
        ordering = ["name"]
        verbose_name_plural = "other names"
        constraints = [models.UniqueConstraint(fields=["plant", "name"], name="alias_in_plant")]

    def __str__(self) -> str:
        return self.name


class Placement(models.Model):
    """One measurement belongs to `module`, though its file leads to the module called `name`.

    Of several placements of one measurement, that of the latest move holds. Undoing a move deletes its own.
    """

    NO_MOVE = 0

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="placements", db_index=False)
    # A name and not a module, so that it still holds when the module it emptied has been deleted.
    name = models.CharField(max_length=NAME_LENGTH)
    # See `uploads.placements.keys_of`.
    key = models.BigIntegerField()
    module = models.ForeignKey(Module, models.CASCADE, related_name="placements")
    # The id of the `Correction` that moved it.
    move = models.BigIntegerField(default=NO_MOVE, db_default=NO_MOVE)

    class Meta:
        verbose_name_plural = "notes on moved measurements"
        constraints = [
            models.UniqueConstraint(fields=["plant", "key", "name", "move"], name="one_placement_a_move")
        ]

    def __str__(self) -> str:
        return f"A measurement of {self.name} in module {self.module_id}"


class MaintenanceEvent(models.Model):
    class Kind(models.TextChoices):
        REPAIR = "repair", "Repair"
        REPLACEMENT = "replacement", "Replacement"
        TRACER = "tracer", "Change of tracer"
        CLEANING = "cleaning", "Cleaning"
        INSPECTION = "inspection", "Inspection"
        ACCEPTED = "accepted", "Accepted as the new baseline"

    # Sweeps before and after these are summarised apart.
    NEW_PERIOD = (Kind.REPAIR, Kind.REPLACEMENT, Kind.TRACER)
    same_if = ("kind", "time", "note")

    module = models.ForeignKey(Module, models.CASCADE, related_name="events")
    kind = models.CharField(max_length=20, choices=Kind)
    time = models.DateTimeField()
    note = models.TextField(blank=True, max_length=2000)
    by = models.CharField(max_length=254, blank=True)
    # After a replacement by another type, earlier sweeps are still fitted as this one.
    former_type = models.ForeignKey(ModuleType, models.RESTRICT, null=True, blank=True, related_name="+")
    # None unless this replacement changed the module's batch.
    former_batch = models.CharField(max_length=100, null=True, blank=True)  # noqa: DJ001

    class Meta:
        ordering = ["time", "id"]
        verbose_name_plural = "maintenance entries"

    def __str__(self) -> str:
        return self.get_kind_display()
