"""How the installation is doing: the figures behind the status page, the health check and the metrics."""

import shutil
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Count, Min, Q
from django.utils import timezone

from pvportal.alerts.models import Mail
from pvportal.jobs import queue
from pvportal.jobs.models import Heartbeat, Job, Lane
from pvportal.jobs.runner import DISK_FULL
from pvportal.pipeline.titles import job_titles

PROCESSES = ("scheduler", "worker")
# A process writes its heartbeat every few seconds; a busy worker every 10 s.
HEARTBEAT_TIMEOUT = timedelta(seconds=60)
_STALL_TIMEOUT = timedelta(seconds=30)
# A job that met a full disk is tried again every second.
_RECENT_FAILURE = timedelta(seconds=5)
_LEAST_FREE_BYTES = 2**20


@dataclass(frozen=True)
class LastHeartbeat:
    name: str
    last: datetime | None

    @property
    def recent(self) -> bool:
        return self.last is not None and timezone.now() - self.last < HEARTBEAT_TIMEOUT


@dataclass(frozen=True)
class Backlog:
    kind: str
    title: str
    waiting: int = 0
    running: int = 0
    failed: int = 0
    oldest: datetime | None = None


@dataclass(frozen=True)
class Outbox:
    waiting: int
    # Sending failed, and will be tried again.
    retrying: int
    refused: int
    oldest: datetime | None


def last_heartbeat(name: str) -> LastHeartbeat:
    return LastHeartbeat(name, Heartbeat.objects.filter(name=name).values_list("time", flat=True).first())


def process_heartbeats() -> list[LastHeartbeat]:
    return [last_heartbeat(name) for name in PROCESSES]


def why_work_stalls() -> str | None:
    """Return why work is not being done although processes are alive, or None if it goes on."""
    now = timezone.now()
    out_of_space = Job.objects.filter(owner="", error=DISK_FULL, due__gt=now - _RECENT_FAILURE)
    if free_bytes() < _LEAST_FREE_BYTES or out_of_space.exists():
        return DISK_FULL
    since, seconds = now - _STALL_TIMEOUT, _STALL_TIMEOUT.seconds
    if Job.objects.filter(owner__gt="", lease_until__lt=since + queue.LEASE).exists():
        return f"A worker has held a job for {seconds} s without a sign of life."
    served = Heartbeat.objects.filter(time__gt=since).values_list("name", flat=True)
    if queue.ready(sorted({*Lane.values} - {*served})).filter(due__lt=since).exists():
        return f"Jobs have waited for {seconds} s, and no worker takes them."
    return None


def backlog() -> list[Backlog]:
    waiting = Q(failed=False, owner="")
    counts = Job.objects.values_list("kind").annotate(
        waiting=Count("id", filter=waiting),
        running=Count("id", filter=Q(failed=False) & ~Q(owner="")),
        given_up=Count("id", filter=Q(failed=True)),
        oldest=Min("due", filter=waiting),
    )
    found = {kind: figures for kind, *figures in counts}
    return [Backlog(kind, title, *found.get(kind, ())) for kind, title in job_titles().items()]


def outbox() -> Outbox:
    waiting = Q(state=Mail.State.WAITING)
    unsent = Mail.objects.filter(state__in=(Mail.State.WAITING, Mail.State.REFUSED))
    figures = unsent.aggregate(
        waiting=Count("id", filter=waiting & Q(error="")),
        retrying=Count("id", filter=waiting & ~Q(error="")),
        refused=Count("id", filter=~waiting),
        oldest=Min("due", filter=waiting),
    )
    return Outbox(**figures)


def free_bytes() -> int:
    return shutil.disk_usage(settings.DATA_DIR).free
