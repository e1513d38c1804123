"""Changes the settings of many modules at once, and retires modules."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from pvportal.plants.models import AuditEntry, Module, Plant
from pvportal.sweeps import changes

_MOST_NAMED = 20


def names_of(modules: QuerySet[Module]) -> str:
    names, count = (
        list(modules.order_by("sort_key").values_list("name", flat=True)[:_MOST_NAMED]),
        modules.count(),
    )
    return ", ".join(names) + (f" and {count - len(names):,} more" if count > len(names) else "")


@transaction.atomic
def edit(plant: Plant, modules: QuerySet[Module], values: Mapping[str, Any], by: object) -> None:
    """Give each module these values of its fields."""
    modules = plant.modules.filter(id__in=list(modules.values_list("id", flat=True)))
    counts = {"size_confirmed": True} if values.keys() & {"series", "parallel"} else {}
    modules.update(**values, **counts, discovered=False)
    changes.settings_changed(plant, modules, values.keys())
    said = "; ".join(
        f"{getattr(Module, name).field.verbose_name} to {'empty' if value in (None, '') else value}"
        for name, value in values.items()
    )
    AuditEntry.record(plant, by, f"Changed {names_of(modules)}: {said}")


@transaction.atomic
def set_retired(plant: Plant, modules: QuerySet[Module], day: date | None, by: object) -> None:
    """Retire modules as of a day, or with None bring them back. Those already so are left alone."""
    ids = list(modules.filter(retired__isnull=day is not None).values_list("id", flat=True))
    if ids:
        modules = plant.modules.filter(id__in=ids)
        modules.update(retired=day, discovered=False)
        changes.settings_changed(plant, modules, ["retired"])
        action = f"Retired {names_of(modules)} as of {day}" if day else f"Brought back {names_of(modules)}"
        AuditEntry.record(plant, by, action)
