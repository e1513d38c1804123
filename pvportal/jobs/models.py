from django.db import models
from django.utils import timezone


class Kind(models.TextChoices):
    """The built-in kinds of job. Each kind of evidence adds its own."""

    COLLECT = "collect", "Upload a watched folder's new files"
    READ = "read", "Read an upload"
    CHECK_NAMES = "names", "Check the names that an earlier release stored"
    CORRECT = "correct", "Merge modules, or move sweeps or uploads"
    PURGE = "purge", "Remove a deleted plant"
    REFRESH = "refresh", "Fit and assess a module"
    VISITS = "visits", "Judge a plant's site visits"
    COMPARE = "settle", "Compare a plant's modules and raise alerts"


class Lane(models.TextChoices):
    """Each lane is a Celery queue. Some worker serves `quick` alone, so large imports hold nothing up."""

    QUICK = "quick"
    BULK = "bulk"


class Job(models.Model):
    """Work that is still to be done on one upload, module or plant. Doing it twice is harmless."""

    kind = models.CharField(max_length=20)
    subject = models.BigIntegerField()
    plant_id = models.BigIntegerField(db_index=True)
    lane = models.CharField(max_length=10, choices=Lane)
    # Counts requests, so that one made while the job runs makes it run again.
    requests = models.IntegerField(default=1)
    due = models.DateTimeField(default=timezone.now)
    owner = models.CharField(max_length=300, blank=True)
    lease_until = models.DateTimeField(null=True)
    # The owner's PostgreSQL backend pid. When it is gone, so is the owner, on whichever machine.
    session = models.IntegerField(null=True)
    attempts = models.IntegerField(default=0)
    failed = models.BooleanField(default=False)
    error = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "subject"], name="one_job_per_subject")]
        indexes = [models.Index(fields=["lane", "due", "id"]), models.Index(fields=["owner"])]

    def __str__(self) -> str:
        return f"{self.kind} {self.subject}"


class Heartbeat(models.Model):
    """Records when a kind of process was last alive, or a lane was last served."""

    name = models.CharField(max_length=30, primary_key=True)
    time = models.DateTimeField()

    def __str__(self) -> str:
        return self.name

    @staticmethod
    def beat(*names: str) -> None:
        rows = [Heartbeat(name=name, time=timezone.now()) for name in sorted(names)]
        Heartbeat.objects.bulk_create(
            rows, update_conflicts=True, unique_fields=["name"], update_fields=["time"]
        )
