"""Finds the name by which a plant already knows a string, if that has more or fewer levels than a file's."""

from collections import Counter
from collections.abc import Collection
from itertools import chain

from pvportal.plants import aliases
from pvportal.plants.models import Module, Plant
from pvportal.readers import Place, full_name, is_same_place
from pvportal.uploads import withdrawal


def resolve(plant: Plant, places: Collection[Place]) -> dict[Place, str]:
    """Map each place that the plant knows to its stored name, or alias. The fullest name wins.

    "PV1" stands for "INV1-PV1" if it is stored under INV1, or if a person entered it with no inverter, it
    has no measurements yet and nothing else could be meant. Any other likeness is for a person to confirm.
    """
    fullest = {place: full_name(place.path, place.short_name) for place in places}
    names = {*fullest.values(), *chain.from_iterable((each.name, each.short_name) for each in places)}
    known = aliases.modules_called(plant, names)
    found = {place: name for place in places for name in (place.name, fullest[place]) if name in known}
    rest = [place for place in places if place not in found and place.short_name in known]
    if not rest:
        return found
    filed = dict(plant.aliases.filter(name__in=names).values_list("name", "filed_under"))
    candidates = Module.objects.filter(id__in=[known[place.short_name].id for place in rest])
    # One that a new reading has just emptied was entered by nobody, and is about to go.
    entered = candidates.exclude(id__in=withdrawal.left_over(candidates).values("id"))
    unmeasured = set(withdrawal.without_measurements(entered).values_list("id", flat=True))
    claims = Counter(short_name for _, short_name in {(each.name, each.short_name) for each in places})
    for place in rest:
        name, module = place.short_name, known[place.short_name]
        path = module.filed_under if module.name == name else filed[name]
        if path := path or [level for level in (module.inverter, module.combiner) if level]:
            is_meant = is_same_place(place.path, path)
        else:
            is_meant = module.id in unmeasured and claims[name] == 1
        if is_meant:
            found[place] = name
    return found
