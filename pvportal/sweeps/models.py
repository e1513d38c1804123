from dataclasses import fields
from operator import attrgetter
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone

from fitting.records import (
    Basis,
    Calibration,
    Curve,
    Datasheet,
    FitResult,
    FitSettings,
    Refusal,
    Status,
    make_result,
)
from pvportal.plants.models import Module, ModuleType, Plant
from pvportal.sweeps import points


class Upload(models.Model):
    class State(models.TextChoices):
        READING = "reading", "Reading"
        READ = "read", "Read"
        UNDOING = "undoing", "Undoing"
        UNDONE = "undone", "Undone"
        FAILED = "failed", "Failed"

    class Channel(models.TextChoices):
        BROWSER = "browser", "Browser"
        COMMAND = "command", "Command line"
        FOLDER = "folder", "Watched folder"
        API = "api", "API"

    BUSY = (State.READING, State.UNDOING)

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="uploads")
    title = models.CharField(max_length=300)
    channel = models.CharField(max_length=10, choices=Channel)
    by = models.CharField(max_length=254, blank=True)
    created = models.DateTimeField(default=timezone.now)
    size = models.BigIntegerField(default=0)
    # The type of the modules that this upload brings, unless a file names a known one.
    module_type = models.ForeignKey(ModuleType, models.SET_NULL, null=True, related_name="+")
    questions = models.JSONField(default=list)
    answers = models.JSONField(default=dict)
    state = models.CharField(max_length=10, choices=State, default=State.READING)
    # Set while what an earlier reading stored has still to be removed.
    clear_first = models.BooleanField(default=False)
    # The notes of sweeps excluded by hand, by their points, kept for when the upload is read again.
    exclusions = models.JSONField(default=dict)
    stored = models.IntegerField(default=0)
    duplicates = models.IntegerField(default=0)
    refused = models.IntegerField(default=0)
    unreadable_files = models.IntegerField(default=0)
    skipped = models.IntegerField(default=0)
    weather_rows = models.IntegerField(default=0)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.plant_id, self.id])

    @property
    def busy(self) -> bool:
        return self.state in self.BUSY


class Original(models.Model):
    """A file exactly as it was uploaded. Its bytes are in the data folder, under their checksum."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="originals")
    name = models.TextField()
    sha256 = models.CharField(max_length=64)
    size = models.BigIntegerField()
    compressed = models.BooleanField()
    # When it was last changed on the computer that it came from.
    modified = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class Remark(models.Model):
    """What reading an upload has to say of one file or sweep."""

    class Kind(models.TextChoices):
        UNREADABLE = "unreadable", "File not read"
        REFUSED = "refused", "Refused"
        NOTICE = "notice", "Note"
        SKIPPED = "skipped", "Skipped"

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="remarks")
    kind = models.CharField(max_length=10, choices=Kind)
    file = models.TextField()
    line = models.IntegerField(null=True)
    text = models.TextField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.file}{f', line {self.line}' if self.line else ''}: {self.text}"


class RememberedAnswer(models.Model):
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="remembered_answers")
    layout = models.TextField()
    key = models.TextField()
    question = models.TextField()
    answer = models.TextField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "layout", "key"], name="one_answer")]

    def __str__(self) -> str:
        return f"{self.key}: {self.answer}"


class ModuleQuestion(models.Model):
    """What an upload left open about a module. While its count or name is open, it raises no alert."""

    COUNT_OPEN = models.Q(asks_count=True, module__series=1, module__size_confirmed=False)
    OPEN = COUNT_OPEN | models.Q(match__isnull=False)

    module = models.OneToOneField(Module, models.CASCADE, primary_key=True, related_name="question")
    upload = models.ForeignKey(Upload, models.SET_NULL, null=True, related_name="+")
    # Its Voc is that of several modules, and no file says how many.
    asks_count = models.BooleanField(default=False)
    # Of its best sweep.
    voc = models.FloatField(null=True)
    isc = models.FloatField(null=True)
    temperature = models.FloatField(null=True)
    # The known module that its name may mean.
    match = models.ForeignKey(Module, models.SET_NULL, null=True, related_name="+")
    match_accepted = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Question on module {self.module_id}"


class WatchedFile(models.Model):
    """A file in a plant's watched folder, as it was last seen."""

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="watched_files", db_index=False)
    name = models.TextField()
    size = models.BigIntegerField()
    modified_ns = models.BigIntegerField()
    unchanged_since = models.DateTimeField()
    uploaded = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "name"], name="one_watched_file")]

    def __str__(self) -> str:
        return self.name


class Measurement(models.Model):
    """A sweep, or other evidence: what it was measured on, when, and which file it came in."""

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


class WeatherReading(models.Model):
    plant = models.ForeignKey(Plant, models.CASCADE, related_name="weather", db_index=False)
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="weather")
    time = models.DateTimeField()
    irradiance = models.FloatField(null=True)
    temperature = models.FloatField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["plant", "time", "upload"], name="one_reading")]

    def __str__(self) -> str:
        return f"Weather at {self.time}"


class OutdatedSpan(models.Model):
    """A stretch of a module's history whose fits and summaries are out of date; without times, all of it."""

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
    return make_result(Status(status), Refusal(refusal) if refusal else None, *rest)


def row_from(result: FitResult) -> list[Any]:
    """The reverse of `result_from`."""
    row = list(_result_values(result))
    row[0], row[1], row[_BASIS] = str(row[0]), str(row[1] or ""), str(row[_BASIS] or "")
    return row


class Fit(models.Model):
    """A `FitResult`, with enough of its sweep that a history can be drawn from this table alone."""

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
