"""Runs claimed jobs, keeps their lease alive, and decides what a failure means."""

import errno
import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from django.db import Error, InterfaceError, OperationalError, connection

from pvportal.jobs import lanes, queue
from pvportal.jobs.models import Heartbeat, Job

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 6
_RENEW_SECONDS = 15


@dataclass(frozen=True)
class Step:
    """`run` gets the jobs of one claim. They are of one kind, and one that was tried before comes alone."""

    run: Callable[[Sequence[Job]], None]
    give_up: Callable[[Job], None] = lambda job: None


def for_each(work: Callable[[int], None]) -> Callable[[Sequence[Job]], None]:
    def run(jobs: Sequence[Job]) -> None:
        for job in jobs:
            work(job.subject)

    return run


def is_disk_full(error: BaseException) -> bool:
    if error.__cause__ and is_disk_full(error.__cause__):
        return True
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return isinstance(error, Error) and any(
        words in str(error) for words in ("disk is full", "No space left")
    )


def run_next(steps: Mapping[str, Step], lane: str, plant_id: int | None = None) -> bool:
    """Claim some jobs and run them. False if there was none."""
    queue.free_own()
    jobs = queue.claim(lane, plant_id)
    if not jobs:
        return False
    with _leased(jobs), queue.without_waking(), lanes.timed(jobs):
        _attempt(steps[jobs[0].kind], jobs)
    return True


def _attempt(step: Step, jobs: Sequence[Job]) -> None:
    first = jobs[0]
    if first.attempts > MOST_ATTEMPTS:
        log.error("Giving up on %s: %s", first, first.error)
        step.give_up(first)
        queue.give_up(first)
        return
    try:
        step.run(jobs)
        queue.finish(jobs)
    except lanes.Moved:
        queue.hand_over(jobs)
    except KeyboardInterrupt:
        with suppress(Error):
            queue.hand_over(jobs)
        raise
    except Exception as error:
        passing = is_disk_full(error) or isinstance(error, OperationalError | InterfaceError)
        cause = "The server's disk is full." if is_disk_full(error) else f"{type(error).__name__}: {error}"
        log.warning("%s failed and will be tried again. %s", first, cause, exc_info=not passing)
        if not connection.in_atomic_block:
            connection.close_if_unusable_or_obsolete()
        for job in jobs:
            queue.put_back(job, cause, uses_a_try=not passing)


@contextmanager
def _leased(jobs: Sequence[Job]) -> Iterator[None]:
    done = threading.Event()

    def keep_alive() -> None:
        while not done.wait(_RENEW_SECONDS):
            with suppress(Error):
                queue.renew(jobs)
                Heartbeat.beat("worker")
            connection.close()

    threading.Thread(target=keep_alive, daemon=True).start()
    try:
        yield
    finally:
        done.set()
