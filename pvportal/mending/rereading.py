"""Has uploads read again: one in another plant, or all of a plant's in a new time zone."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import Q, QuerySet

from pvportal.alerts import rechecks
from pvportal.alerts.locking import locked
from pvportal.jobs import queue
from pvportal.jobs.models import Kind
from pvportal.mending import corrections, uploaded_lists
from pvportal.mending.corrections import Refused
from pvportal.mending.models import Correction
from pvportal.mending.records import Record
from pvportal.plants import belongings, module_types
from pvportal.plants.models import AuditEntry, MaintenanceEvent, Plant, SerialNumber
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
    was_undone = upload.plant.uploads.filter(id=upload.id, state=Upload.State.UNDONE).exists()
    lane, title = _reserve(upload), f"Move the upload “{upload}” to the plant {target}"
    arguments = {"upload_id": upload.id, "target_id": target.id, "was_undone": was_undone}
    return corrections.ask(upload.plant, Correction.Kind.MOVE_UPLOAD, title, by, lane, **arguments)


def _reserve(upload: Upload) -> str:
    """Keep all other work off an upload that is to leave its plant. Returns the lane for its move."""
    corrections.require_originals([upload])
    idle = Upload.objects.filter(id=upload.id).exclude(state__in=Upload.BUSY)
    if not idle.update(state=Upload.State.UNDOING, clear_first=True):
        raise Refused("This upload is still being worked on. Try again when that has finished.")
    return intake.lane_of(upload)


def move(correction: Correction, upload_id: int, target_id: int, was_undone: bool = False) -> None:
    upload = correction.plant.uploads.get(id=upload_id)
    with _leaving(correction, upload, target_id) as target:
        if target:
            marked = upload.plant.modules.filter(id__in=upload.outdated.values("module"))
            record = Record(original=upload.originals.all()[0].id, was_undone=was_undone)
            record.removed = belongings.snapshot(withdrawal.left_over(marked))
            known_types = set(target.module_types.values_list("id", flat=True))
            module_ids, arrived = _transfer(upload, target, correction.by)
            record.added_type = None if arrived.module_type_id in known_types else arrived.module_type_id
            withdrawal.read_once_more(arrived, [], clear_first=False)
            corrections.close_with_record(
                correction, record, module_ids, "It is now among that plant's uploads."
            )


def prepare_undo(moved: Correction, record: Record) -> str:
    upload = _moved_upload(moved, record)
    if upload.plant.archived:
        raise Refused(f"The plant {upload.plant} is archived. Bring it back first.")
    return _reserve(upload)


def _moved_upload(moved: Correction, record: Record) -> Upload:
    there = Upload.objects.filter(plant=moved.arguments["target_id"], originals=record.original)
    if upload := there.first():
        return upload
    raise Refused("The upload is no longer in that plant. If it was moved on, undo that move first.")


def undo_move(correction: Correction, moved: Correction) -> None:
    record = corrections.record_of(moved)
    upload = _moved_upload(moved, record)
    with _leaving(correction, upload, correction.plant_id) as home:
        if home:
            left_behind, arrived = _transfer(upload, home, correction.by, moved.arguments["upload_id"])
            rechecks.begin(left_behind, correction.title)
            if record.added_type:
                logged = MaintenanceEvent.objects.exclude(former_type=None).values("former_type")
                unused = upload.plant.module_types.filter(id=record.added_type, modules=None)
                unused.exclude(id__in=logged).delete()
            # A module that kept its place is still there, and its name is taken, so it is not restored.
            module_ids = list(belongings.restore(record.removed).values())
            if record.was_undone:
                home.uploads.filter(id=arrived.id).update(state=Upload.State.UNDONE)
            else:
                module_ids += rechecks.paused_modules(home, moved.id)
                withdrawal.read_once_more(arrived, module_ids, clear_first=False)
            corrections.close_undo(correction, moved, module_ids)


@contextmanager
def _leaving(correction: Correction, upload: Upload, target_id: int) -> Iterator[Plant | None]:
    """Empty the upload, then give the block its new plant in a transaction, or None if that is closed."""
    uploaded_lists.take_back(upload)
    if upload.clear_first:
        withdrawal.clear(upload)
    with locked(correction.plant_id):
        target = Plant.objects.select_for_update().filter(id=target_id, archived=None).first()
        if target is None:
            withdrawal.read_once_more(upload, [], clear_first=False)
            outcome = "The other plant has been archived or deleted, so the upload stays where it is."
            corrections.close(correction, outcome, Correction.State.REFUSED)
        yield target


def _transfer(upload: Upload, target: Plant, by: str, new_id: int | None = None) -> tuple[list[int], Upload]:
    """Let a new row take over the files, so that nothing of the first plant's can lead to them.

    Returns the ids of the modules that lost measurements and remain, and the new upload, still unread.
    """
    plant, arrived = upload.plant, Upload.objects.get(id=upload.id)
    if kind := upload.module_type:
        known = target.module_types.filter(name__iexact=kind.name).first()
        arrived.module_type = known or module_types.from_datasheet(
            target, replace(kind.datasheet, name=kind.name)
        )
    arrived.pk, arrived.plant = new_id, target
    arrived.save(force_insert=True)
    Original.objects.filter(upload=upload).update(upload=arrived)
    AuditEntry.record(target, by, f"Moved the upload “{upload}” here from the plant {plant}")
    Upload.objects.filter(id=upload.id).update(state=Upload.State.UNDONE)
    survey.take_back(upload)
    withdrawal.remove_empty_modules(upload)
    types.remove_unused(upload)
    module_ids = withdrawal.marked_modules(upload)
    changes.reassess(plant, module_ids)
    queue.request(Kind.COMPARE, [plant.id], plant.id)
    upload.delete()
    return module_ids, arrived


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
    for end in ("installed", "removed"):
        dated = SerialNumber.objects.filter(module__plant=plant).exclude(**{end: None})
        _keep_clock_time(dated, end, former_zone, plant.zone)
    _keep_clock_time(plant.alerts.exclude(repaired=None), "repaired", former_zone, plant.zone)
    title = f"Read all uploads again in the time zone {plant.timezone}"
    rechecks.begin(plant.modules.values_list("id", flat=True), title)
    return corrections.ask(plant, Correction.Kind.READ_ALL_AGAIN, title, by, lane, upload_ids=ids)


def _keep_clock_time(rows: QuerySet[Any], field: str, former_zone: ZoneInfo, zone: ZoneInfo) -> None:
    changed = list(rows)
    for row in changed:
        setattr(row, field, getattr(row, field).astimezone(former_zone).replace(tzinfo=zone))
    rows.bulk_update(changed, [field], 200)


def read_all(correction: Correction, upload_ids: list[int]) -> None:
    """Empty all these uploads, then have them read, so that no verdict rests on times of both zones."""
    chosen = correction.plant.uploads.filter(id__in=upload_ids)
    for upload in chosen.filter(clear_first=True):
        withdrawal.clear(upload)
    with transaction.atomic():
        for upload in chosen.all():
            queue.request(Kind.READ, [upload.id], upload.plant_id, intake.lane_of(upload))
        corrections.close(correction, "The list of uploads shows how far the reading has come.")
