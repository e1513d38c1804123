"""Removes what an upload stored, to undo it or to read it again."""

from collections.abc import Collection, Iterable
from typing import Any

from django.db import transaction
from django.db.models import Exists, Max, Min, OuterRef, Q, QuerySet

from pvportal.jobs import queue
from pvportal.jobs.models import Kind
from pvportal.plants import belongings
from pvportal.plants.models import Module, Plant
from pvportal.sweeps import changes, points
from pvportal.sweeps.models import Measurement, OutdatedSpan, Sweep, Upload
from pvportal.uploads import intake

_BATCH = 2000


def exclusion_key(packed: bytes | memoryview) -> str:
    """Identify a sweep by its points alone, since other answers may give it another module or time."""
    return str(points.digest(bytes(packed), None))


def tables() -> list[QuerySet[Any]]:
    """Return all rows of the sweeps, and of every other kind of measurement."""
    links = (link for link in belongings.links_to(Module) if issubclass(link.model, Measurement))
    return [belongings.rows_of(link) for link in links]


def clear(upload: Upload) -> None:
    """Remove what the upload stored. This can be stopped anywhere and run again."""
    brought = [rows.filter(original__upload=upload) for rows in tables()]
    with transaction.atomic():
        _keep_exclusions(upload)
        Upload.objects.filter(id=upload.id).update(stored=0, duplicates=0)
        for rows in brought:
            _mark_modules(upload, rows.values_list("module_id", flat=True).distinct())
        span = upload.weather.aggregate(first=Min("time"), last=Max("time"))
        if span["first"]:
            changes.weather_changed(upload, span["first"], span["last"], tables())
            upload.weather.all().delete()
    for rows in brought:
        while ids := list(rows.values_list("id", flat=True)[:_BATCH]):
            rows.filter(id__in=ids).only("id").delete()
    with transaction.atomic():
        if module_ids := marked_modules(upload):
            restore_duplicates(with_duplicates(upload.plant).exclude(id=upload.id), module_ids)
        upload.attachments.all().delete()
        upload.remarks.all().delete()
        Upload.objects.filter(id=upload.id).update(
            clear_first=False, refused=0, unreadable_files=0, skipped=0, weather_rows=0
        )


def with_duplicates(plant: Plant) -> QuerySet[Upload]:
    """Return the uploads that skipped measurements as stored already, or may be doing so now."""
    return plant.uploads.filter(Q(state=Upload.State.READ, duplicates__gt=0) | Q(state=Upload.State.READING))


def _keep_exclusions(upload: Upload) -> None:
    """Give the notes of the upload's excluded sweeps to every upload that may store those sweeps next."""
    heirs = Upload.objects.filter(Q(id=upload.id) | Q(id__in=with_duplicates(upload.plant).values("id")))
    sweeps = Sweep.objects.filter(original__upload=upload, set_aside=False)
    if not heirs.exclude(exclusions={}).exists():
        # With no older note to be withdrawn, the sweeps without a note need not be read.
        sweeps = sweeps.exclude(exclusion="")
    rows = sweeps.order_by("exclusion").values_list("points", "exclusion").iterator(_BATCH)
    notes = {exclusion_key(packed): note for packed, note in rows}
    for heir in heirs.select_for_update().only("exclusions") if notes else ():
        kept = {key: note for key, note in (heir.exclusions | notes).items() if note}
        Upload.objects.filter(id=heir.id).update(exclusions=kept)


def restore_duplicates(uploads: QuerySet[Upload], module_ids: Collection[int]) -> None:
    """Have uploads store what they skipped as duplicates, now that these modules have lost measurements.

    One that is being read does so when that reading ends.
    """
    # The update locks their rows, so none can end its reading between the two statements.
    uploads.filter(duplicates_in_doubt=False).update(duplicates_in_doubt=True)
    for upload in uploads.exclude(stored=0, duplicates=0):
        if upload.busy:
            _mark_modules(upload, module_ids)
        else:
            read_once_more(upload, module_ids, clear_first=False)


def read_once_more(upload: Upload, module_ids: Iterable[int], *, clear_first: bool) -> None:
    """Queue a new reading of the upload, and hold back these modules' verdicts until it ends."""
    Upload.objects.filter(id=upload.id).update(state=Upload.State.READING, clear_first=clear_first)
    _mark_modules(upload, module_ids)
    queue.request(Kind.READ, [upload.id], upload.plant_id, intake.lane_of(upload))


def _mark_modules(upload: Upload, module_ids: Iterable[int]) -> None:
    OutdatedSpan.objects.bulk_create(
        OutdatedSpan(module_id=module_id, upload=upload) for module_id in module_ids
    )


def marked_modules(upload: Upload) -> list[int]:
    """Return the ids of the modules that the work on this upload has changed."""
    return list(upload.outdated.values_list("module_id", flat=True).distinct())


def without_measurements(modules: QuerySet[Module]) -> QuerySet[Module]:
    return modules.filter(*(~Exists(rows.filter(module=OuterRef("id"))) for rows in tables()))


def left_over(modules: QuerySet[Module]) -> QuerySet[Module]:
    """Keep the modules that only uploads created, and that have nothing now."""
    return belongings.unclaimed(without_measurements(modules.filter(discovered=True)))


def remove_left_over(plant: Plant, modules: QuerySet[Module]) -> None:
    """Delete those that are left over. An upload that is being read may use one, so it does this last."""
    if busy := plant.uploads.filter(state__in=Upload.BUSY).first():
        _mark_modules(busy, left_over(modules).values_list("id", flat=True))
    else:
        left_over(modules).delete()


def remove_empty_modules(upload: Upload) -> None:
    remove_left_over(upload.plant, Module.objects.filter(id__in=upload.outdated.values("module_id")))
