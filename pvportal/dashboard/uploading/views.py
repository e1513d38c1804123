from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Case, Count, Min, Q, When
from django.http import FileResponse, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_POST

from pvportal.dashboard.uploading import progress
from pvportal.dashboard.uploading.preview import preview_of
from pvportal.dashboard.uploading.receiving import UploadForm
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.sweeps import originals, uploads
from pvportal.sweeps.importing import MOST_REMARKS
from pvportal.sweeps.models import Fit, Original, Remark, Sweep, Upload
from pvportal.tracers import LIMITS, Question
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
_NAMES_OFFERED = 1000


class AnswersForm(forms.Form):
    def __init__(self, upload: Upload, *args: Any) -> None:
        super().__init__(*args)
        self.questions = {f"q{number}": question for number, question in enumerate(uploads.questions(upload))}
        given = uploads.read_options(upload).answers
        self.unanswered = 0
        for name, question in self.questions.items():
            answer = given.get(question.layout, {}).get(question.key)
            self.unanswered += not answer
            self.fields[name] = _field_for(question, answer)

    def answers(self) -> dict[Question, str]:
        """Emptying a time or a name takes it back. A remembered answer is forgotten in the settings."""
        return {
            question: self.cleaned_data[name]
            for name, question in self.questions.items()
            if self.cleaned_data[name] or (self[name].initial and not question.remember)
        }


def _field_for(question: Question, answer: str | None) -> forms.Field:
    common: dict[str, Any] = {
        "label": question.text,
        "required": False,
        "initial": answer,
        "help_text": "Remembered for files laid out like these." if question.remember else "",
    }
    if not question.choices:
        offered = {"list": "module-names"} if question.key == "module" else {}
        return forms.CharField(max_length=200, widget=forms.TextInput(offered), **common)
    if len(question.choices) > 5:
        return forms.ChoiceField(choices=[("", "Choose…"), *question.choices], **common)
    return forms.ChoiceField(choices=question.choices, widget=forms.RadioSelect, **common)


@plant_view()
def upload_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    listed = plant.uploads.defer("exclusions")
    rows = listed.values_list(*_LIST_COLUMNS.values()).iterator()
    if download := tables.export(request, f"{plant} uploads", list(_LIST_COLUMNS), rows):
        return download
    context = {
        "page": tables.page_of(request, listed),
        "form": UploadForm(plant),
        "types": list(plant.module_types.all()[:2]),
        "limits": LIMITS,
    }
    return render(request, "uploading/list.html", context)


@plant_view()
def upload_detail(request: HttpRequest, plant: Plant, upload_id: int) -> HttpResponseBase:
    upload = get_object_or_404(plant.uploads, id=upload_id)
    phase = uploads.phase(upload)
    if phase in (*Upload.BUSY, "fitting"):
        working = {"upload": upload, **progress.context(upload, phase), **_preview(upload)}
        return render(request, "uploading/detail.html", working)
    if request.htmx:  # type: ignore[attr-defined]
        return HttpResponse(headers={"HX-Refresh": "true"})
    remarks = upload.remarks.order_by(_GRAVEST_FIRST, "id")
    rows = ((r.get_kind_display(), r.file, r.line, r.text) for r in remarks.iterator())
    if download := tables.export(request, f"upload {upload.id}", ("What", "File", "Line", "Cause"), rows):
        return download
    fits = Fit.objects.filter(sweep__original__upload=upload)
    context = {
        "upload": upload,
        "page": tables.page_of(request, remarks),
        "cut_short": max(upload.refused, upload.unreadable_files, upload.skipped) > MOST_REMARKS,
        "answers": AnswersForm(upload),
        **fits.aggregate(fitted=Count("pk"), counting=Count("pk", filter=Q(usable=True))),
        "module_names": plant.modules.order_by("name").values_list("name", flat=True)[:_NAMES_OFFERED],
        "not_counting": _refusals(fits),
        "unclear_file": remarks.filter(kind=Remark.Kind.UNREADABLE, line__isnull=False).first(),
        "untyped": plant.modules.filter(module_type=None).exists(),
        "originals": upload.originals.all()[:_FILES_LISTED],
        "more_originals": max(0, upload.originals.count() - _FILES_LISTED),
        **_preview(upload),
    }
    return render(request, "uploading/detail.html", context)


def _preview(upload: Upload) -> dict[str, Any]:
    """The first sweep that counts, if there is one yet: a logger's day starts in the dark."""
    sweeps = Sweep.objects.filter(original__upload=upload).select_related("module__module_type", "original")
    ordered = sweeps.order_by("original_id", "id")
    sweep = (None if upload.busy else ordered.filter(fit__usable=True).first()) or ordered.first()
    if sweep is None:
        return {}
    curve = sweep.curve
    return {"sweep": sweep, "curve": curve, "preview": preview_of(curve.voltage, curve.current)}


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
def read_again(request: HttpRequest, plant: Plant, upload_id: int) -> HttpResponse:
    upload = get_object_or_404(plant.uploads, id=upload_id)
    form = AnswersForm(upload, request.POST)
    try:
        if not form.is_valid():
            raise uploads.UploadError("The questions have changed since the page was loaded. Answer again.")
        uploads.read_again(upload, request.user, form.answers())
    except uploads.UploadError as error:
        messages.error(request, str(error))
    return redirect(upload)


@plant_view()
@require_POST
def undo(request: HttpRequest, plant: Plant, upload_id: int) -> HttpResponse:
    upload = get_object_or_404(plant.uploads, id=upload_id)
    try:
        uploads.undo(upload, request.user)
    except uploads.UploadError as error:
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
