"""Routes that accept uploads and report their status."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

from django.shortcuts import get_object_or_404
from ninja import File, Form, Path, Query, Router, Status, UploadedFile
from pydantic import BaseModel, Field

from pvportal.api import posted, receipts
from pvportal.api.authentication import Request
from pvportal.api.errors import Refused, responses
from pvportal.api.paging import Page, Paging, page
from pvportal.api.values import Name
from pvportal.plants.models import ModuleType, Plant
from pvportal.readers import ANY_LAYOUT, Source
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake, originals
from pvportal.uploads.settling import summary

router = Router(tags=["Uploads"])

Answer = Annotated[Name, Field(pattern=r"^[^=]+=.+$")]


class OpenQuestion(BaseModel):
    key: str
    text: str
    choices: list[str] = Field(description="Empty if any text will do.")


class UploadStatus(BaseModel):
    id: int
    title: str
    created: datetime
    state: str = Field(description="reading, fitting, read, failed, undoing or undone.")
    finished: bool = Field(description="The counts are final and the verdicts up to date.")
    stored: int
    duplicates: int = Field(description="Sweeps whose module, time and points were there already.")
    refused: int = Field(description="Sweeps that could not be read; the remarks say why.")
    unreadable_files: int
    skipped: int = Field(description="Files that hold no sweeps.")
    questions: list[OpenQuestion] = Field(description="What the files leave open.")


class UploadRemark(BaseModel, from_attributes=True):
    kind: str = Field(description="unreadable, refused, notice or skipped.")
    file: str
    line: int | None
    text: str


class UploadPage(Page):
    items: list[UploadStatus]


class RemarkPage(Page):
    items: list[UploadRemark]


_POSTED = responses({202: UploadStatus, 200: UploadStatus}, 400, 403, 413, 507)


def _status(upload: Upload) -> UploadStatus:
    state = intake.phase(upload)
    questions = [
        OpenQuestion(key=asked.key, text=asked.text, choices=[answer for answer, _ in asked.choices])
        for asked in summary.summed_up(upload)
    ]
    finished = state not in (*Upload.BUSY, "fitting")
    return UploadStatus(**{**vars(upload), "state": state, "finished": finished, "questions": questions})


def _module_type(plant: Plant, name: str | None) -> ModuleType | None:
    found = plant.module_types.filter(name=name).first() if name else None
    if name and not found:
        known = ", ".join(f"“{kind}”" for kind in plant.module_types.all()[:20]) or "none"
        raise Refused(422, f"The plant has no module type “{name}”. It has: {known}.")
    return found


def _source(file: Any) -> Source:
    return Source(file.name, file.size, lambda: file.file)


def _accept(
    request: Request, sources: Sequence[Source], kind: ModuleType | None, answers: intake.Answers
) -> Status[UploadStatus]:
    files = intake.keep_files(sources)
    try:
        upload, is_new = receipts.accept_once(request.auth, files, kind, answers)
    finally:
        originals.discard(files)
    return Status(202 if is_new else 200, _status(upload))


@router.post("/sweeps/", response=_POSTED)
def post_sweeps(request: Request, plant_id: Path[int], batch: posted.NewSweeps) -> Any:
    """Store sweeps. 202: they are on the disk and will be fitted. 200: this very post was accepted before."""
    kind = _module_type(request.auth.plant, batch.module_type)
    return _accept(request, [posted.as_file(batch.sweeps)], kind, {})


@router.post("/uploads/", response=_POSTED)
def post_files(
    request: Request,
    plant_id: Path[int],
    files: File[list[UploadedFile]],
    module_type: Form[Name | None] = None,
    answer: Form[list[Answer]] = [],  # noqa: B006 - the default is copied for each request
) -> Any:
    """Store a tracer's files, or ZIPs of them. Each `answer` is KEY=VALUE, such as `series=20`.

    202: they are on the disk and will be read. 200: this very post was accepted before.
    """
    if mistaken := sorted({"answer", "module_type"} & request.FILES.keys()):
        raise Refused(422, f"{mistaken[0]}: Send it as a text field, not as a file.")
    kind = _module_type(request.auth.plant, module_type)
    try:
        intake.check_limits(len(files), sum(file.size or 0 for file in files))
    except intake.UploadError as error:
        raise Refused(413, str(error)) from None
    given = {key.strip(): value.strip() for key, _, value in (each.partition("=") for each in answer)}
    answers = {ANY_LAYOUT: given} if given else {}
    try:
        intake.check_answers(answers)
    except intake.UploadError as error:
        raise Refused(422, str(error)) from None
    return _accept(request, [_source(file) for file in files], kind, answers)


@router.get("/uploads/", response=responses({200: UploadPage}))
def list_uploads(request: Request, plant_id: Path[int], paging: Query[Paging]) -> Any:
    """Oldest first, whichever way they came."""
    return page(request.auth.plant.uploads.all(), paging, _status)


@router.get("/uploads/{int:upload_id}/", response=responses({200: UploadStatus}))
def get_upload(request: Request, plant_id: Path[int], upload_id: int) -> Any:
    return _status(get_object_or_404(request.auth.plant.uploads, id=upload_id))


@router.get("/uploads/{int:upload_id}/remarks/", response=responses({200: RemarkPage}))
def list_remarks(request: Request, plant_id: Path[int], upload_id: int, paging: Query[Paging]) -> Any:
    """What could not be read, with file, line and cause."""
    upload = get_object_or_404(request.auth.plant.uploads, id=upload_id)
    return page(upload.remarks.all(), paging, UploadRemark.model_validate)
