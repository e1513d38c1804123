"""Accepts an upload, and asks for it to be undone or read again. The browser, API and commands share this."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

from django.conf import settings
from django.db import Error, transaction
from django.utils import timezone

from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.jobs.runner import is_disk_full
from pvportal.plants.models import AuditEntry, ModuleType, Plant
from pvportal.readers import (
    ANY_LAYOUT,
    LIMITS,
    DateSource,
    Proposal,
    Question,
    ReadOptions,
    Source,
    file_time,
)
from pvportal.sweeps.models import Original, Remark, RememberedAnswer, Upload
from pvportal.uploads import originals
from pvportal.uploads.text import storable

Answers = Mapping[str, Mapping[str, str]]

_QUICK_BYTES = 2**20
# The answers that the portal takes, beside those about the files.
STRING_KEYS = ("series", "parallel", "names", "same_moment")
MOST_IN_SERIES = 1000
DATASHEET_SUFFIXES = (".pan", ".json")


class UploadError(Exception):
    """Nothing was stored or changed. The message says why."""


class DiskFull(UploadError):
    def __init__(self) -> None:
        super().__init__(
            "The server's disk is full. Nothing of this upload was stored: free space and retry."
        )


def lane_for_size(size: int) -> Lane:
    return Lane.QUICK if size <= _QUICK_BYTES else Lane.BULK


def lane_of(upload: Upload) -> Lane:
    return lane_for_size(upload.size)


def check_limits(files: int, size: int) -> None:
    if files > LIMITS.files:
        raise UploadError(f"An upload may hold {LIMITS.files:,} files; this one has {files:,}. Split it.")
    if size > LIMITS.upload_bytes:
        limit = LIMITS.upload_bytes / 2**30
        raise UploadError(
            f"An upload may be {limit:g} GB; this one is {size / 2**30:.2f} GB. Zip or split it."
        )


def check_answers(answers: Answers) -> None:
    given = answers.get(ANY_LAYOUT, {})
    for key in ("series", "parallel"):
        count = given.get(key, "1")
        if not (count.isdecimal() and len(count) < 5 and 1 <= int(count) <= MOST_IN_SERIES):
            raise UploadError(f"The answer “{key}” must be a whole number from 1 to {MOST_IN_SERIES}.")
    if given.get("kind", "sweeps") not in ("operating", "sweeps"):
        raise UploadError("The answer “kind” must be “operating” or “sweeps”.")
    if given.get("names", "match") not in ("match", "new"):
        raise UploadError("The answer “names” must be “match” or “new”.")
    if given.get("same_moment", "one") not in ("one", "files", "order"):
        raise UploadError("The answer “same_moment” must be “one”, “files” or “order”.")


def keep_files(sources: Sequence[Source]) -> list[originals.Kept]:
    check_limits(len(sources), sum(source.size for source in sources))
    kept: list[originals.Kept] = []
    for source in sources:
        try:
            with source.open() as stream:
                kept.append(originals.keep(source.name, stream, source.modified))
        except OSError as error:
            originals.discard(kept)
            if is_disk_full(error):
                raise DiskFull from error
            raise UploadError(f"{source.name} could not be stored: {error.strerror}.") from error
    return kept


def accept(
    plant: Plant,
    files: Sequence[originals.Kept],
    channel: str,
    by: object = "",
    module_type: ModuleType | None = None,
    answers: Answers | None = None,
) -> Upload:
    """Record the upload and its job together. From then on it cannot be lost."""
    if not files:
        raise UploadError("There is no file to upload.")
    size = sum(file.size for file in files)
    names = _distinct([storable(file.name) for file in files])
    first = min(names, key=lambda name: name.lower().endswith(DATASHEET_SUFFIXES))
    others = f" and {len(files) - 1:,} more" if len(files) > 1 else ""
    try:
        check_limits(len(files), size)
        if plant.archived:
            raise UploadError(f"The plant “{plant}” is archived. Bring it back to upload to it.")
        with transaction.atomic():
            upload = Upload.objects.create(
                plant=plant,
                title=first[-250:] + others,
                channel=channel,
                by=str(by),
                size=size,
                module_type=module_type,
                answers=answers or {},
            )
            Original.objects.bulk_create(
                Original(
                    upload=upload,
                    name=name,
                    sha256=f.sha256,
                    size=f.size,
                    compressed=f.compressed,
                    modified=file_time(f.modified or 0),
                )
                for name, f in zip(names, files, strict=True)
            )
            queue.request(Kind.READ, [upload.id], plant.id, lane_of(upload))
            originals.commit(files)
    except (Error, OSError) as error:
        if is_disk_full(error):
            raise DiskFull from error
        raise
    finally:
        originals.discard(files)
    return upload


def record_failure(plant: Plant, channel: str, faults: Sequence[tuple[str, str]]) -> None:
    """Record a failed upload for files that could not be stored, such as a watched folder's."""
    upload = plant.uploads.create(
        title=storable(faults[0][0])[-250:],
        channel=channel,
        state=Upload.State.FAILED,
        unreadable_files=len(faults),
    )
    Remark.objects.bulk_create(
        Remark(upload=upload, kind=Remark.Kind.UNREADABLE, file=storable(name), text=storable(cause))
        for name, cause in faults
    )
    queue.request(Kind.COMPARE, [plant.id], plant.id)


