"""Names what came of a logged repair. The verdict says whether its fault is gone or stands."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from pvportal.alerts.models import Alert
from pvportal.inventory.maintenance import REPAIRS
from pvportal.plants.models import MaintenanceEvent, Plant
from pvportal.uploads import withdrawal


class RepairCheck(NamedTuple):
    event: MaintenanceEvent
    result: Alert.Repair


def repair_of(plant: Plant, log: Sequence[MaintenanceEvent], since: date | None) -> MaintenanceEvent | None:
    """Return the latest repair in a module's log, if it came after a fault that began on `since` was seen."""
    repair = next((event for event in reversed(log) if event.kind in REPAIRS), None)
    if repair and since and not _is_measured(repair, time__gte=plant.midnight(since), time__lt=repair.time):
        return None
    return repair


def is_tested(repair: MaintenanceEvent) -> bool:
    """Return whether anything has been measured since the repair."""
    return _is_measured(repair, time__gte=repair.time)


def _is_measured(repair: MaintenanceEvent, **when: Any) -> bool:
    return any(rows.filter(module=repair.module_id, **when).exists() for rows in withdrawal.tables())
