from datetime import date
from typing import Any

from django.contrib import messages
from django.db.models import Case, Count, Max, Min, Q, When
from django.http import FileResponse, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from pvportal import evidence
from pvportal.dashboard.uploading import progress
from pvportal.dashboard.uploading.preview import preview_of
from pvportal.dashboard.uploading.receiving import UploadForm
from pvportal.dashboard.uploading.screen import Screen
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.readers import LIMITS
from pvportal.sweeps.models import Fit, ModuleQuestion, Original, Remark, Sweep, Upload
from pvportal.uploads import intake, originals
from pvportal.uploads.importing import MOST_REMARKS
from pvportal.uploads.settling import accepting, dates
from pvportal.visits import listing
from pvportal.web import tables

_LIST_COLUMNS = {
    "Time": "created",
    "Files": "title",
    "By": "by",
    "Through": "channel",
    "State": "state",
    "Stored": "stored",
    "Duplicate": "duplicates",
    "Refused": "refused",
    "Files not read": "unreadable_files",
}
_GRAVEST_FIRST = Case(*(When(kind=kind, then=rank) for rank, kind in enumerate(Remark.Kind.values)))
_FILES_LISTED = 20


@plant_view()
def upload_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    listed = plant.uploads.defer("exclusions")
    rows = listed.values_list(*_LIST_COLUMNS.values()).iterator()
    if download := tables.export(request, f"{plant} uploads", list(_LIST_COLUMNS), rows):
        return download
    page = tables.page_of(request, listed)
    asking = set(
        ModuleQuestion.objects.filter(ModuleQuestion.OPEN, module__plant=plant).values_list(
            "upload", flat=True
        )
    )
    for upload in page:
        upload.is_open = upload.id in asking or bool(accepting.open_questions(upload))
    context = {
        "page": page,
        "form": UploadForm(plant),
        "types": list(plant.module_types.all()[:2]),
        "limits": LIMITS,
    }
    return render(request, "uploading/list.html", context)


@plant_view()
def upload_detail(request: HttpRequest, plant: Plant, upload_id: int) -> HttpResponseBase:
    upload = get_object_or_404(plant.uploads, id=upload_id)
    phase = intake.phase(upload)
    # Questions need not wait for fits, which their answers will change.
    is_open = not upload.busy and accepting.is_open(upload)
    if upload.busy or (phase == "fitting" and not is_open):
        working = {"upload": upload, **progress.context(upload, phase), **_preview(upload)}
        return render(request, "uploading/detail.html", working)
    last_day = _last_day(upload)
    visit = None if is_open else _visit_address(plant, last_day)
    future = last_day if last_day and dates.is_future(last_day) else None
    # What could not be read, or looks wrong, must be seen first.
    doubt = upload.refused or upload.unreadable_files or future
    onward = visit if "settled" in request.GET and not doubt else None
    if request.htmx:  # type: ignore[attr-defined]
        return HttpResponseClientRedirect(onward) if onward else HttpResponse(headers={"HX-Refresh": "true"})
    if onward:
        return redirect(onward)
    remarks = upload.remarks.order_by(_GRAVEST_FIRST, "id")
    rows = ((r.get_kind_display(), r.file, r.line, r.text) for r in remarks.iterator())
    if download := tables.export(request, f"upload {upload.id}", ("What", "File", "Line", "Cause"), rows):
        return download
    fits = Fit.objects.filter(sweep__original__upload=upload)
    context = {
        "upload": upload,
        "page": tables.page_of(request, remarks),
        "cut_short": max(upload.refused, upload.unreadable_files, upload.skipped) > MOST_REMARKS,
        "screen": screen.context() if (screen := Screen(upload)) else None,
        "open": is_open,
        "visit": visit,
        "future": future,
        **fits.aggregate(fitted=Count("pk"), usable_fits=Count("pk", filter=Q(usable=True))),
        "not_counting": _refusals(fits),
        "unclear_file": remarks.filter(kind=Remark.Kind.UNREADABLE, line__isnull=False).first(),
        "untyped": plant.modules.filter(module_type=None).exists(),
        "originals": upload.originals.all()[:_FILES_LISTED],
        "more_originals": max(0, upload.originals.count() - _FILES_LISTED),
        **_preview(upload),
    }
    return render(request, "uploading/detail.html", context)


def _last_day(upload: Upload) -> date | None:
    last = Sweep.objects.filter(original__upload=upload).aggregate(time=Max("time"))["time"]
    return last.astimezone(upload.plant.zone).date() if last else None


def _visit_address(plant: Plant, day: date | None) -> str | None:
    """The visit of that day, unless it is of one string alone."""
    visit = listing.visit_on(plant, day) if day else None
    return visit.get_absolute_url() if visit and visit.strings > 1 else None


def _preview(upload: Upload) -> dict[str, Any]:
    """The first usable sweep, if there is one yet: a logger's day starts in the dark."""
    sweeps = Sweep.objects.filter(original__upload=upload).select_related("module__module_type", "original")
    ordered = sweeps.order_by("original_id", "id")
    sweep = (None if upload.busy else ordered.filter(fit__usable=True).first()) or ordered.first()
    contents = _contents(upload, has_sweeps=sweep is not None)
    if sweep is None:
        return contents
    curve = sweep.curve
    return {**contents, "sweep": sweep, "curve": curve, "preview": preview_of(curve.voltage, curve.current)}


def _contents(upload: Upload, has_sweeps: bool) -> dict[str, Any]:
    """Name what the upload's counts are of, in the plural."""
    kinds = [k for k in evidence.kinds() if k.model._default_manager.filter(original__upload=upload).exists()]
    names = ["sweeps"] * has_sweeps + ["readings" if kind.importer else kind.title for kind in kinds]
    return {"counted": names[0] if len(names) == 1 else "measurements"}


def _refusals(fits: Any) -> list[dict[str, Any]]:
    groups = list(
        fits.exclude(refusal="").values("refusal").annotate(n=Count("pk"), first=Min("pk")).order_by("-n")
    )
    reasons = dict(
        Fit.objects.filter(pk__in=[group["first"] for group in groups]).values_list("pk", "reason")
    )
    return [{**group, "reason": reasons.get(group["first"])} for group in groups]


@plant_view()
@require_POST
def undo(request: HttpRequest, plant: Plant, upload_id: int) -> HttpResponse:
    upload = get_object_or_404(plant.uploads, id=upload_id)
    try:
        intake.undo(upload, request.user)
    except intake.UploadError as error:
        messages.error(request, str(error))
    return redirect(upload)


@plant_view()
def original(request: HttpRequest, plant: Plant, original_id: int) -> HttpResponseBase:
    kept = get_object_or_404(Original, id=original_id, upload__plant=plant)
    # Given the stream itself, a server would send the compressed bytes, or seek through them for the size.
    response = FileResponse(originals.chunks(kept), content_type="application/octet-stream")
    name = "".join(filter(str.isprintable, kept.name.rpartition("/")[2]))
    response["Content-Disposition"] = content_disposition_header(True, name) or "attachment"
    response["Content-Length"] = kept.size
    return response
