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
        raise Refused(
            f"“{module}” holds the sweeps of several modules. Move each sweep to its module instead."
        )


def require_in_service(target: Module, source: Module) -> None:
    """Refuse a retired target: the sweeps would no longer be judged, and their alerts would end."""
    if target.retired and not source.retired:
        raise Refused(f"{target} is retired, so it raises no alert. Bring it back first, in its settings.")


def checked_name(plant: Plant, typed: str, module: Module | None = None) -> str:
    """Return the tidied name, or refuse it. `module` is the one that is to take it, if that exists."""
    name = tidy_name(typed)
    if not 0 < len(name) <= NAME_LENGTH:
        raise Refused(f"A name must have 1 to {NAME_LENGTH} characters.")
    if name.casefold() in (Module.MIXED.casefold(), Module.UNNAMED.casefold()):
        raise Refused(f"“{name}” is kept for sweeps that name no module. Choose another name.")
    for other in aliases.modules_spelt_like(plant, name):
        if other != module:
            raise _taken(other.name)
    return name


def free_name(plant: Plant, name: str) -> None:
    """Delete the alias of this name, if there is one."""
    for alias in plant.aliases.filter(name=name):
        _drop(alias)


def _taken(name: str) -> Refused:
    return Refused(f"There is a module called “{name}” already. If they are the same module, merge them.")


@transaction.atomic
def rename(module: Module, typed: str, by: object) -> None:
    require_one_module(module)
    plant, former = module.plant, module.name
    if tidy_name(typed) == former:
        return
    name = checked_name(plant, typed, module)
    module.aliases.filter(name=name).delete()
    free_name(plant, name)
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
    """Delete an alias. New files with that name make a new module, and stored measurements stay."""
    AuditEntry.record(alias.plant, by, f"Forgot “{alias}” as a name of {alias.module}")
    _drop(alias)


def _drop(alias: ModuleAlias) -> None:
    placements.outlast_name(alias.module, alias.name, withdrawal.tables())
    alias.delete()
