"""Removes what an upload stored, to undo it or to read it again."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.db.models import Exists, Max, Min, OuterRef, QuerySet

from pvportal.evidence import kinds
from pvportal.jobs import queue
from pvportal.jobs.models import Kind
from pvportal.plants.models import Module
from pvportal.sweeps import changes, points
from pvportal.sweeps.models import OutdatedSpan, Sweep, Upload
from pvportal.uploads import intake

_BATCH = 2000


def exclusion_key(packed: bytes | memoryview) -> str:
    """By the points alone: other answers may give the same sweep another module or time."""
    return str(points.digest(bytes(packed), None))


def tables() -> list[QuerySet[Any]]:
    """Covers the sweeps and every other kind of measurement."""
    return [Sweep.objects.all(), *(kind.model._default_manager.all() for kind in kinds())]


def clear(upload: Upload) -> None:
    brought = [rows.filter(original__upload=upload) for rows in tables()]
    sweeps = Sweep.objects.filter(original__upload=upload)
    with transaction.atomic():
        by_hand = sweeps.filter(set_aside=False).exclude(exclusion="").values_list("points", "exclusion")
        if upload.stored:
            upload.exclusions = {exclusion_key(packed): note for packed, note in by_hand}
        # With `stored` at zero, a second try does not take the exclusions from half-removed sweeps.
        Upload.objects.filter(id=upload.id).update(exclusions=upload.exclusions, stored=0, duplicates=0)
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
        _restore_duplicates(upload)
        upload.remarks.all().delete()
        Upload.objects.filter(id=upload.id).update(
            clear_first=False, refused=0, unreadable_files=0, skipped=0, weather_rows=0
        )


def _restore_duplicates(upload: Upload) -> None:
    """A sweep that another upload also brought was stored only once, so that one must now store it."""
    modules = list(upload.outdated.values_list("module_id", flat=True).distinct())
    others = Upload.objects.filter(plant_id=upload.plant_id, state=Upload.State.READ, duplicates__gt=0)
    for other in others if modules else ():
        Upload.objects.filter(id=other.id).update(exclusions=upload.exclusions)
        read_once_more(other, modules, clear_first=False)


def read_once_more(upload: Upload, module_ids: Iterable[int], *, clear_first: bool) -> None:
    """The verdicts of these modules are held back until the upload's sweeps are there again."""
    Upload.objects.filter(id=upload.id).update(state=Upload.State.READING, clear_first=clear_first)
    _mark_modules(upload, module_ids)
    queue.request(Kind.READ, [upload.id], upload.plant_id, intake.lane_of(upload))


def _mark_modules(upload: Upload, module_ids: Iterable[int]) -> None:
    OutdatedSpan.objects.bulk_create(
        OutdatedSpan(module_id=module_id, upload=upload) for module_id in module_ids
    )


def remove_empty_modules(upload: Upload) -> None:
    """Delete modules that only uploads created, unless another upload is being read and may use one."""
    if not Upload.objects.filter(plant_id=upload.plant_id, state__in=Upload.BUSY).exists():
        Module.objects.filter(
            *(~Exists(rows.filter(module=OuterRef("id"))) for rows in tables()),
            id__in=upload.outdated.values("module_id"),
            discovered=True,
        ).delete()
