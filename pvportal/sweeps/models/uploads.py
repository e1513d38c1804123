"""Uploads, their files, and what reading them left to say or to ask."""

from django.db import models
from django.urls import reverse
from django.utils import timezone

from pvportal.plants.models import NAME_LENGTH, Module, ModuleAlias, ModuleType, Plant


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
    # When the date of some file was last answered, if that was after it came.
    dated = models.DateTimeField(null=True)
    # The ids of the module types that were made from its datasheet files.
    added_types = models.JSONField(default=list)
    state = models.CharField(max_length=10, choices=State, default=State.READING)
    # Set while what an earlier reading stored has still to be removed.
    clear_first = models.BooleanField(default=False)
    # Set if measurements were removed since its reading began. What it skipped as duplicates may be gone.
    duplicates_in_doubt = models.BooleanField(default=False, db_default=False)
    # The notes of sweeps excluded by hand, by their points, kept for when the upload is read again.
    exclusions = models.JSONField(default=dict)
    # The inputs that it left out as never connected, each a `readers.Place`.
    unused_inputs = models.JSONField(default=list, db_default=[])
    # By file, the edit that each module list made, and its notes. None if it dates from before lists applied.
    applied_lists = models.JSONField(null=True, default=dict)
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
    NAME_OPEN = models.Q(match__isnull=False, match_refused=False)
    OPEN = COUNT_OPEN | NAME_OPEN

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
    match_refused = models.BooleanField(default=False)
    # The name is only the end of known ones, as String4 is, so `match` is one of possibly many.
    short_name = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Question on module {self.module_id}"


class GivenValue(models.Model):
    """A setting that a module has from an upload's files or answers. See `uploads.settling.given`."""

    follows_merge = False

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="given_values")
    module = models.ForeignKey(Module, models.CASCADE, related_name="given_values")
    field = models.CharField(max_length=30)
    value = models.JSONField()
    before = models.JSONField(null=True)

    def __str__(self) -> str:
        return f"{self.field} of module {self.module_id}: {self.value}"


class GivenName(models.Model):
    """An upload uses an alias that was made by an answer: by its own if `answered`, or else by another's."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="given_names", db_index=False)
    alias = models.ForeignKey(ModuleAlias, models.CASCADE, related_name="uses")
    answered = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["upload", "alias"], name="one_use_of_an_alias")]

    def __str__(self) -> str:
        return f"Alias {self.alias_id} in upload {self.upload_id}"


class MixedName(models.Model):
    """An upload's files now give this name to some of a module's sweeps. See `uploads.former_names`."""

    follows_merge = False

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="mixed_names")
    module = models.ForeignKey(Module, models.CASCADE, related_name="mixed_names")
    name = models.CharField(max_length=NAME_LENGTH)

    def __str__(self) -> str:
        return self.name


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
