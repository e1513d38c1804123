"""Shifts measurements from one module to another and back. Merges and moves share this."""

from collections.abc import Collection, Iterable
from typing import Any

from django.db.models import QuerySet

from pvportal.mending import corrections, records
from pvportal.mending.models import Correction
from pvportal.mending.records import Record
from pvportal.plants.models import Module
from pvportal.sweeps import changes
from pvportal.sweeps.models import Sweep
from pvportal.uploads import measurements, placements, withdrawal


def shift(record: Record, chosen: Iterable[QuerySet[Any]], target: Module) -> str:
    """Give the chosen measurements to the target, and note them in the record. Return what was done."""
    record.last_ids, record.moved, duplicates = records.last_ids(), {}, 0
    for rows in chosen:
        done = measurements.hand_over(rows, target)
        record.moved[rows.model._meta.label] = done.moved
        record.excluded += done.excluded
        duplicates += done.duplicates.total()
    moved = sum(map(len, record.moved.values()))
    said = "1 measurement was moved." if moved == 1 else f"{moved:,} measurements were moved."
    if duplicates:
        said += f" {duplicates:,} more {'was' if duplicates == 1 else 'were'} there already."
    return said


def shift_back(
    done: Correction, record: Record, holders: Collection[int], keys: set[int] | None = None
) -> str:
    """Return the measurements of a merge or a move, once the names and placements are as they were.

    They are now in the modules `holders`. `keys` tells them from the others there; None means any of them.
    Those that the record knows are handed back, and keep their links. For the rest only the files can
    tell, so their uploads are read again. Returns a sentence if there are any.
    """
    plant, (source_id, target_id) = done.plant, done.arguments["modules"]
    source = plant.modules.filter(id=source_id).first()
    known = record.moved if source and _nothing_came_after(done, holders) else None
    upload_ids: set[int] = set()
    for table in withdrawal.tables():
        label, unknown = table.model._meta.label, table.filter(module__in=holders)
        if source and known is not None:
            for ids in measurements.batches(known.get(label, [])):
                measurements.hand_over(table.filter(id__in=ids, module=target_id), source)
            unknown = unknown.filter(id__gt=record.last_ids.get(label, 0))
        upload_ids |= _uploads_of(unknown, keys)
    for sweep in Sweep.objects.filter(id__in=record.excluded).exclude(exclusion=""):
        changes.set_exclusion(sweep, "", done.by)

    modules = plant.modules.filter(id__in=[source_id, *holders])
    module_ids = list(modules.values_list("id", flat=True))
    unsure = plant.uploads.filter(id__in=upload_ids)
    corrections.require_originals(unsure | withdrawal.with_duplicates(plant))
    withdrawal.restore_duplicates(withdrawal.with_duplicates(plant), module_ids)
    for upload in unsure:
        withdrawal.read_once_more(upload, module_ids, clear_first=True)
    changes.modules_changed(plant, modules)
    _outdate_later_records(done, holders)
    return "Some uploads are read again." if upload_ids else ""


def _later_shifts(done: Correction) -> QuerySet[Correction]:
    kinds = (Correction.Kind.MERGE, Correction.Kind.MOVE_SWEEPS)
    return done.plant.corrections.filter(id__gt=done.id, kind__in=kinds, state=Correction.State.DONE)


def _nothing_came_after(done: Correction, holders: Collection[int]) -> bool:
    """Tell whether the target is the only holder, and no later correction has brought it anything."""
    target_id = done.arguments["modules"][1]
    later = _later_shifts(done).values_list("arguments", flat=True)
    return set(holders) == {target_id} and all(each["modules"][1] != target_id for each in later)


def _outdate_later_records(done: Correction, holders: Collection[int]) -> None:
    """Make later corrections of these modules read the files when undone: their stored ids no longer hold."""
    sources = {done.arguments["modules"][1], *holders}
    for later in _later_shifts(done):
        if later.undo and later.arguments["modules"][0] in sources:
            later.undo["moved"] = None
            later.save(update_fields=["undo"])


def _uploads_of(rows: QuerySet[Any], keys: set[int] | None) -> set[int]:
    if keys is None:
        return set(rows.values_list("original__upload", flat=True).distinct())
    ids = [row_id for row_id, *own_keys in placements.fingerprints(rows) if keys.intersection(own_keys)]
    return {
        each for batch in measurements.batches(ids) for each in _uploads_of(rows.filter(id__in=batch), None)
    }
