"""Runs claimed jobs, keeps their lease alive, and decides what a failure means."""

import errno
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from django.db import Error, InterfaceError, OperationalError, connection

from pvportal.jobs import lanes, queue
from pvportal.jobs.models import Heartbeat, Job, Lane

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 6
DISK_FULL = "The server's disk is full."
_RENEW_SECONDS = 10

_last_beat = -math.inf


@dataclass(frozen=True)
class Step:
    """Handles one kind of job. `run` gets a claimed batch; from its third try a job comes alone."""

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


def is_temporary(error: BaseException) -> bool:
    """Return whether the machine is at fault, so that the same work can succeed later."""
    return is_disk_full(error) or isinstance(error, OperationalError | InterfaceError)


def run_next(steps: Mapping[str, Step], lane: str, plant_id: int | None = None) -> bool:
    """Claim some jobs and run them. Return False if none was ready."""
    queue.free_own()
    jobs = queue.claim(lane, plant_id)
    if not jobs:
        return False
    # A command that works off one plant is no worker, and must not pass for one.
    with _leased(jobs, as_worker=plant_id is None), queue.without_waking(), lanes.timed(jobs):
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
    except lanes.MovedToBulk:
        queue.release(jobs)
    except KeyboardInterrupt:
        with suppress(Error):
            queue.release(jobs)
        raise
    except Exception as error:
        temporary = is_temporary(error)
        cause = DISK_FULL if is_disk_full(error) else f"{type(error).__name__}: {error}"
        log.warning("%s failed and will be tried again. %s", first, cause, exc_info=not temporary)
        if not connection.in_atomic_block:
            connection.close_if_unusable_or_obsolete()
        queue.retry_later(jobs, cause, uses_a_try=not temporary)


@contextmanager
def _leased(jobs: Sequence[Job], *, as_worker: bool) -> Iterator[None]:
    done = threading.Event()

    def keep_alive() -> None:
        while not done.wait(_RENEW_SECONDS):
            with suppress(Error):
                queue.renew(jobs)
                if as_worker:
                    _beat()
            connection.close()

    # Another thread cannot see a claim that is not committed.
    if not connection.in_atomic_block:
        threading.Thread(target=keep_alive, daemon=True).start()
    if as_worker:
        with suppress(Error):
            _beat()
    try:
        yield
    finally:
        done.set()


def _beat() -> None:
    """Tell the health check that the lanes which this process serves are being worked on."""
    global _last_beat
    if time.monotonic() - _last_beat > _RENEW_SECONDS / 2:
        _last_beat = time.monotonic()
        Heartbeat.beat("worker", *([Lane.QUICK] if lanes.quick_only else Lane.values))
