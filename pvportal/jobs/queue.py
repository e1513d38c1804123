"""Requests, claims and finishes jobs."""

import os
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta

import psutil
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from pvportal.jobs import bulk
from pvportal.jobs.models import Job, Kind, Lane

LEASE = timedelta(seconds=90)
MOST_IN_ONE_CLAIM = 40

_waking = ContextVar("waking", default=True)

# A new request revives a job that had failed. The quicker lane wins.
_REQUEST_AGAIN = """(kind, subject) DO UPDATE SET
    requests = jobs_job.requests + 1,
    attempts = CASE WHEN jobs_job.failed THEN 0 ELSE jobs_job.attempts END,
    failed = EXCLUDED.failed,
    lane = CASE WHEN EXCLUDED.lane = 'quick' THEN EXCLUDED.lane ELSE jobs_job.lane END"""
_COLUMNS = ("kind", "subject", "plant_id", "lane", "requests", "due", "owner", "attempts", "failed", "error")


def request(kind: str, subjects: Iterable[int], plant_id: int, lane: str = Lane.QUICK) -> None:
    """Record the work in the caller's transaction, and wake a worker once that commits."""
    now, kind, lane = bulk.stamp(timezone.now()), str(kind), str(lane)
    rows = [(kind, subject, plant_id, lane, 1, now, "", 0, False, "") for subject in sorted(set(subjects))]
    with transaction.atomic(savepoint=False):
        bulk.insert(Job, _COLUMNS, rows, _REQUEST_AGAIN)
        if rows and _waking.get():
            transaction.on_commit(lambda: _wake(lane))


def _wake(lane: str) -> None:
    # Commands that do their own work never need Celery, which is slow to import.
    from pvportal.jobs import broker

    broker.wake(lane)


@contextmanager
def without_waking() -> Iterator[None]:
    """For a caller that goes on to do, or announce, the work itself."""
    token = _waking.set(False)
    try:
        yield
    finally:
        _waking.reset(token)


def this_process() -> str:
    return _identity(os.getpid())


def _identity(pid: int) -> str:
    # The start time tells a process from a later one that has the same number.
    started = psutil.Process(pid).create_time() - psutil.boot_time()
    return f"{socket.gethostname()} {pid} {started:.2f}"


def is_dead(owner: str) -> bool:
    host, pid, _ = owner.rsplit(" ", 2)
    if host != socket.gethostname():
        return False
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE or _identity(int(pid)) != owner
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False


def free_abandoned() -> None:
    """Free the jobs of dead processes: at once on this machine, and when the lease ends on another."""
    claimed = Job.objects.filter(owner__gt="")
    dead = [owner for owner in claimed.values_list("owner", flat=True).distinct() if is_dead(owner)]
    abandoned = claimed.filter(Q(owner__in=dead) | Q(lease_until__lt=timezone.now()))
    if abandoned.exists():
        abandoned.update(owner="", error="The worker stopped while doing this.")


def free_own() -> None:
    """Free what this process still holds because the database was away when it tried to let go."""
    held = Job.objects.filter(owner=this_process())
    if held.exists():
        held.update(owner="", attempts=F("attempts") - 1)


def ready(lanes: Sequence[str] = Lane.values, plant_id: int | None = None) -> QuerySet[Job]:
    jobs = Job.objects.filter(lane__in=lanes, owner="", failed=False, due__lte=timezone.now())
    return jobs if plant_id is None else jobs.filter(plant_id=plant_id)


def claim(lane: str, plant_id: int | None = None) -> list[Job]:
    """Take the oldest jobs. With many waiting take several, since each claim costs a commit."""
    owner = this_process()
    while waiting := list(
        ready([lane], plant_id)
        .order_by("due", "id")
        .values_list("id", "kind", "attempts")[: 4 * MOST_IN_ONE_CLAIM]
    ):
        (first, kind, attempts), *others = waiting
        ids = [first]
        # A job that has been tried before runs alone, so that it takes no others down with it.
        if kind == Kind.REFRESH and attempts == 0:
            alike = [other[0] for other in others if other[1:] == (kind, 0)]
            ids += alike[: len(alike) // 4]
        taken = Job.objects.filter(id__in=ids, owner="").update(
            owner=owner, lease_until=timezone.now() + LEASE, attempts=F("attempts") + 1
        )
        if taken:
            return list(Job.objects.filter(id__in=ids, owner=owner).order_by("id"))
    return []


def renew(jobs: Sequence[Job]) -> None:
    mine = Job.objects.filter(id__in=[job.id for job in jobs], owner=jobs[0].owner)
    mine.update(lease_until=timezone.now() + LEASE)


@transaction.atomic
def finish(jobs: Sequence[Job]) -> None:
    mine = Job.objects.filter(id__in=[job.id for job in jobs], owner=jobs[0].owner)
    for requests in {job.requests for job in jobs}:
        mine.filter(id__in=[job.id for job in jobs if job.requests == requests], requests=requests).delete()
    mine.update(owner="", attempts=0, error="", due=timezone.now())


def put_back(job: Job, error: str, *, uses_a_try: bool) -> None:
    """Try again after a pause. A fault of the machine, such as a full disk, does not count as a try."""
    Job.objects.filter(id=job.id, owner=job.owner).update(
        owner="",
        error=error,
        attempts=job.attempts - (0 if uses_a_try else 1),
        due=timezone.now() + timedelta(seconds=0.2 * 2**job.attempts if uses_a_try else 2),
    )


def give_up(job: Job) -> None:
    Job.objects.filter(id=job.id, owner=job.owner).update(owner="", failed=True)
