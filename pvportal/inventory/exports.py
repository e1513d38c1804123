"""The module list and the serial numbers as tables, which can be sent back as module lists."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.db.models import Value
from django.db.models.functions import Coalesce, NullIf

from pvportal.plants.models import Plant, SerialNumber

_COLUMNS = {
    "Name": "name",
    "Inverter": "inverter",
    "Combiner": "combiner",
    "Module type": "module_type__name",
    "Modules in series": "series",
    "Strings in parallel": "parallel",
    "Cable resistance (Ω)": "cable_resistance",
    "Orientation": "orientation",
    "Serial number": "id",
    "Batch": "batch",
    "Row": "row",
    "Latitude": "latitude",
    "Longitude": "longitude",
}
HEADINGS = list(_COLUMNS)
_SERIALS = HEADINGS.index("Serial number")


def module_rows(plant: Plant, *further_fields: str) -> Iterator[list[Any]]:
    installed = defaultdict(list)
    panels = SerialNumber.objects.filter(module__plant=plant, removed=None)
    for module_id, number in panels.values_list("module", "number").iterator():
        installed[module_id].append(number)
    for row in map(list, plant.modules.order_by("sort_key").values_list(*_COLUMNS.values(), *further_fields)):
        row[_SERIALS] = ", ".join(installed[row[_SERIALS]])
        yield row


def panel_tables(plant: Plant) -> dict[str, tuple[Sequence[str], Iterable[Sequence[Any]]]]:
    """Return the headings and rows of the installed panels, and of the former ones, by a file's name."""
    panels = SerialNumber.objects.filter(module__plant=plant).order_by("module__sort_key", "id")
    batch = Coalesce(NullIf("batch", Value("")), "module__batch")
    return {
        "serial numbers": (
            ("Name", "Serial number", "Batch", "Installed"),
            panels.filter(removed=None).values_list("module__name", "number", batch, "installed"),
        ),
        "replaced panels": (
            ("Name", "Former serial number", "Former batch", "Installed", "Replaced"),
            panels.exclude(removed=None).values_list(
                "module__name", "number", "batch", "installed", "removed"
            ),
        ),
    }
