"""Takes files from the browser. A large folder comes in several requests, which make one upload."""

import io
import json
import re
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import TooManyFilesSent
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.views.decorators.csrf import csrf_exempt, csrf_protect
from django.views.decorators.http import require_POST

from pvportal.jobs.runner import is_disk_full
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, Plant, Role
from pvportal.readers import Source, file_time
from pvportal.submissions.once import earlier_reply
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake, originals


class UploadForm(forms.Form):
    module_type: "forms.ModelChoiceField[Any]" = forms.ModelChoiceField(
        None, required=False, label="Type of new modules", empty_label="The type that the files name, if any"
    )
    # Set by the page's script: which upload a request is part of, and whether more of it follows.
    batch = forms.UUIDField(required=False)
    more = forms.BooleanField(required=False)

    def __init__(self, plant: Plant, *args: Any) -> None:
        super().__init__(*args)
        self.fields["module_type"].queryset = plant.module_types.all()  # type: ignore[attr-defined]


# The CSRF check reads the body. It runs inside, so that a disk filling meanwhile gets a plain answer.
@csrf_exempt
@plant_view(Role.OPERATOR)
@require_POST
def receive(request: HttpRequest, plant: Plant) -> HttpResponse:
    try:
        intake.check_limits(0, int(request.headers.get("Content-Length") or 0))
        return earlier_reply(request) or _store(request, plant)
    except TooManyFilesSent:
        cause = f"Send at most {settings.DATA_UPLOAD_MAX_NUMBER_FILES} files at a time, or a ZIP of them."
    except intake.UploadError as error:
        cause = str(error)
    except OSError as error:
        if not is_disk_full(error):
            raise
        cause = str(intake.DiskFull())
        _remove_partial_files(request)
    if _from_script(request):
        return JsonResponse({"error": cause})
    messages.error(request, cause)
    return redirect("uploads", plant.id)


def _remove_partial_files(request: HttpRequest) -> None:
    """Django would keep them, and the disk full, until its next garbage collection."""
    for handler in request.upload_handlers:
        with suppress(OSError):
            handler.upload_interrupted()


def _from_script(request: HttpRequest) -> bool:
    return request.headers.get("Accept") == "application/json"


@csrf_protect
def _store(request: HttpRequest, plant: Plant) -> HttpResponse:
    form = UploadForm(plant, request.POST)
    if not form.is_valid():
        raise intake.UploadError("That module type no longer exists. Reload the page.")
    sent = request.FILES.getlist("files")
    # A browser gives a file's name alone; the script adds its place in the folder that was dropped.
    paths = request.POST.getlist("paths")
    names = paths if len(paths) == len(sent) else [file.name or "" for file in sent]
    # The files' own times, in ms, come as one field: a request may have only so many.
    times = [int(each) / 1000 for each in re.findall(r"-?[0-9]{1,16}", request.POST.get("modified", ""))]
    times = times if len(times) == len(sent) else [0] * len(sent)
    files = intake.keep_files(list(map(source_of, sent, names, map(file_time, times))))
    if batch := form.cleaned_data["batch"]:
        manifest = Path(settings.FILE_UPLOAD_TEMP_DIR, f"batch-{plant.id}-{request.user.pk}-{batch}")
        with manifest.open("a") as lines:
            lines.writelines(json.dumps(asdict(file)) + "\n" for file in files)
        if form.cleaned_data["more"]:
            return JsonResponse({})
        files = [originals.Kept(**json.loads(line)) for line in manifest.read_text().splitlines()]
        manifest.unlink()
    upload = intake.accept(
        plant, files, Upload.Channel.BROWSER, request.user, form.cleaned_data["module_type"]
    )
    AuditEntry.record(plant, request.user, f"Uploaded “{upload}”")
    return JsonResponse({"url": upload.get_absolute_url()}) if _from_script(request) else redirect(upload)


def source_of(file: Any, name: str, modified: datetime | None = None) -> Source:
    """A reader may open and close a source many times, but an uploaded file can be closed only once."""

    def reopen() -> BinaryIO:
        if hasattr(file, "temporary_file_path"):
            return Path(file.temporary_file_path()).open("rb")
        return io.BytesIO(file.open().read())

    parts = [part for part in name.replace("\\", "/").split("/") if part not in ("", ".", "..")]
    return Source("/".join(parts)[-1000:], file.size, reopen, modified)
