"""The Celery tasks. Each finds its work in the database, so a lost or repeated message does no harm."""

import logging
import time
from contextlib import suppress

from celery.worker import state as worker_state
from django.db import InterfaceError, OperationalError, connection

from pvportal.alerts import handling, raising, rechecks
from pvportal.alerts.mail import sending
from pvportal.alerts.webhooks import posting
from pvportal.health import rework
from pvportal.jobs import broker, housekeeping, queue, runner
from pvportal.jobs.broker import app
from pvportal.jobs.models import Heartbeat, Kind, Lane
from pvportal.mending import purging
from pvportal.pipeline import folders
from pvportal.pipeline.steps import STEPS

log = logging.getLogger(__name__)


@app.task(name=broker.WORK_TASK)
def work(lane: str) -> None:
    try:
        if not runner.run_next(STEPS, lane):
            return
        # An upload's next step needs no message while nothing else waits.
        while _is_only_job_in(lane) and not _is_stopping() and runner.run_next(STEPS, lane):
            pass
    except Exception as error:
        if not runner.is_temporary(error):
            raise
        log.warning("The database cannot be written to; work goes on when it can. %s", error)
        _release_jobs_when_possible()
    # Other work goes through the broker, so that each lane and each worker gets its turn.
    _wake_for_ready_jobs()


def _is_only_job_in(lane: str) -> bool:
    return list(queue.ready(Lane.values).values_list("lane", flat=True)[:2]) == [lane]


def _is_stopping() -> bool:
    return not (worker_state.should_stop is None and worker_state.should_terminate is None)


def _release_jobs_when_possible() -> None:
    """Keep trying, since no other process frees a living worker's jobs before their lease ends."""
    while not _is_stopping():
        connection.close()
        time.sleep(0.5)
        housekeeping.remove_abandoned_folders()
        with suppress(OperationalError, InterfaceError, OSError):
            return queue.free_own()


@app.task(name="pvportal.requeue")
def requeue() -> None:
    """Free the jobs of dead workers, and wake workers again in case a message was lost."""
    # Files first: on a full disk they make the room that the database needs.
    housekeeping.remove_abandoned_folders()
    Heartbeat.beat("worker")
    queue.free_abandoned()
    _wake_for_ready_jobs()


@app.task(name="pvportal.tidy")
def tidy() -> None:
    housekeeping.clean_up()
    purging.start_due()
    broker.forget_delivered_messages()


@app.task(name="pvportal.scan_folders")
def scan_folders() -> None:
    folders.scan_all()


@app.task(name="pvportal.check_alerts")
def check_alerts() -> None:
    """Apply what depends on the clock: ended snoozes, silent modules and overdue comparisons."""
    handling.end_snoozes()
    raising.update_by_the_clock()
    for plant_id in {*rework.stalled_plants(), *rechecks.overdue_plants()}:
        queue.request(Kind.COMPARE, [plant_id], plant_id)


@app.task(name="pvportal.send_mail")
def send_mail() -> None:
    sending.send_due()


@app.task(name="pvportal.post_webhooks")
def post_webhooks() -> None:
    posting.post_due()


def _wake_for_ready_jobs() -> None:
    for lane in Lane.values:
        # Two messages for a backlog, so that it spreads over all idle workers.
        for _ in queue.ready([lane]).values("id")[:2]:
            broker.wake(lane)
