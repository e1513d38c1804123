"""Aliases: other names by which uploaded files may refer to a module."""

from collections.abc import Collection

from pvportal.plants.models import Module, ModuleAlias, Plant


def add(module: Module, name: str, filed_under: list[str] | None = None) -> ModuleAlias:
    """Make `name` an alias of `module`. Raise ValueError if a module has that name.

    `filed_under` is the inverter and combiner that files give with this name, if they are known.
    """
    if Module.objects.filter(plant_id=module.plant_id, name=name).exists():
        raise ValueError(f"A module is called “{name}”. Merge the two instead.")
    values = {"module": module, "filed_under": filed_under or []}
    alias, _ = ModuleAlias.objects.update_or_create(plant_id=module.plant_id, name=name, defaults=values)
    # Otherwise undoing its uploads would delete the module, and the alias with it.
    Module.objects.filter(id=module.id).update(discovered=False)
    return alias


def modules_called(plant: Plant, names: Collection[str]) -> dict[str, Module]:
    """Map names to modules. A module's own name wins over another's alias."""
    found = {
        alias.name: alias.module for alias in plant.aliases.filter(name__in=names).select_related("module")
    }
    return found | {module.name: module for module in plant.modules.filter(name__in=names)}


def modules_spelt_like(plant: Plant, name: str) -> list[Module]:
    """Return the modules whose own name is this one, in upper or lower case."""
    # Compared here, since SQLite ignores the case of ASCII letters only.
    ids = [at for at, own in plant.modules.values_list("id", "name") if own.casefold() == name.casefold()]
    return list(plant.modules.filter(id__in=ids))
