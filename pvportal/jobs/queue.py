"""Requests, claims and finishes jobs."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta

from django.db import connection, transaction
from django.db.models import F, Func, IntegerField, Q, QuerySet
from django.utils import timezone

from pvportal.jobs import bulk, lanes, waking
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.jobs.processes import is_dead, is_on_this_machine, this_process

LEASE = timedelta(seconds=90)
MOST_IN_ONE_CLAIM = 400
_MOST_IN_A_SECOND_TRY = 50
READING = (Kind.COLLECT, Kind.READ)
# Uploads that come together are read first and then judged together, but only for so long.
_LONGEST_WAIT_FOR_READING = timedelta(seconds=10)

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
    now, kind, lane = bulk.stamper()(timezone.now()), str(kind), str(lanes.follow_up_lane(lane))
    rows = [(kind, subject, plant_id, lane, 1, now, "", 0, False, "") for subject in sorted(set(subjects))]
    with transaction.atomic(savepoint=False):
        bulk.insert(Job, _COLUMNS, rows, _REQUEST_AGAIN)
        if rows and _waking.get():
            transaction.on_commit(lambda: waking.wake_soon(lane))


@contextmanager
def without_waking() -> Iterator[None]:
    """Request jobs without waking workers, because the caller will run them or wake workers itself."""
    token = _waking.set(False)
    try:
        yield
    finally:
        _waking.reset(token)


def free_abandoned() -> None:
    """Free the jobs of dead processes, and those whose lease has expired."""
    claimed = Job.objects.filter(owner__gt="")
    gone = Q(lease_until__lt=timezone.now())
    for owner, session in claimed.values_list("owner", "session").distinct():
        if is_dead(owner) if is_on_this_machine(owner) else _has_ended(session):
            gone |= Q(owner=owner, session=session)
    abandoned = claimed.filter(gone)
    if abandoned.exists():
        abandoned.update(owner="", error="The worker stopped while doing this.")


def _has_ended(session: int | None) -> bool:
    if session is None or connection.vendor != "postgresql":
        return False
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM pg_stat_activity WHERE pid = %s", [session])
        return cursor.fetchone() is None


def _this_session() -> Func | None:
    on_postgresql = connection.vendor == "postgresql"
    return Func(function="pg_backend_pid", output_field=IntegerField()) if on_postgresql else None


def free_own() -> None:
    """Free the jobs that this process could not release because the database was down."""
    held = Job.objects.filter(owner=this_process())
    if held.exists():
        held.update(owner="", attempts=F("attempts") - 1)


def ready(among: Sequence[str] = Lane.values, plant_id: int | None = None) -> QuerySet[Job]:
    jobs = Job.objects.filter(lane__in=among, owner="", failed=False, due__lte=timezone.now())
    return jobs if plant_id is None else jobs.filter(plant_id=plant_id)


def _next_in(lane: str, plant_id: int | None) -> list[tuple[int, str, int]]:
    jobs = ready([lane], plant_id).order_by("due", "id").values_list("id", "kind", "attempts")
    waiting = list(jobs[: 4 * MOST_IN_ONE_CLAIM])
    if lane == Lane.QUICK and waiting and waiting[0][1] in READING:
        # Overdue work that may raise an alert goes before further uploads.
        overdue = jobs.exclude(kind__in=READING).filter(due__lt=timezone.now() - _LONGEST_WAIT_FOR_READING)
        return list(overdue[: 4 * MOST_IN_ONE_CLAIM]) or waiting
    return waiting


def claim(lane: str, plant_id: int | None = None) -> list[Job]:
    """Take the oldest jobs. With many waiting take several, since each claim costs a commit."""
    owner = this_process()
    while waiting := _next_in(lane, plant_id):
        (first, kind, attempts), *others = waiting
        ids = [first]
        # One failure is usually a restart, so second tries are still batched. From its third try a job
        # runs alone, so that it cannot make others fail.
        if kind == Kind.REFRESH and attempts < 2:
            alike = [other[0] for other in others if other[1:] == (kind, attempts)]
            ids += alike[: _MOST_IN_A_SECOND_TRY - 1 if attempts else len(alike) // 4]
        taken = Job.objects.filter(id__in=ids, owner="").update(
            owner=owner,
            session=_this_session(),
            lease_until=timezone.now() + LEASE,
            attempts=F("attempts") + 1,
        )
        if taken:
            return list(Job.objects.filter(id__in=ids, owner=owner).order_by("id"))
    return []


def renew(jobs: Sequence[Job]) -> None:
    mine = Job.objects.filter(id__in=[job.id for job in jobs], owner=jobs[0].owner)
    mine.update(lease_until=timezone.now() + LEASE)


@transaction.atomic
def finish(jobs: Sequence[Job]) -> None:
    """Delete the jobs, except those requested again while they ran, which are queued anew."""
    mine = Job.objects.filter(id__in=[job.id for job in jobs], owner=jobs[0].owner)
    for requests in {job.requests for job in jobs}:
        mine.filter(id__in=[job.id for job in jobs if job.requests == requests], requests=requests).delete()
    mine.update(owner="", attempts=0, error="", due=timezone.now())


def retry_later(jobs: Sequence[Job], error: str, *, uses_a_try: bool) -> None:
    """Try again after a pause. A fault of the machine, such as a full disk, does not count as a try."""
    attempts = jobs[0].attempts
    Job.objects.filter(id__in=[job.id for job in jobs], owner=jobs[0].owner).update(
        owner="",
        error=error,
        attempts=attempts - (0 if uses_a_try else 1),
        due=timezone.now() + timedelta(seconds=0.2 * 2**attempts if uses_a_try else 1),
    )


def release(jobs: Sequence[Job]) -> None:
    """Release jobs that moved to the bulk lane or were interrupted, without counting a try."""
    mine = Job.objects.filter(id__in=[job.id for job in jobs], owner=jobs[0].owner)
    mine.update(owner="", attempts=F("attempts") - 1)


def give_up(job: Job) -> None:
    Job.objects.filter(id=job.id, owner=job.owner).update(owner="", failed=True)
