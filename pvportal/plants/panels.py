"""Reads and writes the serial numbers of many modules at once."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from pvportal.jobs import bulk
from pvportal.plants.models import Module, Plant, SerialNumber
from pvportal.plants.serial_keys import serial_key

_BATCH = 500
_Each = TypeVar("_Each")


def _batches(items: Iterable[_Each]) -> Iterator[list[_Each]]:
    listed = list(items)
    return (listed[start : start + _BATCH] for start in range(0, len(listed), _BATCH))


def of_modules(module_ids: Iterable[int]) -> dict[int, list[SerialNumber]]:
    """Return each module's panels, former ones too."""
    found = defaultdict(list)
    for batch in _batches(module_ids):
        for panel in SerialNumber.objects.filter(module__in=batch):
            found[panel.module_id].append(panel)
    return found


def installed(panels: Iterable[SerialNumber]) -> list[str]:
    return [panel.number for panel in panels if not panel.removed]


def holders(plant: Plant, numbers: Iterable[str]) -> dict[str, Module]:
    """Return the modules in service that have these panels now, by the number in lower case."""
    in_service = SerialNumber.objects.filter(module__plant=plant, module__retired=None, removed=None)
    found = {
        number.casefold(): module_id
        for keys in _batches(set(map(serial_key, numbers)))
        for number, module_id in in_service.filter(key__in=keys).values_list("number", "module")
    }
    modules = plant.modules.in_bulk(set(found.values()))
    return {number: modules[module_id] for number, module_id in found.items()}


def set_installed(wanted: Mapping[int, Sequence[str]], known: Mapping[int, Collection[SerialNumber]]) -> None:
    """Correct which panels the modules have. This is no replacement: a number that goes is forgotten."""
    going, coming = [], []
    for module_id, numbers in wanted.items():
        now = [panel for panel in known.get(module_id, ()) if not panel.removed]
        gone = [panel for panel in now if panel.number not in numbers]
        new = [
            SerialNumber(module_id=module_id, number=each) for each in numbers if each not in installed(now)
        ]
        if len(gone) == len(new) == 1:
            # A mistyped number: the panel keeps its batch and its date.
            new[0].batch, new[0].installed = gone[0].batch, gone[0].installed
        going += [panel.id for panel in gone]
        coming += new
    for batch in _batches(going):
        SerialNumber.objects.filter(id__in=batch).delete()
    bulk.create(coming)
