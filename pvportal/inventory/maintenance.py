"""The maintenance log. Adding or removing an entry has its module judged again."""

from datetime import datetime

from django.db import transaction
from django.db.models import Count, QuerySet

from pvportal.inventory import replacing
from pvportal.inventory.replacing import NO_SWAP, Swap
from pvportal.plants.models import AuditEntry, MaintenanceEvent, Module, ModuleType, Plant
from pvportal.sweeps.changes import modules_changed
from pvportal.uploads import withdrawal

REPAIRS = (MaintenanceEvent.Kind.REPAIR, MaintenanceEvent.Kind.REPLACEMENT)
# Entries of several modules that agree in these are one piece of work.
_SAME_WORK = ("kind", "time", "note", "by")


@transaction.atomic
def log(
    plant: Plant,
    modules: QuerySet[Module],
    kind: str,
    time: datetime,
    note: str = "",
    by: object = "",
    new_type: ModuleType | None = None,
    swap: Swap = NO_SWAP,
) -> bool:
    """Log it for each module that lacks this kind of entry at this time, and return whether any did.

    `new_type` is what a replacement put in, if it differs from what was there. `swap` is for one module.
    """
    logged = MaintenanceEvent.objects.filter(module__plant=plant, kind=kind, time=time)
    lacking = modules.exclude(id__in=logged.values("module"))
    modules = plant.modules.filter(id__in=list(lacking.values_list("id", flat=True)))
    events = MaintenanceEvent.objects.bulk_create(
        MaintenanceEvent(
            module=module,
            kind=kind,
            time=time,
            note=note,
            by=str(by),
            former_type_id=module.module_type_id if new_type else None,
        )
        for module in modules.prefetch_related("serial_numbers")
    )
    if not events:
        return False
    for event in events if kind == MaintenanceEvent.Kind.REPLACEMENT else ():
        if any(swap) or event.module.batch or event.module.serial_numbers.all():
            replacing.replace(event, swap)
    if kind != MaintenanceEvent.Kind.INSPECTION:
        modules_changed(plant, modules)
    modules.update(discovered=False, **({"module_type": new_type} if new_type else {}))
    whom = events[0].module if len(events) == 1 else f"{len(events)} modules"
    AuditEntry.record(
        plant, by, f"Logged “{MaintenanceEvent.Kind(kind).label}” on {time:%Y-%m-%d} for {whom}"
    )
    return True


def unchecked_repair(module: Module) -> MaintenanceEvent | None:
    """Return the module's latest repair or replacement, if nothing has been measured since."""
    repair = module.events.filter(kind__in=REPAIRS).last()
    if repair and any(
        rows.filter(module=module, time__gte=repair.time).exists() for rows in withdrawal.tables()
    ):
        return None
    return repair


@transaction.atomic
def correct(
    event: MaintenanceEvent,
    kind: str,
    time: datetime,
    note: str,
    by: object,
    new_type: ModuleType | None,
    swap: Swap = NO_SWAP,
) -> None:
    """Replace the entry. Its photos stay; so do its note, type and panels, unless others are given."""
    module = event.module
    if event.former_type and kind == event.kind:
        new_type = new_type or module.module_type
    swap = swap.over(replacing.swap_of(event))
    attached = list(event.attachments.values_list("id", flat=True))
    remove(event, by)
    log(module.plant, Module.objects.filter(id=module.id), kind, time, note or event.note, by, new_type, swap)
    module.attachments.filter(id__in=attached).update(event=module.events.filter(kind=kind, time=time).last())


def entries_of(module: Module) -> list[tuple[MaintenanceEvent, int]]:
    """Return the module's log, each entry with the number of modules that have it."""
    in_plant = MaintenanceEvent.objects.filter(
        module__plant=module.plant_id, time__in=module.events.values("time")
    )
    counted = in_plant.order_by().values_list(*_SAME_WORK).annotate(modules=Count("module", distinct=True))
    counts = {tuple(work): count for *work, count in counted}
    events = module.events.prefetch_related("attachments")
    return [(event, counts.get(tuple(_work_of(event).values()), 1)) for event in events]


def _work_of(event: MaintenanceEvent) -> dict[str, object]:
    return {name: getattr(event, name) for name in _SAME_WORK}


@transaction.atomic
def remove(event: MaintenanceEvent, by: object, *, everywhere: bool = False) -> None:
    """Remove the entry; with `everywhere`, from every module of the plant that has it."""
    plant = event.module.plant
    in_plant = MaintenanceEvent.objects.filter(module__plant=plant)
    events = in_plant.filter(**_work_of(event)) if everywhere else in_plant.filter(id=event.id)
    for change in events.filter(former_type__isnull=False):
        _take_back_type(change)
    for replacement in events.filter(kind=MaintenanceEvent.Kind.REPLACEMENT).select_related("module"):
        replacing.take_back(replacement)
    module_ids = set(events.values_list("module", flat=True))
    whom = f"{len(module_ids)} modules" if len(module_ids) > 1 else event.module
    AuditEntry.record(plant, by, f"Removed “{event}” of {event.time:%Y-%m-%d} from {whom}")
    events.delete()
    modules_changed(plant, plant.modules.filter(id__in=module_ids))


def _take_back_type(change: MaintenanceEvent) -> None:
    log = MaintenanceEvent.objects.filter(module=change.module_id)
    if later_change := log.filter(time__gt=change.time, former_type__isnull=False).first():
        later_change.former_type_id = change.former_type_id
        later_change.save()
    else:
        Module.objects.filter(id=change.module_id).update(module_type=change.former_type_id)
