"""Creates module types."""

from dataclasses import asdict, replace
from itertools import count

from fitting.records import Datasheet
from pvportal.plants.models import NAME_LENGTH, ModuleType, Plant


def from_datasheet(plant: Plant, datasheet: Datasheet) -> ModuleType:
    """Get or create the type with these values. If its name is taken by other values, number it."""
    values = asdict(datasheet)
    name = values.pop("name").strip()[: NAME_LENGTH - 10] or f"{datasheet.nameplate:.0f} W module"
    stored = values | {"technology": datasheet.technology or ""}
    for copy in count(1):
        numbered = name if copy == 1 else f"{name} ({copy})"
        module_type, _ = plant.module_types.get_or_create(name=numbered, defaults=stored)
        # A type that was stored with no `pmax` is still the same type, and the other way round.
        pmax = module_type.pmax and (datasheet.pmax or module_type.pmax)
        if module_type.datasheet == replace(Datasheet(**values), pmax=pmax):
            break
    return module_type
