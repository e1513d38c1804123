"""Keeps a measurement with the module that a person gave it to, whatever its file calls that module."""

from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any

from django.db.models import QuerySet

from pvportal.evidence import kinds
from pvportal.plants import aliases
from pvportal.plants.models import Module, Placement, Plant
from pvportal.readers import RawSweep
from pvportal.sweeps import points

BATCH = 500
_LATEST_LAST = ("move", "id")


def fingerprints(rows: QuerySet[Any]) -> Iterator[tuple[int, int, int]]:
    """Yield each measurement's id, its digest, and the digest of its points alone."""
    for row_id, digest, packed in rows.values_list("id", "digest", "points").iterator(BATCH):
        yield row_id, digest, rows.model.timeless_key(bytes(packed))


def keys_of(chosen: QuerySet[Any], others: QuerySet[Any]) -> set[int]:
    """Return keys that find the chosen measurements, and no others, when their upload is read again.

    The points alone make the key, since a new time zone changes the time. Only where one of the others has
    the very same points is the time needed too.
    """
    found = [pair for _, *pair in fingerprints(chosen)]
    shared = {timeless for *_, timeless in fingerprints(others)} if found else set()
    return {digest if timeless in shared else timeless for digest, timeless in found}


def remember(name: str, keys: Iterable[int], module: Module, move: int = Placement.NO_MOVE) -> None:
    """Store that the measurements with these keys belong to `module`, though their files lead to `name`."""
    plant_id = module.plant_id
    _save(Placement(plant_id=plant_id, name=name, key=key, module=module, move=move) for key in sorted(keys))


def _save(placements: Iterable[Placement]) -> None:
    Placement.objects.bulk_create(
        placements,
        BATCH,
        update_conflicts=True,
        unique_fields=["plant", "key", "name", "move"],
        update_fields=["module"],
    )


def remember_move(source: Module, chosen: QuerySet[Any], target: Module, move: int) -> None:
    """Call this before the chosen measurements, which are of one kind, leave `source`."""
    staying = chosen.model._default_manager.filter(module=source).exclude(id__in=chosen.values("id"))
    keys = keys_of(chosen, staying)
    remember(source.name, keys, target, move)
    # Those that had been moved here have files that name yet another module.
    for name in set(source.placements.values_list("name", flat=True)):
        rows = source.plant.placements.filter(name=name).order_by(*_LATEST_LAST)
        owners = dict(rows.values_list("key", "module"))
        following = {
            timeless if timeless in keys else digest
            for _, digest, timeless in fingerprints(chosen)
            if (owners.get(digest) or owners.get(timeless)) == source.id
        }
        remember(name, following, target, move)


def _under_names_of(module: Module) -> QuerySet[Placement]:
    return module.plant.placements.filter(
        name__in=[module.name, *module.aliases.values_list("name", flat=True)]
    )


def share(module: Module, name: str, after_id: int = 0) -> None:
    """Make the placements under any of the module's names hold under this name too."""
    rows = _under_names_of(module).filter(id__gt=after_id).order_by(*_LATEST_LAST)
    owners = {(key, move): owner for key, move, owner in rows.values_list("key", "move", "module")}
    _save(
        Placement(plant_id=module.plant_id, name=name, key=key, move=move, module_id=owner)
        for (key, move), owner in owners.items()
    )


def outlast_name(module: Module, name: str, tables: Iterable[QuerySet[Any]]) -> None:
    """Keep what has come under an alias where it is. Call this before the alias is dropped."""
    for each in (name, module.name):
        share(module, each)
    placed_keys = module.plant.placements.filter(name=name).values_list("key", flat=True)
    # What has been moved away returns here if its move is undone.
    keys = set(placed_keys) - set(placed_keys.filter(move=Placement.NO_MOVE))
    for rows in tables:
        keys |= keys_of(rows.filter(module=module), rows.none())
    remember(name, keys, module)


def _keys_of_item(item: Any) -> tuple[int, int]:
    if isinstance(item, RawSweep):
        packed, time = points.pack(item.voltage, item.current), points.moment_of(item)
    else:
        row: Any = next(filter(None, (kind.row_for(item) for kind in kinds())))
        packed, time = row.points, item.time
    return points.digest(packed, time), points.digest(packed, None)


def placed(plant: Plant, named: Sequence[tuple[Any, int]]) -> Iterator[tuple[Any, int]]:
    """Yield (item, module id) for the items that a person has moved. Each comes with the module it names."""
    for index, owner in moved(plant, ((module_id, _keys_of_item(item)) for item, module_id in named)):
        yield named[index][0], owner


def moved(plant: Plant, named: Iterable[tuple[int, tuple[int, ...]]]) -> Iterator[tuple[int, int]]:
    """Do as `placed`, for pairs of a module's id and a measurement's keys. Yield (index, module id)."""
    if not plant.placements.exists():
        return
    named = list(named)
    keys = sorted({key for _, own in named for key in own})
    rows = plant.placements.order_by(*_LATEST_LAST).values_list("name", "key", "move", "module_id")
    found = [row for at in range(0, len(keys), BATCH) for row in rows.filter(key__in=keys[at : at + BATCH])]
    meant = aliases.modules_called(plant, {name for name, *_ in found})
    latest = {(meant[name].id, key): (move, owner) for name, key, move, owner in found if name in meant}
    for index, (module_id, pair) in enumerate(named):
        if holding := [latest[module_id, key] for key in pair if (module_id, key) in latest]:
            # The key with the time comes first, and so wins a tie.
            yield index, max(holding, key=itemgetter(0))[1]
