"""Keeps a measurement with the module that a person gave it to, whatever its file calls that module."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.db.models import QuerySet

from pvportal.evidence import kinds
from pvportal.plants import aliases
from pvportal.plants.models import Module, Placement, Plant
from pvportal.readers import RawSweep
from pvportal.sweeps import points

BATCH = 500


def fingerprints(rows: QuerySet[Any]) -> Iterator[tuple[int, int, int]]:
    """Each measurement's id, its digest, and the digest of its points alone."""
    for row_id, digest, packed in rows.values_list("id", "digest", "points").iterator(BATCH):
        yield row_id, digest, points.digest(bytes(packed), None)


def keys_of(chosen: QuerySet[Any], others: QuerySet[Any]) -> set[int]:
    """Keys that find the chosen measurements again, and none of the others, after their upload is read again.

    The points alone make the key, since a new time zone changes the time. Only where one of the others has
    the very same points is the time needed too.
    """
    found = [pair for _, *pair in fingerprints(chosen)]
    shared = {timeless for *_, timeless in fingerprints(others)} if found else set()
    return {digest if timeless in shared else timeless for digest, timeless in found}


def remember(name: str, keys: Iterable[int], module: Module) -> None:
    """The measurements with these keys belong to `module`, though their files lead to `name`."""
    Placement.objects.bulk_create(
        (Placement(plant_id=module.plant_id, name=name, key=key, module=module) for key in sorted(keys)),
        BATCH,
        update_conflicts=True,
        unique_fields=["plant", "key", "name"],
        update_fields=["module"],
    )


def share(module: Module, name: str) -> None:
    """What was moved away from `module`, under any of its names, stays away under this name too."""
    names = [module.name, *module.aliases.values_list("name", flat=True)]
    away = module.plant.placements.filter(name__in=names).exclude(module=module)
    for owner in Module.objects.filter(id__in=away.values("module")):
        remember(name, set(away.filter(module=owner).values_list("key", flat=True)), owner)


def _keys_of_item(item: Any) -> tuple[int, int]:
    if isinstance(item, RawSweep):
        packed, time = points.pack(item.voltage, item.current), points.moment_of(item)
    else:
        row: Any = next(filter(None, (kind.row_for(item) for kind in kinds())))
        packed, time = row.points, item.time
    return points.digest(packed, time), points.digest(packed, None)


def placed(plant: Plant, named: Sequence[tuple[Any, int]]) -> Iterator[tuple[Any, int]]:
    """Of items as they were read, each with the module that its file names: those that belong to another."""
    if not plant.placements.exists():
        return
    keys = [_keys_of_item(item) for item, _ in named]
    rows = plant.placements.filter(key__in={key for pair in keys for key in pair}).order_by("id")
    found = list(rows.values_list("name", "key", "module_id"))
    meant = aliases.modules_called(plant, {name for name, *_ in found})
    owners: dict[int, dict[int, int]] = defaultdict(dict)
    for name, key, module_id in found:
        if name in meant:
            owners[meant[name].id][key] = module_id
    for (item, module_id), (exact, timeless) in zip(named, keys, strict=True):
        if owner := owners[module_id].get(exact) or owners[module_id].get(timeless):
            yield item, owner
