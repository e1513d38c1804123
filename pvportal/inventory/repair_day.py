"""A sweep that has only a date, on the day of a repair, may be from before it or after. A person says which.

Such a sweep is stored at noon. The answer moves it to the start or the end of its day.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db import transaction
from django.db.models import F, QuerySet

from pvportal.inventory import replacing
from pvportal.inventory.maintenance import REPAIRS
from pvportal.plants.models import AuditEntry, MaintenanceEvent, Module, Plant
from pvportal.sweeps.changes import modules_changed
from pvportal.sweeps.models import Fit, Sweep

_DAY, _MINUTE = timedelta(days=1), timedelta(minutes=1)


class SameDay(NamedTuple):
    sweep: Sweep
    repair: MaintenanceEvent
    is_open: bool

    @property
    def is_after(self) -> bool:
        return bool(self.sweep.time and self.sweep.time >= self.repair.time)


def sweeps_on_repair_days(plant: Plant, modules: QuerySet[Module] | None = None) -> list[SameDay]:
    repairs = MaintenanceEvent.objects.filter(module__plant=plant, kind__in=REPAIRS)
    repairs = repairs if modules is None else repairs.filter(module__in=modules)
    near = repairs.filter(
        module__sweeps__date_only=True, module__sweeps__time__range=(F("time") - _DAY, F("time") + _DAY)
    )
    pairs = {sweep_id: repair_id for repair_id, sweep_id in near.values_list("id", "module__sweeps")}
    if not pairs:
        return []
    events, found = repairs.in_bulk(set(pairs.values())), []
    sweeps = Sweep.objects.filter(id__in=pairs).select_related("module", "original__upload").defer("points")
    for sweep in sweeps.order_by("module__sort_key", "id"):
        repair = events[pairs[sweep.id]]
        assert sweep.time
        local = sweep.time.astimezone(plant.zone)
        if local.date() == repair.time.astimezone(plant.zone).date():
            # What was uploaded before the repair was swept before it.
            is_plain = max(sweep.time, sweep.original.upload.created) < repair.time
            found.append(SameDay(sweep, repair, local.hour == 12 and not is_plain))
    return found


def open_questions(plant: Plant) -> list[SameDay]:
    return [each for each in sweeps_on_repair_days(plant) if each.is_open]


@transaction.atomic
def answer(question: SameDay, after: bool, by: object) -> None:
    sweep, repair = question.sweep, question.repair
    plant = sweep.module.plant
    day = repair.time.astimezone(plant.zone).date()
    time: datetime = max(plant.midnight(day + _DAY) - _MINUTE, repair.time) if after else plant.midnight(day)
    if not after and repair.time <= time:
        replacing.move(repair, time + _MINUTE)
    Sweep.objects.filter(id=sweep.id).update(time=time)
    Fit.objects.filter(sweep=sweep).update(time=time)
    modules_changed(plant, plant.modules.filter(id=sweep.module_id))
    side = "after" if after else "before"
    AuditEntry.record(plant, by, f"Said that “{sweep.file}” of {sweep.module} is from {side} its repair")
