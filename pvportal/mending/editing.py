"""Changes the settings of many modules at once, retires modules, and undoes that."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from pvportal.alerts import rechecks
from pvportal.alerts.locking import locked
from pvportal.inventory.module_list import Outcome, apply_list
from pvportal.mending import corrections, records, renaming
from pvportal.mending.corrections import Refused
from pvportal.mending.models import Correction
from pvportal.mending.records import Record
from pvportal.plants.models import AuditEntry, Module, Plant
from pvportal.readers import Source
from pvportal.sweeps import changes

_MOST_NAMED = 20


def names_of(modules: QuerySet[Module]) -> str:
    names, count = (
        list(modules.order_by("sort_key").values_list("name", flat=True)[:_MOST_NAMED]),
        modules.count(),
    )
    return ", ".join(names) + (f" and {count - len(names):,} more" if count > len(names) else "")


@transaction.atomic
def edit(plant: Plant, modules: QuerySet[Module], values: Mapping[str, Any], by: object) -> None:
    """Give each module these values of its fields."""
    modules = plant.modules.filter(id__in=list(modules.values_list("id", flat=True)))
    counts = {"size_confirmed": True} if values.keys() & {"series", "parallel"} else {}
    modules.update(**values, **counts, discovered=False)
    changes.settings_changed(plant, modules, values.keys())
    said = "; ".join(
        f"{getattr(Module, name).field.verbose_name} to {'empty' if value in (None, '') else value}"
        for name, value in values.items()
    )
    AuditEntry.record(plant, by, f"Changed {names_of(modules)}: {said}")


@transaction.atomic
def set_retired(plant: Plant, modules: QuerySet[Module], day: date | None, by: object) -> None:
    """Retire modules as of a day, or with None bring them back. Those already so are left alone."""
    ids = list(modules.filter(retired__isnull=day is not None).values_list("id", flat=True))
    if ids:
        modules = plant.modules.filter(id__in=ids)
        modules.update(retired=day, discovered=False)
        changes.settings_changed(plant, modules, ["retired"])
        action = f"Retired {names_of(modules)} as of {day}" if day else f"Brought back {names_of(modules)}"
        AuditEntry.record(plant, by, action)


@contextmanager
def undoable(plant: Plant, modules: QuerySet[Module], title: str, by: object) -> Iterator[None]:
    """List what the block changes in these modules, or adds to them, as one edit that can be undone."""
    record = Record()
    with locked(plant.id):
        names = plant.aliases.values_list("name", flat=True)
        earlier_names = set(names)
        with records.noting_settings(record, modules):
            yield
        record.other_names = sorted(set(names.all()) - earlier_names)
        changed = _changed_modules(record)
        if changed or record.added_modules or record.other_names:
            done = plant.corrections.create(
                kind=Correction.Kind.EDIT,
                title=title,
                by=str(by)[:254],
                arguments={},
                state=Correction.State.DONE,
                undo=asdict(record),
            )
            rechecks.begin(changed, title, done.id)


def send_list(plant: Plant, source: Source, by: object) -> Outcome:
    """Apply a module list as one edit that can be undone."""
    with undoable(plant, plant.modules.all(), f"Apply the module list “{source.name}”", by):
        outcome = apply_list(plant, source)
    action = f"Sent the module list “{source.name}”: {outcome.added} added, {outcome.changed} changed"
    AuditEntry.record(plant, by, action)
    return outcome


def _changed_modules(record: Record) -> list[int]:
    return [int(each) for each, change in record.settings.items() if records.changed_fields(change)]


def _changes(record: Record) -> set[tuple[str, str]]:
    return {
        (each, name) for each, change in record.settings.items() for name in records.changed_fields(change)
    }


def prepare_undo(edited: Correction, record: Record) -> str:
    later = edited.plant.corrections.filter(id__gt=edited.id, kind=edited.kind, state=Correction.State.DONE)
    for other in later:
        if _changes(record) & _changes(corrections.record_of(other)):
            raise Refused(f"A later edit changed the same settings. Undo “{other}” first.")
    return changes.lane_for(_changed_modules(record))


def undo(correction: Correction, edited: Correction) -> None:
    plant = correction.plant
    with locked(plant.id):
        record = corrections.record_of(edited)
        prepare_undo(edited, record)
        left = records.restore_settings(plant, record)
        for name in record.other_names:
            renaming.free_name(plant, name)
        # Those that it added are removed, unless they have been put to use.
        plant.modules.filter(id__in=record.added_modules).update(discovered=True)
        modules = plant.modules.filter(id__in=[*record.settings, *record.added_modules])
        outcome = (
            f"Not undone for {left:,} of the modules, because they were changed or merged later."
            if left
            else ""
        )
        corrections.close_undo(correction, edited, list(modules.values_list("id", flat=True)), outcome)
