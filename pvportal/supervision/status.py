"""The administrators' status page."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib import messages
from django.db import connection, transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from pvportal import environment
from pvportal.jobs import demo_progress, queue
from pvportal.jobs.models import Job, Kind
from pvportal.pipeline.titles import job_titles
from pvportal.plants.access import administrator_view
from pvportal.plants.models import AuditEntry, Module, Plant
from pvportal.supervision import vitals
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake
from pvportal.web import tables

_SUBJECTS: dict[str, Any] = {Kind.READ: Upload, Kind.REFRESH: Module}


@administrator_view
def status(request: HttpRequest) -> HttpResponse:
    jobs_with_errors = Job.objects.exclude(error="", failed=False).order_by("-failed", "id")
    columns = ("kind", "plant_id", "subject", "failed", "attempts", "error")
    headings = ("Job", "Plant", "Subject", "Failed for good", "Tries", "Cause")
    if download := tables.export(
        request, "jobs", headings, jobs_with_errors.values_list(*columns).iterator()
    ):
        return download  # type: ignore[return-value]
    page, backlog = tables.page_of(request, jobs_with_errors), vitals.backlog()
    context = {
        "heartbeats": vitals.process_heartbeats(),
        "stall": vitals.why_work_stalls(),
        "backlog": backlog,
        "waiting": sum(jobs.waiting for jobs in backlog),
        "failed": sum(jobs.failed for jobs in backlog),
        "outbox": vitals.outbox(),
        "page": page,
        "jobs_with_errors": _described(list(page)),
        "backup": vitals.last_heartbeat("backup").last,
        "free_bytes": vitals.free_bytes(),
        "data_dir": settings.DATA_DIR,
        "release": environment.release(),
        "database": connection.display_name,
        "redis": bool(settings.REDIS_URL),
    }
    return render(request, "supervision/status.html", context)


def compiling(request: HttpRequest) -> HttpResponse:
    """Render the note that the portal is being prepared. Pages poll this until it is empty."""
    progress, shown = demo_progress.read(), request.GET.get("ready")
    page = urlsplit(request.headers.get("HX-Current-URL", "")).path
    # Any other page may hold a form that is half filled in.
    if shown and shown != str(progress and progress.ready) and page == reverse("fleet"):
        return HttpResponseClientRefresh()
    return render(request, "supervision/compiling.html")


def _described(jobs: Sequence[Job]) -> list[tuple[Job, str, Plant | None, Any]]:
    """Each job with its title, its plant, and its upload or module if it has one."""
    plants = Plant.objects.in_bulk({job.plant_id for job in jobs})
    subjects = {
        kind: model.objects.in_bulk([job.subject for job in jobs if job.kind == kind])
        for kind, model in _SUBJECTS.items()
    }
    return [
        (job, job_titles()[job.kind], plants.get(job.plant_id), subjects.get(job.kind, {}).get(job.subject))
        for job in jobs
    ]


@administrator_view
@require_POST
def retry(request: HttpRequest) -> HttpResponse:
    """Retry the job that the form names, or else all failed jobs."""
    jobs = Job.objects.filter(failed=True)
    if chosen := request.POST.get("job"):
        jobs = jobs.filter(id=int(chosen)) if chosen.isdecimal() and len(chosen) < 19 else jobs.none()
    count = _requeue(jobs, request.user)
    messages.success(request, f"{count:,} job{pluralize(count)} will be tried again.")
    return redirect("status")


@transaction.atomic
def _requeue(jobs: QuerySet[Job], by: object) -> int:
    failed = list(jobs.select_for_update().order_by("id"))
    # A failed upload must be set to reading again, or its job would find nothing to do.
    uploads = Upload.objects.filter(id__in=jobs.filter(kind=Kind.READ).values("subject"))
    for upload in uploads.filter(state=Upload.State.FAILED):
        with suppress(intake.UploadError):
            intake.read_again(upload, by, {})
    groups: dict[tuple[int, str, str], list[int]] = {}
    for job in failed:
        groups.setdefault((job.plant_id, job.kind, job.lane), []).append(job.subject)
    for (plant_id, kind, lane), subjects in groups.items():
        queue.request(kind, subjects, plant_id, lane)
    for plant in Plant.objects.filter(id__in={job.plant_id for job in failed}):
        AuditEntry.record(plant, by, "Had failed jobs tried again")
    return len(failed)
