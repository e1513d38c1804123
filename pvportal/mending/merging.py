"""Merges one module into another, and parts them again."""

from dataclasses import asdict, dataclass, field
from typing import Any

from django.core import serializers
from django.db import transaction
from django.db.models import Exists, Max, Min, OuterRef, Q

from pvportal.alerts import assigning
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.alerts.models import Alert, AlertEvent
from pvportal.mending import corrections, renaming
from pvportal.mending.corrections import Refused
from pvportal.mending.models import Correction
from pvportal.plants import aliases
from pvportal.plants.models import MaintenanceEvent, Module, Plant
from pvportal.sweeps import changes
from pvportal.sweeps.models import Upload
from pvportal.uploads import measurements, placements, withdrawal

# A module's rows that are nobody's to work out again. All others are derived, and go with it.
_BELONGINGS = ("events", "alerts", "aliases", "placements")
_GAPS = ("module_type_id", "inverter", "combiner", "orientation", "cable_resistance")


@dataclass
class Record:
    """What it takes to undo a merge. It is stored, so a new field needs a default."""

    # The module that went, and its log entries that the other had too, as Django serializes them.
    removed: str
    # Uploads from this id on were read after the merge.
    first_later_upload: int
    belongings: dict[str, list[int]]
    # The alerts that were closed because the other module had the like, with the states that they had.
    closed_alerts: list[tuple[int, str]]
    filled_gaps: dict[str, Any]
    # By kind of measurement, as `placements.keys_of` gives them.
    keys: dict[str, list[int]] = field(default_factory=dict)
    uploads_with_duplicates: list[int] = field(default_factory=list)
    # The other module's alerts that got their assignee by the merge.
    assigned_alerts: list[int] = field(default_factory=list)


def doubts(source: Module, target: Module) -> list[str]:
    """Signs that the two are not one module."""
    found = []
    if source.module_type and target.module_type and source.module_type != target.module_type:
        found.append(f"Their types differ: {source.module_type} and {target.module_type}.")
    if (source.series, source.parallel) != (target.series, target.parallel):
        sizes = (f"{each.series} in series × {each.parallel}" for each in (source, target))
        found.append(f"Their sizes differ: {' and '.join(sizes)}.")
    others = source.sweeps.exclude(digest__in=target.sweeps.values("digest"))
    if others.filter(time__in=target.sweeps.values("time")).exists():
        found.append("They have different sweeps with the same time.")
    return found


def ask(source: Module, target: Module, by: object) -> Correction:
    if source == target:
        raise Refused("Choose another module to merge this one into.")
    for module in (source, target):
        renaming.require_one_module(module)
    renaming.require_in_service(target, source)
    corrections.require_no_reading(source.plant, [source.id, target.id])
    title, ids = f"Merge {source} into {target}", [source.id, target.id]
    return corrections.ask(source.plant, Correction.Kind.MERGE, title, by, changes.lane_for(ids), modules=ids)


def merge(correction: Correction, modules: list[int]) -> None:
    plant = correction.plant
    with corrections.holding(plant, modules) as (source, target):
        corrections.require_no_reading(plant, modules)
        record, moved, duplicates = _hand_over_belongings(source, target, correction.by), 0, 0
        for table in withdrawal.tables():
            rows = table.filter(module=source)
            own = rows.exclude(id__in=measurements.twins(rows, target).values("id"))
            record.keys[table.model._meta.label] = sorted(
                placements.keys_of(own, table.filter(module=target))
            )
            done = measurements.hand_over(rows, target)
            record.uploads_with_duplicates += done.duplicates
            moved, duplicates = moved + done.moved, duplicates + done.duplicates.total()
        source.delete()
        aliases.add(target, source.name, source.filed_under)
        changes.modules_changed(plant, plant.modules.filter(id=target.id))
        update_drafts(plant)
        correction.undo = asdict(record)
        corrections.close(correction, measurements.in_words(moved, duplicates, "measurement"))


def _hand_over_belongings(source: Module, target: Module, by: str) -> Record:
    alike = target.events.filter(kind=OuterRef("kind"), time=OuterRef("time"), note=OuterRef("note"))
    doubled = source.events.filter(Exists(alike))
    removed = serializers.serialize("json", [source, *doubled])
    doubled.delete()

    assigned = assigning.share(source, target)
    rival = target.alerts.filter(active=True, source=OuterRef("source"), key=OuterRef("key"))
    clashing = source.alerts.filter(Exists(rival), active=True)
    closed = list(clashing.values_list("id", "state"))
    clashing.update(active=False, state=Alert.State.RESOLVED)
    note = f"{source} was merged into {target}, whose own alert of this kind takes over."
    AlertEvent.objects.bulk_create(
        AlertEvent(alert_id=alert_id, kind=AlertEvent.Kind.CLEARED, actor=by, note=note)
        for alert_id, _ in closed
    )

    belongings = {name: list(getattr(source, name).values_list("id", flat=True)) for name in _BELONGINGS}
    for name in _BELONGINGS:
        getattr(source, name).update(module=target)
    gaps = {name: getattr(source, name) for name in _GAPS if getattr(target, name) in (None, "")}
    Module.objects.filter(id=target.id).update(**gaps, discovered=False)
    uploads = source.plant.uploads.aggregate(last=Max("id"), busy=Min("id", filter=Q(state__in=Upload.BUSY)))
    first_later = uploads["busy"] or (uploads["last"] or 0) + 1
    return Record(removed, first_later, belongings, closed, gaps, assigned_alerts=assigned)


