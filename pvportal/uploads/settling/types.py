"""Which module type an upload's strings are likely to have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import IO

from django.db.models import Count, Q

import fitting
from fitting.records import Datasheet
from pvportal.plants import module_types
from pvportal.plants.models import ModuleType, Plant
from pvportal.readers import check_datasheet, parse_datasheet
from pvportal.sweeps.models import Upload
from pvportal.uploads import originals

_MOST_FILES = 10
_LARGEST_FILE = 2**20
# Of the type's Isc: what strings give in the sun.
_USUAL_CURRENT = (0.4, 1.25)


@dataclass(frozen=True)
class TypeChoice:
    """One of the plant's types, or else a datasheet in `file`, which came with the sweeps."""

    key: str
    sheet: Datasheet
    stored: ModuleType | None = None
    file: str = ""
    modules: int = 0

    def __str__(self) -> str:
        return f"{self.sheet.name} (from {self.file})" if self.file else self.sheet.name

    def stored_in(self, plant: Plant) -> ModuleType:
        return self.stored or module_types.from_datasheet(plant, self.sheet)


def require_usable(sheet: Datasheet) -> list[str]:
    """Returns what is unusual in it. Raises ValueError for values that no module has."""
    doubts = check_datasheet(sheet)
    if fatal := [doubt.message for doubt in doubts if doubt.fatal]:
        raise ValueError(" ".join(fatal))
    fitting.datasheet_model(sheet)
    return [doubt.message for doubt in doubts]


def datasheet_in(name: str, stream: IO[bytes]) -> Datasheet:
    sheet = parse_datasheet(name, stream)[0]
    return replace(sheet, name=sheet.name or f"{sheet.pmp:.0f} W module")


def choices(upload: Upload) -> dict[str, TypeChoice]:
    found = [
        TypeChoice(str(kind.id), replace(kind.datasheet, name=kind.name), kind, modules=kind.used)
        for kind in upload.plant.module_types.annotate(used=Count("modules")).order_by("name")
    ]
    named_so = Q(name__iendswith=".pan") | Q(name__iendswith=".json")
    for original in upload.originals.filter(named_so, size__lt=_LARGEST_FILE)[:_MOST_FILES]:
        try:
            with originals.open_original(original) as stream:
                sheet = datasheet_in(original.name, stream)
        except (ValueError, OSError):
            continue  # Many a JSON file is no datasheet.
        if not check_datasheet(sheet) and all(sheet != known.sheet for known in found):
            found.append(TypeChoice(f"file{original.id}", sheet, file=original.name.rpartition("/")[2]))
    return {choice.key: choice for choice in found}


def likeliest(offered: Sequence[TypeChoice], currents: Sequence[float]) -> TypeChoice | None:
    """Of those whose Isc suits the sweeps: one that came with them, or else the plant's commonest."""

    def merit(choice: TypeChoice) -> tuple[bool, bool, int, float]:
        share = median(currents) / choice.sheet.isc
        return (
            _USUAL_CURRENT[0] < share < _USUAL_CURRENT[1],
            bool(choice.file),
            choice.modules,
            -abs(share - 0.9),
        )

    return max(offered, key=merit, default=None)
