"""The health check and the Prometheus metrics."""

import logging
from collections.abc import Iterator
from datetime import datetime

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from pvportal import environment
from pvportal.supervision import vitals

log = logging.getLogger(__name__)

# The health check is public, so it must not repeat the driver's message, which names hosts and users.
_CAUSES = {
    "Connection refused": "it refuses the connection",
    "timeout": "connecting timed out",
    "authentication failed": "it refuses the password",
    "starting up": "it is starting",
    "shutting down": "it is shutting down",
    "too many": "it has no connection to spare",
    "not currently accepting": "it accepts no connections",
    "does not exist": "it, its user or a table is missing",
    "no such table": "a table is missing",
    "locked": "it is locked",
    "unable to open": "its file cannot be opened",
    "malformed": "its file is damaged",
}


def _text(text: str, status: int = 200) -> HttpResponse:
    return HttpResponse(f"{text}\n", "text/plain; charset=utf-8", status=status)


@login_not_required
@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    """Answer 200 if the database works. With `?strict`, background work must be getting done too."""
    try:
        silence = _describe_silence()
        fault = (vitals.why_work_stalls() or silence) if "strict" in request.GET else None
    except Error as error:
        log.error("The database does not answer: %s", error)
        cause = next(
            (cause for words, cause in _CAUSES.items() if words in str(error)), "see the portal's log"
        )
        return _text(f"The database does not answer: {cause}.", 503)
    return _text(fault, 503) if fault else _text("ok")


def _describe_silence() -> str | None:
    silent = " or the ".join(beat.name for beat in vitals.process_heartbeats() if not beat.recent)
    return f"No heartbeat in {vitals.HEARTBEAT_TIMEOUT.seconds} s from the {silent}." if silent else None


@login_not_required
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    token, sent = settings.METRICS_TOKEN, request.headers.get("Authorization", "")
    # The token comes first: it needs no database.
    if not (token and constant_time_compare(sent, f"Bearer {token}")) and not request.user.is_superuser:
        refusal = _text("Send PVPORTAL_METRICS_TOKEN as a bearer token, or sign in as an administrator.", 401)
        refusal["WWW-Authenticate"] = "Bearer"
        return refusal
    registry, gauges = CollectorRegistry(), {}
    for name, labels, value in _samples():
        if name not in gauges:
            gauges[name] = Gauge(f"pvportal_{name}", _METRIC_HELP[name], list(labels), registry=registry)
        (gauges[name].labels(**labels) if labels else gauges[name]).set(value)
    return HttpResponse(generate_latest(registry), "text/plain; version=0.0.4; charset=utf-8")


_METRIC_HELP = {
    "info": "The release.",
    "disk_free_bytes": "Free space in the data folder.",
    "database_up": "1 if the database answers; without it, the figures that it holds are left out.",
    "heartbeat_timestamp_seconds": "When a process of this kind last showed that it works; 0 if never.",
    "backup_timestamp_seconds": "When the last backup was finished; 0 if never.",
    "jobs": "Jobs that wait, run, or have failed for good.",
    "oldest_job_wait_seconds": "How long the oldest waiting job has been due.",
    "outbox_messages": "Mail that waits for its first try or for another, or was refused for good.",
    "oldest_message_wait_seconds": "How long the oldest waiting mail has been due.",
}
Sample = tuple[str, dict[str, str], float]


def _samples() -> Iterator[Sample]:
    yield "info", {"release": environment.release()}, 1
    yield "disk_free_bytes", {}, vitals.free_bytes()
    try:
        yield from [*_database_samples(), ("database_up", {}, 1)]
    except Error:
        yield "database_up", {}, 0


def _database_samples() -> Iterator[Sample]:
    for heartbeat in vitals.process_heartbeats():
        yield "heartbeat_timestamp_seconds", {"process": heartbeat.name}, _timestamp(heartbeat.last)
    yield "backup_timestamp_seconds", {}, _timestamp(vitals.last_heartbeat("backup").last)
    for jobs in vitals.backlog():
        for state in ("waiting", "running", "failed"):
            yield "jobs", {"kind": jobs.kind, "state": state}, getattr(jobs, state)
        yield "oldest_job_wait_seconds", {"kind": jobs.kind}, _seconds_since(jobs.oldest)
    outbox = vitals.outbox()
    for state in ("waiting", "retrying", "refused"):
        yield "outbox_messages", {"state": state}, getattr(outbox, state)
    yield "oldest_message_wait_seconds", {}, _seconds_since(outbox.oldest)


def _timestamp(time: datetime | None) -> float:
    return time.timestamp() if time else 0


def _seconds_since(time: datetime | None) -> float:
    return max(0, (timezone.now() - time).total_seconds()) if time else 0
