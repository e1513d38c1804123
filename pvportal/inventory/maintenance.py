"""The maintenance log. A repair, replacement or change of tracer starts a new baseline."""

from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet

from pvportal.plants.models import AuditEntry, MaintenanceEvent, Module, ModuleType, Plant
from pvportal.sweeps.changes import modules_changed


@transaction.atomic
def log(
    plant: Plant,
    modules: QuerySet[Module],
    kind: str,
    time: datetime,
    note: str = "",
    by: object = "",
    new_type: ModuleType | None = None,
) -> None:
    """`new_type` is what a replacement put in, if it differs from what was there."""
    events = MaintenanceEvent.objects.bulk_create(
        MaintenanceEvent(
            module=module,
            kind=kind,
            time=time,
            note=note,
            by=str(by),
            former_type_id=module.module_type_id if new_type else None,
        )
        for module in modules
    )
    if kind in MaintenanceEvent.NEW_BASELINE:
        modules_changed(plant, modules)
    modules.update(discovered=False, **({"module_type": new_type} if new_type else {}))
    whom = events[0].module if len(events) == 1 else f"{len(events)} modules"
    AuditEntry.record(
        plant, by, f"Logged “{MaintenanceEvent.Kind(kind).label}” on {time:%Y-%m-%d} for {whom}"
    )


@transaction.atomic
def remove(event: MaintenanceEvent, by: object) -> None:
    module = event.module
    modules = Module.objects.filter(id=module.id)
    later_change = module.events.filter(time__gt=event.time, former_type__isnull=False).first()
    if event.former_type and later_change:
        later_change.former_type = event.former_type
        later_change.save()
    elif event.former_type:
        modules.update(module_type=event.former_type)
    AuditEntry.record(module.plant, by, f"Removed “{event}” of {event.time:%Y-%m-%d} from {module}")
    event.delete()
    modules_changed(module.plant, modules)
