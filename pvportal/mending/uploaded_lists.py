"""Applies the module lists among an upload's files, and undoes them when the upload goes."""

from collections.abc import Callable
from typing import Any, BinaryIO, cast

from django.db import transaction
from django.db.models import F

from pvportal.alerts.locking import locked
from pvportal.mending import corrections, editing
from pvportal.mending.models import Correction
from pvportal.readers import A_MODULE_LIST, Source
from pvportal.readers.files import archives
from pvportal.sweeps.models import ModuleQuestion, Remark, Upload
from pvportal.uploads import intake, originals
from pvportal.uploads.text import storable

_MOST_NOTES = 200


def apply(upload: Upload) -> None:
    """Apply each list that reading has skipped, and put the outcome in its remarks.

    A list is applied only once: when the upload is read again, it must not overwrite later edits.
    """
    skipped = upload.remarks.filter(text=A_MODULE_LIST)
    names = set(skipped.values_list("file", flat=True))
    if not names or (applied := upload.applied_lists) is None:
        return
    if not applied and ModuleQuestion.objects.filter(ModuleQuestion.NAME_OPEN, upload=upload).exists():
        # Strings that a list has described could no longer be joined. The answer brings a new reading.
        skipped.update(text="a module list: it waits for the answer about the strings' names")
        return
    itself = Upload.objects.filter(id=upload.id)
    sources = [originals.as_source(original) for original in upload.originals.all()]
    with archives.listed(sources, intake.read_options(upload)) as listed:
        for file in (each for each in listed if isinstance(each, archives.File)):
            if (name := storable(file.name)) not in names:
                continue
            with transaction.atomic():
                if name not in applied:
                    source = Source(name, file.size, cast(Callable[[], BinaryIO], file.open))
                    applied[name] = _send(upload, source)
                count, _ = skipped.filter(file=name).delete()
                Remark.objects.bulk_create(
                    Remark(upload=upload, file=name, kind=Remark.Kind.NOTICE, line=line, text=text)
                    for line, text in applied[name]["notes"]
                )
                itself.update(applied_lists=applied, skipped=F("skipped") - count)


def _send(upload: Upload, source: Source) -> dict[str, Any]:
    edits = upload.plant.corrections.filter(kind=Correction.Kind.EDIT).values_list("id", flat=True)
    with locked(upload.plant_id):
        latest = edits.first() or 0
        done = editing.send_list(upload.plant, source, upload.by or upload.get_channel_display())
        edit = edits.filter(id__gt=latest).first()
    summary = f"a module list: {done.added:,} added, {done.changed:,} changed, {done.unchanged:,} unchanged"
    if done.ignored_columns:
        summary += f". These columns were not used: {', '.join(done.ignored_columns)}"
    notes: list[tuple[int | None, str]] = [(None, summary)]
    notes += [(each.line, f"not used: {each.cause}") for each in done.problems]
    notes += [(each.line, each.cause) for each in done.to_check]
    if rest := notes[_MOST_NOTES:]:
        notes[_MOST_NOTES:] = [(None, f"and {len(rest):,} more notes on this list")]
    return {"edit": edit, "notes": [(line, storable(text)) for line, text in notes]}


@transaction.atomic
def take_back(upload: Upload) -> None:
    """Undo the upload's lists, the last one first. Call this before its measurements are removed."""
    if not upload.applied_lists:
        return
    plant, ids = upload.plant, [each["edit"] for each in upload.applied_lists.values()]
    for edit in plant.corrections.filter(id__in=ids, state=Correction.State.DONE):
        undo = plant.corrections.create(
            kind=Correction.Kind.UNDO, title=f"Undo “{edit}”", by=edit.by, arguments={"done_id": edit.id}
        )
        try:
            editing.undo(undo, edit)
        except corrections.Refused as cause:
            corrections.close(undo, str(cause), Correction.State.REFUSED)
    upload.applied_lists = {}
    upload.save(update_fields=["applied_lists"])