def _distinct(names: list[str]) -> list[str]:
    """Number the repeated file names, since a sweep finds its original by name."""
    taken: dict[str, None] = {}
    for name in names:
        path, copy = PurePosixPath(name or "file"), 1
        name = name or "file"
        while name in taken:
            copy += 1
            name = str(path.parent / f"{path.stem} ({copy}){path.suffix}")
        taken[name] = None
    return list(taken)


def read_options(upload: Upload) -> ReadOptions:
    """Combine the plant's remembered answers with the upload's own, which win."""
    answers: dict[str, dict[str, str]] = {}
    for layout, key, answer in upload.plant.remembered_answers.values_list("layout", "key", "answer"):
        answers.setdefault(layout, {})[key] = answer
    for layout, given in upload.answers.items():
        answers.setdefault(layout, {}).update(given)
    return ReadOptions(upload.plant.zone, answers, working_folder=settings.FILE_UPLOAD_TEMP_DIR)


def questions(upload: Upload) -> list[Question]:
    """Return the questions that reading has raised, answered or not."""
    return [_question(**asked) for asked in upload.questions]


def files_without_time(upload: Upload) -> set[str]:
    """Return the files whose date or time comes from their name or an answer, not their content."""
    return {asked["layout"].removeprefix("file:") for asked in upload.questions if asked["key"] == "time"}


def _question(choices: list[Any], proposal: list[str] | None = None, **rest: Any) -> Question:
    proposed = Proposal(proposal[0], DateSource(proposal[1])) if proposal else None
    return Question(**rest, choices=tuple(map(tuple, choices)), proposal=proposed)


def missing_file(uploads: Iterable[Upload]) -> str:
    """Say which file is missing, if any. A new reading deletes the measurements first."""
    for original in Original.objects.filter(upload__in=uploads).iterator():
        if not originals.path_of(original).exists():
            return f"The file “{original}” is missing from the data folder. Restore it from a backup."
    return ""


@transaction.atomic
def read_again(upload: Upload, by: object, answers: Mapping[Question, str]) -> None:
    if fault := missing_file([upload]):
        raise UploadError(fault)
    _begin(upload, Upload.State.READING)
    upload.refresh_from_db(fields=["answers", "dated"])
    for question, answer in answers.items():
        upload.answers.setdefault(question.layout, {})[question.key] = answer
        if not answer:
            upload.plant.remembered_answers.filter(layout=question.layout, key=question.key).delete()
        elif question.remember:
            RememberedAnswer.objects.update_or_create(
                plant=upload.plant,
                layout=question.layout,
                key=question.key,
                defaults={"question": question.text, "answer": answer},
            )
    if any(question.key == "time" for question in answers):
        upload.dated = timezone.now()
    upload.save(update_fields=["answers", "dated"])
    AuditEntry.record(upload.plant, by, f"Had the upload “{upload}” read again")


@transaction.atomic
def undo(upload: Upload, by: object) -> None:
    """Remove the upload's sweeps. Its files stay, so it can be read again."""
    _begin(upload, Upload.State.UNDOING)
    AuditEntry.record(upload.plant, by, f"Undid the upload “{upload}”")


def _begin(upload: Upload, state: str) -> None:
    if (
        not Upload.objects.filter(id=upload.id)
        .exclude(state__in=Upload.BUSY)
        .update(state=state, clear_first=True)
    ):
        raise UploadError("This upload is still being worked on. Try again when that has finished.")
    upload.state, upload.clear_first = state, True
    queue.request(Kind.READ, [upload.id], upload.plant_id, lane_of(upload))


def phase(upload: Upload) -> str:
    """Return the upload's state, or `fitting` while it is read but its verdicts are out of date."""
    if upload.busy:
        return upload.state
    jobs = Job.objects.filter(plant_id=upload.plant_id, failed=False)
    if jobs.filter(kind=Kind.REFRESH, subject__in=upload.outdated.values("module_id")).exists():
        return "fitting"
    latest = not Upload.objects.filter(plant_id=upload.plant_id, id__gt=upload.id).exists()
    return "fitting" if latest and jobs.exclude(kind__in=(Kind.COLLECT, Kind.READ)).exists() else upload.state
