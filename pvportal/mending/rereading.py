"""Has uploads read again: one in another plant, or all of a plant's in a new time zone."""

from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import Q, QuerySet

from pvportal.jobs import queue
from pvportal.jobs.models import Kind
from pvportal.mending import corrections
from pvportal.mending.corrections import Refused
from pvportal.mending.models import Correction
from pvportal.plants import module_types
from pvportal.plants.models import AuditEntry, MaintenanceEvent, Plant
from pvportal.sweeps import changes
from pvportal.sweeps.models import Original, Upload
from pvportal.uploads import intake, withdrawal
from pvportal.uploads.settling import survey, types


@transaction.atomic
def ask_to_move(upload: Upload, target: Plant, by: object) -> Correction:
    if target == upload.plant or target.archived:
        raise Refused("Choose another plant, and one that is not archived.")
    if not upload.originals.exists():
        raise Refused("This upload has no files to move.")
    corrections.require_originals([upload])
    idle = Upload.objects.filter(id=upload.id).exclude(state__in=Upload.BUSY)
    if not idle.update(state=Upload.State.UNDOING, clear_first=True):
        raise Refused("This upload is still being worked on. Try again when that has finished.")
    title, kind = f"Move the upload “{upload}” to the plant {target}", Correction.Kind.MOVE_UPLOAD
    lane = intake.lane_of(upload)
    return corrections.ask(upload.plant, kind, title, by, lane, upload_id=upload.id, target_id=target.id)


def move(correction: Correction, upload_id: int, target_id: int) -> None:
    plant = correction.plant
    upload = plant.uploads.get(id=upload_id)
    if upload.clear_first:
        withdrawal.clear(upload)
    with transaction.atomic():
        target = Plant.objects.select_for_update().filter(id=target_id, archived=None).first()
        if target is None:
            withdrawal.read_once_more(upload, [], clear_first=False)
            outcome = "That plant has been archived or deleted, so the upload stays here."
            corrections.close(correction, outcome, Correction.State.REFUSED)
            return
        arrived = _copy(upload, target)
        queue.request(Kind.READ, [arrived.id], target.id, intake.lane_of(arrived))
        AuditEntry.record(target, correction.by, f"Moved the upload “{upload}” here from the plant {plant}")
        Upload.objects.filter(id=upload.id).update(state=Upload.State.UNDONE)
        survey.take_back(upload)
        withdrawal.remove_empty_modules(upload)
        types.remove_unused(upload)
        changes.reassess(plant, upload.outdated.values_list("module_id", flat=True).distinct())
        queue.request(Kind.COMPARE, [plant.id], plant.id)
        upload.delete()
        corrections.close(correction, "It is now among that plant's uploads.")


def _copy(upload: Upload, target: Plant) -> Upload:
    """A new row takes over the files, so that nothing of the first plant's can lead to it."""
    arrived = Upload.objects.get(id=upload.id)
    if kind := upload.module_type:
        known = target.module_types.filter(name__iexact=kind.name).first()
        arrived.module_type = known or module_types.from_datasheet(
            target, replace(kind.datasheet, name=kind.name)
        )
    arrived.pk, arrived.plant, arrived.state = None, target, Upload.State.READING
    arrived.save(force_insert=True)
    Original.objects.filter(upload=upload).update(upload=arrived)
    return arrived


@transaction.atomic
def ask_to_read_all(plant: Plant, former_zone: ZoneInfo, by: object) -> Correction:
    """Call this in the transaction that gives the plant its new zone."""
    corrections.require_no_reading(plant)
    read = plant.uploads.filter(Q(state=Upload.State.READ) | Q(stored__gt=0))
    corrections.require_originals(read)
    ids = list(read.values_list("id", flat=True))
    lane = intake.lane_for_size(sum(read.values_list("size", flat=True)))
    read.update(state=Upload.State.READING, clear_first=True)
    # Like the files' times, these were given by the plant's clocks.
    _keep_clock_time(MaintenanceEvent.objects.filter(module__plant=plant), "time", former_zone, plant.zone)
    _keep_clock_time(plant.alerts.exclude(repaired=None), "repaired", former_zone, plant.zone)
    title = f"Read all uploads again in the time zone {plant.timezone}"
    return corrections.ask(plant, Correction.Kind.READ_ALL_AGAIN, title, by, lane, upload_ids=ids)


def _keep_clock_time(rows: QuerySet[Any], field: str, former_zone: ZoneInfo, zone: ZoneInfo) -> None:
    changed = list(rows)
    for row in changed:
        setattr(row, field, getattr(row, field).astimezone(former_zone).replace(tzinfo=zone))
    rows.bulk_update(changed, [field], 200)


def read_all(correction: Correction, upload_ids: list[int]) -> None:
    """All are emptied before any is read, so that no verdict rests on times of both zones."""
    chosen = correction.plant.uploads.filter(id__in=upload_ids)
    for upload in chosen.filter(clear_first=True):
        withdrawal.clear(upload)
    with transaction.atomic():
        for upload in chosen.all():
            queue.request(Kind.READ, [upload.id], upload.plant_id, intake.lane_of(upload))
        corrections.close(correction, "The list of uploads shows how far the reading has come.")