@transaction.atomic
def ask_to_undo(merged: Correction, by: object) -> Correction:
    _require_undoable(merged)
    corrections.require_no_reading(merged.plant)
    title, lane = f"Undo “{merged}”", changes.lane_for(merged.arguments["modules"])
    return corrections.ask(merged.plant, Correction.Kind.UNDO_MERGE, title, by, lane, merge_id=merged.id)


def _removed(record: Record) -> list[Any]:
    return [each.object for each in serializers.deserialize("json", record.removed, ignorenonexistent=True)]


def _require_undoable(merged: Correction) -> Record:
    if not merged.can_be_undone or merged.undo is None:
        raise Refused("There is no such merge to undo.")
    record, plant = Record(**merged.undo), merged.plant
    name, target_id = _removed(record)[0].name, merged.arguments["modules"][1]
    if not plant.modules.filter(id=target_id).exists():
        raise Refused("The merged module has since been merged again or deleted. Undo the later merge first.")
    if (
        plant.modules.filter(name=name).exists()
        or plant.aliases.filter(name=name).exclude(module=target_id).exists()
    ):
        raise Refused(f"The name “{name}” now belongs to another module. Free it first.")
    return record


def undo(correction: Correction, merge_id: int) -> None:
    plant = correction.plant
    merged = plant.corrections.get(id=merge_id)
    _require_undoable(merged)
    with corrections.holding(plant, merged.arguments["modules"][1:]) as (target,):
        merged.refresh_from_db()
        record = _require_undoable(merged)
        corrections.require_no_reading(plant)
        later = _uploads_since(plant, target, record.first_later_upload)
        corrections.require_originals([*later, *plant.uploads.filter(id__in=record.uploads_with_duplicates)])
        source = _restore(plant, record, target)
        _hand_back(record, source, target)
        # Only their files can tell which of the two a later sweep is of, or bring a duplicate back.
        for upload in plant.uploads.filter(id__in=record.uploads_with_duplicates, state=Upload.State.READ):
            if upload not in later:
                withdrawal.read_once_more(upload, [source.id], clear_first=False)
        for upload in later:
            withdrawal.read_once_more(upload, [source.id, target.id], clear_first=True)
        changes.modules_changed(plant, plant.modules.filter(id__in=[source.id, target.id]))
        update_drafts(plant)
        merged.state, merged.undo = Correction.State.UNDONE, None
        merged.save()
        corrections.close(correction, "Uploads that came after the merge are read again." if later else "")


def _hand_back(record: Record, source: Module, target: Module) -> None:
    # What was moved away from the merged module stays away, whichever of the two its file names.
    placements.share(target, source.name)
    held_by_target = target.placements.filter(name=source.name)
    for table in withdrawal.tables():
        keys = set(record.keys.get(table.model._meta.label, ()))
        rows = placements.fingerprints(table.filter(module=target)) if keys else ()
        own = {row_id: pair for row_id, *pair in rows if keys.intersection(pair)}
        for ids in measurements.batches(list(own)):
            measurements.hand_over(table.filter(id__in=ids), source)
            held_by_target.filter(key__in=[key for row_id in ids for key in own[row_id]]).delete()


def _uploads_since(plant: Plant, module: Module, first_id: int) -> list[Upload]:
    concerned = Q(duplicates__gt=0)
    for table in withdrawal.tables():
        concerned |= Q(id__in=table.filter(module=module).values("original__upload"))
    return list(plant.uploads.filter(concerned, id__gte=first_id, state=Upload.State.READ))


def _restore(plant: Plant, record: Record, target: Module) -> Module:
    """The module comes back under its old id, so links to it work again."""
    source: Module
    source, *events = _removed(record)
    types = set(plant.module_types.values_list("id", flat=True))
    for row, column in ((source, "module_type_id"), *((event, "former_type_id") for event in events)):
        if getattr(row, column) not in types:
            setattr(row, column, None)
    plant.aliases.filter(name=source.name).delete()
    source.discovered = False
    source.save(force_insert=True)
    MaintenanceEvent.objects.bulk_create(events)
    for name, belonging in record.belongings.items():
        for ids in measurements.batches(belonging):
            getattr(target, name).filter(id__in=ids).update(module=source)
    for alert_id, state in record.closed_alerts:
        if source.alerts.filter(id=alert_id).update(active=True, state=state):
            AlertEvent.objects.create(
                alert_id=alert_id, kind=AlertEvent.Kind.NOTED, note="The merge was undone."
            )
    assigning.unshare(source, target.alerts.filter(id__in=record.assigned_alerts))
    for name, value in record.filled_gaps.items():
        empty = "" if isinstance(value, str) else None
        Module.objects.filter(id=target.id, **{name: value}).update(**{name: empty})
    return source
