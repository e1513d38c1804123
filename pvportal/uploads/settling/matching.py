"""Proposes the known strings that an upload's new names may mean."""

from collections.abc import Collection

from django.db.models import Exists, OuterRef, Q, QuerySet

from pvportal.plants.models import Module, Plant
from pvportal.readers import Place, namesakes
from pvportal.sweeps.models import ModuleQuestion, Upload
from pvportal.uploads import withdrawal


def measured_in(upload: Upload) -> Q:
    """Return a filter for the modules that have measurements from this upload."""
    found = Q(pk__in=[])
    for rows in withdrawal.tables():
        found |= Q(id__in=rows.filter(original__upload=upload).values("module_id"))
    return found


def new_modules(upload: Upload) -> QuerySet[Module]:
    """Return the modules that only this upload has named, and that no person has edited."""
    others = (
        rows.filter(module=OuterRef("id")).exclude(original__upload=upload) for rows in withdrawal.tables()
    )
    modules = upload.plant.modules.filter(measured_in(upload), *(~Exists(rows) for rows in others))
    return modules.filter(discovered=True)


def _names(plant: Plant, new: Collection[int]) -> dict[int, list[str]]:
    """Return all names of the known strings and of the `new` ones, oldest string first."""
    modules = plant.modules.exclude(name__in=(Module.MIXED, Module.UNNAMED)).order_by("id")
    # A name that is itself in doubt is no known string.
    asked = ModuleQuestion.objects.filter(ModuleQuestion.NAME_OPEN, module__plant=plant)
    doubtful = set(asked.values_list("module_id", flat=True)).difference(new)
    names = {
        module_id: [name, "-".join([*(level for level in levels if level not in name), name])]
        for module_id, name, *levels in modules.values_list("id", "name", "inverter", "combiner")
        if module_id not in doubtful
    }
    for module_id, name in plant.aliases.values_list("module_id", "name"):
        names.get(module_id, []).append(name)
    return names


def propose(upload: Upload) -> None:
    new = set(new_modules(upload).values_list("id", flat=True))
    if not new:
        return
    names = _names(upload.plant, new)
    new &= names.keys()
    present = set(upload.plant.modules.filter(measured_in(upload)).values_list("id", flat=True))
    absent = {each: own for each, own in names.items() if each not in present}
    matches = namesakes.matches(names, new, absent.keys())
    unmatched = {names[each][0]: each for each in new - matches.keys()}
    longer = namesakes.longer_names(unmatched, absent) if unmatched else {}
    # A string that came later is not what this upload's name was short for.
    shortened = {unmatched[name]: known[0] for name, known in longer.items() if known[0] < unmatched[name]}
    rows = [
        ModuleQuestion(module_id=each, upload=upload, match_id=match, short_name=each in shortened)
        for each, match in sorted((matches | shortened).items())
    ]
    ModuleQuestion.objects.bulk_create(
        rows,
        500,
        update_conflicts=True,
        unique_fields=["module"],
        update_fields=["upload", "match", "short_name"],
    )


def spelled_like_known(plant: Plant, places: Collection[Place]) -> set[Place]:
    """Return the places whose name is a known string's in another spelling."""
    new = {-n: place for n, place in enumerate(places, 1)}
    names = _names(plant, ()) | {n: [place.name] for n, place in new.items()}
    return {new[n] for n, known in namesakes.matches(names, new, ()).items() if known > 0}


def longer_names(plant: Plant, short: Collection[str]) -> dict[str, list[Module]]:
    """Map each short name, such as String4, to the known strings that it may be."""
    found = namesakes.longer_names(short, _names(plant, ())) if short else {}
    modules = plant.modules.filter(retired=None).in_bulk({each for ids in found.values() for each in ids})
    return {name: [modules[each] for each in ids if each in modules] for name, ids in found.items()}
