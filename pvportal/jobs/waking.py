"""Wakes workers from a thread of its own, so that no request ever waits for the broker."""

import os
import threading
from contextlib import suppress
from functools import cache
from queue import Full, Queue

# More would only pile up behind a stalled broker. The scheduler makes up for those that are dropped.
_MOST_WAITING = 8


def wake_soon(lane: str) -> None:
    with suppress(Full):
        _waiting(os.getpid()).put_nowait(lane)


@cache
def _waiting(pid: int) -> Queue[str]:
    """Start the sending thread and return its queue: once per process, since no thread survives a fork."""
    # Commands that do their own work never need Celery, which is slow to import.
    from pvportal.jobs import broker

    lanes: Queue[str] = Queue(_MOST_WAITING)

    def send() -> None:
        while True:
            broker.wake(lanes.get())

    threading.Thread(target=send, name="waking", daemon=True).start()
    return lanes
