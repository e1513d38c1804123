"""Merges one module into another, and parts them again."""

from pvportal.alerts import assigning, joining, rechecks
from pvportal.attachments import keeping
from pvportal.mending import corrections, records, renaming, shifting
from pvportal.mending.corrections import Refused
from pvportal.mending.models import Correction
from pvportal.mending.records import Record
from pvportal.plants import belongings
from pvportal.plants.models import Module, Placement, Plant
from pvportal.sweeps import changes
from pvportal.uploads import measurements, placements, withdrawal

# The settings that the target takes over where it has none.
_GAPS = (
    *("module_type_id", "inverter", "combiner", "orientation", "cable_resistance"),
    *("batch", "row", "latitude", "longitude"),
)


def doubts(source: Module, target: Module) -> list[str]:
    """Return the signs that the two are not one module."""
    found = []
    if source.module_type and target.module_type and source.module_type != target.module_type:
        found.append(f"Their types differ: {source.module_type} and {target.module_type}.")
    if (source.series, source.parallel) != (target.series, target.parallel):
        sizes = (f"{each.series} in series × {each.parallel}" for each in (source, target))
        found.append(f"Their sizes differ: {' and '.join(sizes)}.")
    ours, theirs = ({panel.key for panel in each.panels["installed"]} for each in (source, target))
    if ours and theirs and ours.isdisjoint(theirs):
        found.append("Their serial numbers differ.")
    if measurements.rivals(source.sweeps.all(), target).exists():
        found.append("They have different sweeps with the same time.")
    return found


def gaps(source: Module, target: Module) -> dict[str, object]:
    """Return the source's settings that the target lacks, by field."""
    lacking = (name for name in _GAPS if getattr(target, name) in (None, ""))
    return {name: getattr(source, name) for name in lacking if getattr(source, name) not in (None, "")}


def check(source: Module, target: Module) -> None:
    if source == target:
        raise Refused("Choose another module to merge this one into.")
    for module in (source, target):
        renaming.require_one_module(module)
    renaming.require_in_service(target, source)
    corrections.require_no_reading(source.plant, [source.id, target.id])


def ask(source: Module, target: Module, by: object) -> Correction:
    check(source, target)
    title, ids = f"Merge {source} into {target}", [source.id, target.id]
    return corrections.ask(source.plant, Correction.Kind.MERGE, title, by, changes.lane_for(ids), modules=ids)


def merge(correction: Correction, modules: list[int]) -> None:
    plant, record = correction.plant, Record()
    with corrections.holding(plant, modules) as (source, target):
        check(source, target)
        going, remaining = (plant.modules.filter(id=each) for each in modules)
        record.other_names = list(source.aliases.values_list("name", flat=True))
        outcome = shifting.shift(record, (t.filter(module=source) for t in withdrawal.tables()), target)
        record.assigned_alerts = joining.join(source, target, correction.id, correction.by)
        if target.batch not in ("", source.batch):
            source.serial_numbers.filter(batch="").update(batch=source.batch)
        record.belongings = belongings.hand_over(source, target)
        keeping.rejoin_entries(target)
        with records.noting_settings(record, remaining):
            remaining.update(**gaps(source, target))
        record.removed = belongings.snapshot(going)
        going.delete()
        plant.aliases.update_or_create(
            name=source.name, defaults={"module": target, "filed_under": source.filed_under}
        )
        changes.modules_changed(plant, remaining)
        corrections.close_with_record(correction, record, [target.id], outcome)


def merged_into(plant: Plant, module_id: int) -> Module | None:
    """Return the module that now has the measurements of one that was merged away."""
    merges = plant.corrections.filter(kind=Correction.Kind.MERGE, state=Correction.State.DONE)
    holder_id = module_id
    for arguments in merges.order_by("id").values_list("arguments", flat=True):
        source_id, target_id = arguments["modules"]
        holder_id = target_id if source_id == holder_id else holder_id
    return None if holder_id == module_id else plant.modules.filter(id=holder_id).first()


def prepare_undo(merged: Correction, record: Record) -> str:
    plant, target_id = merged.plant, merged.arguments["modules"][1]
    name = belongings.rows_in(record.removed)[0].name
    if not plant.modules.filter(id=target_id).exists():
        raise Refused("The merged module has since been merged again or deleted. Undo the later merge first.")
    if (
        plant.modules.filter(name=name).exists()
        or plant.aliases.filter(name=name).exclude(module=target_id).exists()
    ):
        raise Refused(f"The name “{name}” now belongs to another module. Take it from that module first.")
    corrections.require_no_reading(plant)
    return changes.lane_for([target_id])


def undo(correction: Correction, merged: Correction) -> None:
    plant = correction.plant
    prepare_undo(merged, corrections.record_of(merged))
    with corrections.holding(plant, merged.arguments["modules"][1:]) as (target,):
        record = corrections.record_of(merged)
        prepare_undo(merged, record)
        source = _restore_source(merged, record, target)
        assigning.unshare(source, target.alerts.filter(id__in=record.assigned_alerts))
        records.restore_settings(plant, record)
        outcome = shifting.shift_back(merged, record, [target.id])
        corrections.close_undo(correction, merged, [source.id, target.id], outcome)
        rechecks.name_heir(target, source)


def _restore_source(merged: Correction, record: Record, target: Module) -> Module:
    """Bring the module back with its belongings. It gets its old id if that is free, so links work again."""
    plant, name = merged.plant, belongings.rows_in(record.removed)[0].name
    ((old_id, new_id),) = belongings.restore(record.removed).items()
    if new_id != old_id:
        _follow_new_id(merged, old_id, new_id)
    source = plant.modules.get(id=new_id)
    last_placement = record.last_ids.get(Placement._meta.label)
    # What has been moved since stays so, whichever of the two its file names.
    placements.share(target, name, after_id=last_placement or 0)
    plant.aliases.filter(name=name).delete()
    belongings.hand_back(record.belongings, source, target)
    keeping.rejoin_entries(source, target)
    if last_placement is not None:
        # These were made when one of its names was forgotten, to keep its sweeps with the merged module.
        kept = target.placements.filter(id__gt=last_placement, move=Placement.NO_MOVE)
        kept.filter(name__in=[name, *record.other_names]).update(module=source)
    return source


def _follow_new_id(merged: Correction, old_id: int, new_id: int) -> None:
    """Put the module's new id into earlier corrections. A restore by 0.2.0 could give its old id away."""
    for each in merged.plant.corrections.filter(id__lte=merged.id, arguments__has_key="modules"):
        each.arguments["modules"] = [new_id if at == old_id else at for at in each.arguments["modules"]]
        each.save(update_fields=["arguments"])
    merged.refresh_from_db()
