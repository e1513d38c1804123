"""Attaches the photos and PDFs that came among an upload's sweeps to the strings that they name."""

from collections.abc import Collection
from pathlib import PurePosixPath

from django.core.exceptions import ValidationError
from django.db.models import F

from pvportal.attachments import keeping, naming, pictures
from pvportal.jobs import lanes
from pvportal.jobs.runner import is_disk_full
from pvportal.readers import ReadError
from pvportal.readers.files import archives, strays
from pvportal.sweeps.models import Remark, Upload
from pvportal.uploads import intake, originals
from pvportal.uploads.text import storable

_ENDINGS = {".heic", *(ending for _, endings in pictures.TYPES.values() for ending in endings)}
_OF_CAMERAS = {".heic", *pictures.TYPES["image/jpeg"][1], *pictures.TYPES["image/tiff"][1]}
_ADVICE = "not named after one known string. To keep it, open the string and add it under Photos"


def attach(upload: Upload) -> None:
    """Attach what reading has skipped, and put the outcome in each file's remark."""
    skipped = upload.remarks.filter(kind=Remark.Kind.SKIPPED)
    remarks = {remark.file: remark.id for remark in skipped if _may_be_attached(remark.file)}
    # Of very many skipped files, only the first have a remark.
    upload.refresh_from_db(fields=["skipped"])
    if not remarks and upload.skipped <= len(skipped):
        return
    names = naming.Names(naming.names_in(upload.plant))
    sources = [originals.as_source(original) for original in upload.originals.all()]
    with archives.listed(sources, intake.read_options(upload)) as listed:
        files = [each for each in listed if isinstance(each, archives.File)]
        tables = {_without_ending(file) for file in files if file.suffix in strays.TABLES - {".zip"}}
        for file in files:
            lanes.checkpoint()
            if not (_may_be_attached(file.name) and strays.judged_by_name(file)):
                continue
            kind, text = _outcome(upload, file, names, tables)
            if remark_id := remarks.get(storable(file.name)):
                upload.remarks.filter(id=remark_id).update(kind=kind, text=text)
            if kind != Remark.Kind.SKIPPED:
                Upload.objects.filter(id=upload.id).update(skipped=F("skipped") - 1)


def _may_be_attached(name: str) -> bool:
    path = PurePosixPath(name)
    return path.suffix.lower() in _ENDINGS and not any(part.startswith(".") for part in path.parts)


def _without_ending(file: archives.File) -> str:
    return file.name.rpartition(".")[0].casefold()


def _outcome(
    upload: Upload, file: archives.File, names: naming.Names, tables: Collection[str]
) -> tuple[str, str]:
    """Attach the file if it should be. Return the kind and the text of its remark."""
    if file.suffix not in _OF_CAMERAS and _without_ending(file) in tables:
        return Remark.Kind.SKIPPED, "taken as the tracer's own plot of the file with the same name"
    module_id = names.module_of(file.name)
    module = upload.plant.modules.filter(id=module_id).first() if module_id else None
    if module is None:
        return Remark.Kind.SKIPPED, f"{'a PDF' if file.suffix == '.pdf' else 'a picture'}, {_ADVICE}"
    try:
        with file.open() as stream:
            keeping.attach(module, file.name, stream, upload.by, upload=upload)
    except ValidationError as error:
        return Remark.Kind.SKIPPED, f"not attached to {module}. {error.message}"
    except (ReadError, *archives.BROKEN) as error:
        if is_disk_full(error):
            raise
        return Remark.Kind.SKIPPED, f"not attached to {module}: {archives.failure(file.name, error).cause}"
    return Remark.Kind.NOTICE, f"attached to {module}, under Photos"
