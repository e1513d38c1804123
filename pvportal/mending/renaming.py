"""Renames a module, so that files with its former name still reach it."""

from django.db import IntegrityError, transaction

from pvportal.mending.corrections import Refused
from pvportal.plants import aliases
from pvportal.plants.models import NAME_LENGTH, AuditEntry, Module, ModuleAlias, Plant
from pvportal.plants.sorting import sort_key
from pvportal.sweeps import changes
from pvportal.uploads import placements, withdrawal
from pvportal.uploads.discovery import tidy_name


def require_one_module(module: Module) -> None:
    if module.name == Module.MIXED:
        raise Refused(f"“{module}” holds the sweeps of several modules. Move each to its own instead.")


def require_in_service(target: Module, source: Module) -> None:
    """Sweeps that went to a retired module would be judged no more, and their alerts would end."""
    if target.retired and not source.retired:
        raise Refused(f"{target} is retired, so it raises no alert. Bring it back first, in its settings.")


def free_name(plant: Plant, typed: str) -> str:
    """The name, ready for a module to take. If it was another module's alias, it is so no longer."""
    name = tidy_name(typed)
    if not 0 < len(name) <= NAME_LENGTH:
        raise Refused(f"A name must have 1 to {NAME_LENGTH} characters.")
    if name in (Module.MIXED, Module.UNNAMED):
        raise Refused(f"“{name}” is kept for sweeps that name no module. Choose another name.")
    if plant.modules.filter(name=name).exists():
        raise _taken(name)
    for alias in plant.aliases.filter(name=name):
        _drop(alias)
    return name


def _taken(name: str) -> Refused:
    return Refused(f"There is a module called “{name}” already. If the two are one, merge them.")


@transaction.atomic
def rename(module: Module, typed: str, by: object) -> None:
    require_one_module(module)
    plant, former = module.plant, module.name
    if tidy_name(typed) == former:
        return
    module.aliases.filter(name=tidy_name(typed)).delete()
    name = free_name(plant, typed)
    try:
        with transaction.atomic():
            plant.modules.filter(id=module.id).update(name=name, sort_key=sort_key(name))
    except IntegrityError:
        raise _taken(name) from None
    module.name = name
    aliases.add(module, former, module.filed_under)
    changes.reassess(plant, [module.id])
    AuditEntry.record(plant, by, f"Renamed {former} to {name}")


@transaction.atomic
def forget(alias: ModuleAlias, by: object) -> None:
    """New files with this name make a new module. What came under it so far stays where it is."""
    AuditEntry.record(alias.plant, by, f"Forgot “{alias}” as a name of {alias.module}")
    _drop(alias)


def _drop(alias: ModuleAlias) -> None:
    module = alias.module
    for name in (alias.name, module.name):
        placements.share(module, name)
    for rows in withdrawal.tables():
        placements.remember(alias.name, placements.keys_of(rows.filter(module=module), rows.none()), module)
    alias.delete()
