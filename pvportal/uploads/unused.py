"""Tells a dead string from an inverter's input that was never connected, in any order of uploads."""

from collections.abc import Collection

from pvportal.plants import aliases
from pvportal.plants.models import Plant
from pvportal.readers import Place
from pvportal.sweeps.models import Upload
from pvportal.uploads import known_names, withdrawal
from pvportal.uploads.discovery import tidy_place


def with_strings(plant: Plant, inputs: Collection[Place]) -> set[Place]:
    """Return the inputs whose string a person has entered, or that have measurements."""
    tidied = {place: tidy_place(place) for place in inputs}
    names = known_names.resolve(plant, tidied.values())
    modules = aliases.modules_called(plant, set(names.values()))
    stored = plant.modules.filter(id__in=[module.id for module in modules.values()])
    left_over = set(withdrawal.left_over(stored).values_list("id", flat=True))
    real = {name for name, module in modules.items() if module.id not in left_over}
    return {place for place in inputs if names.get(tidied[place]) in real}


def restore_dead_strings(plant: Plant) -> None:
    """Read again the uploads that left out an input which has since turned out to have a string."""
    checked: dict[frozenset[Place], bool] = {}
    for upload in plant.uploads.filter(state=Upload.State.READ).exclude(unused_inputs=[]):
        inputs = frozenset(Place(name, tuple(path), short) for name, path, short in upload.unused_inputs)
        if inputs not in checked:
            checked[inputs] = bool(with_strings(plant, inputs))
        if checked[inputs]:
            withdrawal.read_once_more(upload, (), clear_first=False)
