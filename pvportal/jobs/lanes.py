"""Moves quick work that turns out long to the bulk lane. A file's size does not tell what it holds."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from pvportal.jobs.models import Job, Lane

# CPU time, so that a busy machine or a slow database does not make work count as long.
QUICK_SECONDS = 5.0

# Set in the worker that serves the quick lane alone. Any other goes on with long work that it has begun.
quick_only = False


class MovedToBulk(BaseException):
    """Leaves the running jobs to another worker. It is no error, so `except Exception` must not catch it."""


@dataclass
class _Run:
    jobs: Sequence[Job]
    deadline: float
    long: bool = False


_current_run: ContextVar[_Run | None] = ContextVar("current_run", default=None)


@contextmanager
def timed(jobs: Sequence[Job]) -> Iterator[None]:
    quick = jobs[0].lane == Lane.QUICK
    token = _current_run.set(_Run(jobs, time.thread_time() + QUICK_SECONDS) if quick else None)
    try:
        yield
    finally:
        _current_run.reset(token)


def is_quick() -> bool:
    run = _current_run.get()
    return bool(run and not run.long)


def checkpoint() -> None:
    """Move long work to the bulk lane. Call this often, outside transactions, where work can be redone."""
    run = _current_run.get()
    if run and not run.long and time.thread_time() > run.deadline:
        move_to_bulk()


def move_to_bulk() -> None:
    """Move the running jobs to the bulk lane. Raise MovedToBulk in a worker that does not serve it."""
    if run := _current_run.get():
        run.long = True
        Job.objects.filter(id__in=[job.id for job in run.jobs]).update(lane=Lane.BULK)
        if quick_only:
            raise MovedToBulk


def follow_up_lane(lane: str) -> str:
    """Return the lane for jobs that the running jobs request: `bulk` if those turned out long."""
    run = _current_run.get()
    return Lane.BULK if run and run.long else lane
