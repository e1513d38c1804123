"""What the scheduler sends or does, and how often. Any number of schedulers may run at once."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from celery import beat
from django.db import Error, connection

from pvportal.jobs.models import Heartbeat

log = logging.getLogger(__name__)

# In seconds.
WORKER_TASK_INTERVALS = {
    "pvportal.requeue": 3,
    "pvportal.tidy": 300,
    "pvportal.scan_folders": 5,
}
# These run in the scheduler, each on its own thread, so they do not depend on a worker or the broker.
LOCAL_TASK_INTERVALS = {
    "pvportal.check_alerts": 15,
    "pvportal.send_mail": 2,
    # A turn makes one post to each webhook, and chats take about one a second.
    "pvportal.post_webhooks": 1,
}


def _repeat(task: Callable[[], None], seconds: float) -> None:
    while True:
        time.sleep(seconds)
        try:
            connection.close_if_unusable_or_obsolete()
            task()
        except Exception as error:
            log.warning(
                "%s failed: %s", threading.current_thread().name, error, exc_info=not isinstance(error, Error)
            )


class Scheduler(beat.Scheduler):
    """Keeps its schedule in memory: Celery's file does not survive a kill, and nothing here needs it."""

    def setup_schedule(self) -> None:
        self.merge_inplace(
            {
                task: {"task": task, "schedule": seconds, "options": {"expires": max(2 * seconds, 10)}}
                for task, seconds in WORKER_TASK_INTERVALS.items()
            }
        )
        for name, seconds in LOCAL_TASK_INTERVALS.items():
            threading.Thread(
                target=_repeat, args=[self.app.tasks[name].run, seconds], name=name, daemon=True
            ).start()

    def apply_entry(self, entry: Any, producer: Any = None) -> None:
        try:
            # The producer that Celery passes in never replaces a broken connection.
            self.apply_async(entry, advance=False)
        except beat.SchedulingError as error:
            log.warning("%s", str(error).partition("\n")[0])
            return
        if entry.task == "pvportal.requeue":
            with suppress(Error):
                connection.close_if_unusable_or_obsolete()
                Heartbeat.beat("scheduler")
