"""Creates module types."""

from dataclasses import asdict
from itertools import count

from fitting.records import Datasheet
from pvportal.plants.models import NAME_LENGTH, ModuleType, Plant


def from_datasheet(plant: Plant, datasheet: Datasheet) -> ModuleType:
    """Get or create the type with these values. If its name is taken by other values, number it."""
    values = asdict(datasheet)
    name = values.pop("name").strip()[: NAME_LENGTH - 10] or f"{datasheet.imp * datasheet.vmp:.0f} W module"
    stored = values | {"technology": datasheet.technology or ""}
    for copy in count(1):
        numbered = name if copy == 1 else f"{name} ({copy})"
        module_type, _ = plant.module_types.get_or_create(name=numbered, defaults=stored)
        if module_type.datasheet == Datasheet(**values):
            break
    return module_type
