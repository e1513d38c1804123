"""Creates module types."""

from dataclasses import asdict, replace
from itertools import count

from fitting.records import Datasheet
from pvportal.plants.models import NAME_LENGTH, ModuleType, Plant


def warranty_in_percent(datasheet: Datasheet) -> dict[str, float]:
    """Return its warranty line as a type stores it. Empty if it has none."""
    losses = {name: getattr(datasheet, name) for name in ("warranty_first_year", "warranty_per_year")}
    return {name: round(100 * loss, 6) for name, loss in losses.items() if loss is not None}


def from_datasheet(plant: Plant, datasheet: Datasheet) -> ModuleType:
    """Get or create the type with these values. If its name is taken by other values, number it."""
    values = asdict(datasheet)
    name = values.pop("name").strip()[: NAME_LENGTH - 10] or f"{datasheet.nameplate:.0f} W module"
    stored = values | {"technology": datasheet.technology or ""} | warranty_in_percent(datasheet)
    for copy in count(1):
        numbered = name if copy == 1 else f"{name} ({copy})"
        module_type, _ = plant.module_types.get_or_create(name=numbered, defaults=stored)
        # A type that was stored with no `pmax` is still the same type, and the other way round.
        pmax = module_type.pmax and (datasheet.pmax or module_type.pmax)
        if module_type.datasheet == replace(Datasheet(**values), pmax=pmax):
            break
    return module_type
