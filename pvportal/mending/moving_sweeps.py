"""Moves one sweep, or all measurements of some days, to another module, and undoes that."""

from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import QuerySet

from pvportal.mending import corrections, records, renaming, shifting
from pvportal.mending.corrections import Refused
from pvportal.mending.models import Correction
from pvportal.mending.records import Record
from pvportal.plants.models import AuditEntry, Module, Plant
from pvportal.sweeps import changes
from pvportal.sweeps.models import Sweep
from pvportal.uploads import placements, withdrawal

_INHERITED = (
    *("module_type", "series", "parallel", "size_confirmed", "cable_resistance"),
    *("inverter", "combiner", "orientation"),
)


class Selection(NamedTuple):
    """Some of a module's measurements. `lookups` filters them, and is stored as JSON."""

    source: Module
    words: str
    lookups: dict[str, Any]

    def tables(self) -> list[QuerySet[Any]]:
        tables = [Sweep.objects.all()] if "id" in self.lookups else withdrawal.tables()
        return [rows.filter(module=self.source, **self.lookups) for rows in tables]


def one_sweep(sweep: Sweep) -> Selection:
    zone = sweep.module.plant.zone
    when = f"of {sweep.time.astimezone(zone):%Y-%m-%d %H:%M}" if sweep.time else str(sweep.id)
    return Selection(sweep.module, f"the sweep {when}", {"id": sweep.id})


def days(source: Module, first: date, last: date) -> Selection:
    """Select the measurements from the first to the last day, in the plant's time zone."""
    start, end = source.plant.midnight(first), source.plant.midnight(last + timedelta(days=1))
    words = f"the measurements of {first}" + ("" if first == last else f" to {last}")
    return Selection(source, words, {"time__gte": start.isoformat(), "time__lt": end.isoformat()})


def check(selection: Selection, target: Module) -> None:
    source = selection.source
    if source == target:
        raise Refused("Choose another module than the one that has the sweeps now.")
    renaming.require_in_service(target, source)
    corrections.require_no_reading(source.plant, [source.id])
    if not any(rows.exists() for rows in selection.tables()):
        raise Refused(f"{source} has no sweep on those days.")


def module_like(module: Module, typed: str) -> Module:
    """Return a new module with the settings of another. It is not saved."""
    settings = {field: getattr(module, field) for field in _INHERITED}
    return Module(plant=module.plant, name=renaming.checked_name(module.plant, typed), **settings)


@transaction.atomic
def ask(selection: Selection, target: Module, by: object) -> Correction:
    """Queue a move. A target that is not saved yet is added, and is removed again if the move is undone."""
    source, is_new = selection.source, target.pk is None
    check(selection, target)
    if is_new:
        renaming.free_name(source.plant, target.name)
        target.save()
        AuditEntry.record(source.plant, by, f"Added {target}, with the settings of {source}")
    title, ids = f"Move {selection.words} from {source} to {target}", [source.id, target.id]
    arguments = {"modules": ids, "lookups": selection.lookups, "target_is_new": is_new}
    return corrections.ask(
        source.plant, Correction.Kind.MOVE_SWEEPS, title, by, changes.lane_for(ids), **arguments
    )


def move(
    correction: Correction, modules: list[int], lookups: dict[str, Any], target_is_new: bool = False
) -> None:
    plant = correction.plant
    with corrections.holding(plant, modules) as (source, target):
        corrections.require_no_reading(plant, [source.id])
        chosen = Selection(source, "", lookups).tables()
        if not any(rows.exists() for rows in chosen):
            raise Refused(f"{source} no longer has these sweeps.")
        record = Record(added_modules=[target.id] if target_is_new else [])
        for rows in chosen:
            placements.remember_move(source, rows, target, correction.id)
        outcome = shifting.shift(record, chosen, target)
        # An emptied module stays, with its settings and alerts, for when the move is undone.
        itself = plant.modules.filter(id=source.id)
        with records.noting_settings(record, itself):
            withdrawal.without_measurements(itself).update(discovered=False)
        corrections.close_with_record(correction, record, modules, outcome)


def _holders(plant: Plant, moved: Correction) -> list[int]:
    """Return the move's target, or the module that it has since been merged into."""
    return list(plant.placements.filter(move=moved.id).values_list("module", flat=True).distinct())


def prepare_undo(moved: Correction, record: Record) -> str:
    corrections.require_no_reading(moved.plant)
    return changes.lane_for(moved.arguments["modules"])


def undo(correction: Correction, moved: Correction) -> None:
    plant = correction.plant
    involved = plant.modules.filter(id__in=[*moved.arguments["modules"], *_holders(plant, moved)])
    module_ids = list(involved.values_list("id", flat=True))
    with corrections.holding(plant, module_ids):
        record = corrections.record_of(moved)
        corrections.require_no_reading(plant)
        holders, own = _holders(plant, moved), plant.placements.filter(move=moved.id)
        keys = set(own.values_list("key", flat=True))
        own.delete()
        outcome = shifting.shift_back(moved, record, holders, keys)
        records.restore_settings(plant, record)
        plant.modules.filter(id__in=record.added_modules).update(discovered=True)
        corrections.close_undo(correction, moved, module_ids, outcome)
