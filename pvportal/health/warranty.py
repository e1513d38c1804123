"""Which warranty line holds for a module, and the day from which it counts."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

from pvportal.plants.models import MaintenanceEvent, Module, ModuleType, Plant


class Warranty(NamedTuple):
    """`line` is the loss allowed in the first year and in each later one, as fractions of the nameplate."""

    line: tuple[float, float] | None
    start: date | None


def line_of(plant: Plant, module_type: ModuleType | None) -> tuple[float, float] | None:
    """Return the type's line, or else the plant's."""
    for owner in (module_type, plant):
        if owner and owner.warranty_first_year is not None and owner.warranty_per_year is not None:
            return owner.warranty_first_year / 100, owner.warranty_per_year / 100
    return None


def renewals(module: Module, log: Iterable[MaintenanceEvent]) -> list[datetime]:
    """Return the times at which all of it was replaced.

    One new panel does not make a string new, so for a string only a change of all its panels counts.
    """
    is_one_panel = module.series * module.parallel == 1
    return [
        event.time
        for event in log
        if event.kind == MaintenanceEvent.Kind.REPLACEMENT
        and (is_one_panel or event.former_type_id or event.former_batch is not None)
    ]


def warranty_of(
    plant: Plant, module: Module, module_type: ModuleType | None, log: Iterable[MaintenanceEvent]
) -> Warranty:
    """Return the warranty of what was installed after these entries of the module's log."""
    days = (time.astimezone(plant.zone).date() for time in renewals(module, log))
    return Warranty(line_of(plant, module_type), max(days, default=plant.commissioned))


def line_in_words(line: tuple[float, float]) -> str:
    first_year, per_year = line
    return f"A loss of at most {100 * first_year:g} % in the first year, then {100 * per_year:g} % a year"
