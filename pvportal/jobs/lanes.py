"""Moves quick work that turns out long to the bulk lane. A file's size does not tell what it holds."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from pvportal.jobs.models import Job, Lane

# Of processor time, so that a busy machine or a slow database moves nothing.
QUICK_SECONDS = 5.0

# Set in the worker that serves the quick lane alone. Any other goes on with long work that it has begun.
quick_only = False


class Moved(BaseException):
    """The work is left to another worker. It is no fault, so no handler of faults should catch it."""


@dataclass
class _Turn:
    jobs: Sequence[Job]
    deadline: float
    long: bool = False


_turn: ContextVar[_Turn | None] = ContextVar("turn", default=None)


@contextmanager
def timed(jobs: Sequence[Job]) -> Iterator[None]:
    quick = jobs[0].lane == Lane.QUICK
    token = _turn.set(_Turn(jobs, time.thread_time() + QUICK_SECONDS) if quick else None)
    try:
        yield
    finally:
        _turn.reset(token)


def is_quick() -> bool:
    turn = _turn.get()
    return bool(turn and not turn.long)


def checkpoint() -> None:
    """Call this often in work that can be long, outside transactions, where it can be stopped and redone."""
    turn = _turn.get()
    if turn and not turn.long and time.thread_time() > turn.deadline:
        move_to_bulk()


def move_to_bulk() -> None:
    """The jobs in hand are long. Raises Moved if this worker must not go on with them."""
    if turn := _turn.get():
        turn.long = True
        Job.objects.filter(id__in=[job.id for job in turn.jobs]).update(lane=Lane.BULK)
        if quick_only:
            raise Moved


def following(lane: str) -> str:
    """The lane for work that the jobs in hand ask for: what follows long work is long too."""
    turn = _turn.get()
    return Lane.BULK if turn and turn.long else lane
