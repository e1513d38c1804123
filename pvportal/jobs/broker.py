"""The Celery app. Its messages only wake workers: what is to be done lives in the database."""

import logging
import os

from celery import Celery
from django.conf import settings
from kombu import Queue
from kombu.transport import TRANSPORT_ALIASES

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pvportal.settings")
log = logging.getLogger(__name__)

WORK_TASK = "pvportal.work"
QUEUES = ("quick", "bulk")

app = Celery("pvportal", include=["pvportal.pipeline.tasks"])
app.conf.update(
    task_queues=[Queue(name, routing_key=name) for name in QUEUES],
    task_default_queue="quick",
    task_ignore_result=True,
    # A wake-up that cannot be sent is made up for by the scheduler, so nobody waits for a dead broker.
    task_publish_retry=False,
    broker_connection_timeout=2,
    broker_connection_max_retries=None,
    broker_connection_retry_on_startup=True,
    worker_prefetch_multiplier=1,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
    beat_scheduler="pvportal.pipeline.schedule:Scheduler",
)
if settings.REDIS_URL:
    # Without the second limit, a server that accepts and then stalls would hold a process for good.
    _limits = {"socket_connect_timeout": 2, "socket_timeout": 5}
    app.conf.update(broker_url=settings.REDIS_URL, broker_transport_options=_limits)
else:
    from pvportal.jobs import embedded_broker

    TRANSPORT_ALIASES["embedded"] = "pvportal.jobs.embedded_broker:Transport"
    # The path stays out of the URL, where kombu and SQLAlchemy give %, ? and ; meanings of their own.
    app.conf.update(
        broker_url="embedded+sqlite:///embedded",
        broker_transport_options={"creator": embedded_broker.connect},
    )


def wake(lane: str) -> None:
    """Send a message that wakes a worker. This may block, so web requests use `waking` instead."""
    try:
        with app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            app.send_task(WORK_TASK, args=[lane], queue=lane, expires=60, connection=connection)
    except Exception as error:
        log.warning("The broker is out of reach (%s); the work is recorded and will be picked up.", error)


def reset_embedded_broker() -> None:
    """Start from an empty file, and create its tables before several processes race to."""
    if settings.REDIS_URL:
        return
    embedded_broker.reset()
    with app.connection_for_write() as connection:
        for name in QUEUES:
            connection.default_channel.queue_declare(name)


def forget_delivered_messages() -> None:
    if not settings.REDIS_URL:
        embedded_broker.forget_delivered_messages()
