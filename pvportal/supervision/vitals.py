"""How the installation is doing: the figures behind the status page, the health check and the metrics."""

import shutil
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Count, Min, Q
from django.utils import timezone

from pvportal.alerts.models import Mail
from pvportal.jobs.models import Heartbeat, Job
from pvportal.pipeline.titles import job_titles

PROCESSES = ("scheduler", "worker")
# A process writes its heartbeat every few seconds; a busy worker every 15 s.
HEARTBEAT_TIMEOUT = timedelta(seconds=60)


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
