"""Proposes the module type of an upload's strings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import IO

from django.db.models import Count, Q

import fitting
from fitting.records import Datasheet
from pvportal.plants import module_types
from pvportal.plants.models import MaintenanceEvent, ModuleType
from pvportal.readers import check_datasheet, parse_datasheet
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake, originals

_MOST_FILES = 10
_LARGEST_FILE = 2**20
# Of the type's Isc: what strings give in the sun.
_USUAL_CURRENT = (0.4, 1.25)


@dataclass(frozen=True)
class TypeChoice:
    """Offers a type: a `stored` one of the plant, or one from a datasheet `file` in the upload."""

    key: str
    sheet: Datasheet
    stored: ModuleType | None = None
    file: str = ""
    modules: int = 0
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.sheet.name} (from {self.file})" if self.file else self.sheet.name

    def stored_by(self, upload: Upload) -> ModuleType:
        if self.stored:
            return self.stored
        known = set(upload.plant.module_types.values_list("id", flat=True))
        kind = module_types.from_datasheet(upload.plant, self.sheet)
        if kind.id not in known:
            upload.added_types.append(kind.id)
            upload.save(update_fields=["added_types"])
        return kind


def require_usable(sheet: Datasheet) -> list[str]:
    """Return warnings on unusual values. Raise ValueError for values that no module has."""
    doubts = check_datasheet(sheet)
    if fatal := [doubt.message for doubt in doubts if doubt.fatal]:
        raise ValueError(" ".join(fatal))
    fitting.datasheet_model(sheet)
    return [doubt.message for doubt in doubts]


def datasheet_in(name: str, stream: IO[bytes]) -> tuple[Datasheet, list[str]]:
    """Return a file's datasheet, and a note on each value that had to be estimated."""
    sheet, _, notes = parse_datasheet(name, stream)
    return replace(sheet, name=sheet.name or f"{sheet.pmp:.0f} W module"), notes


def choices(upload: Upload) -> dict[str, TypeChoice]:
    found = [
        TypeChoice(str(kind.id), replace(kind.datasheet, name=kind.name), kind, modules=kind.used)
        for kind in upload.plant.module_types.annotate(used=Count("modules")).order_by("name")
    ]
    named_so = Q(*(("name__iendswith", each) for each in intake.DATASHEET_SUFFIXES), _connector=Q.OR)
    for original in upload.originals.filter(named_so, size__lt=_LARGEST_FILE)[:_MOST_FILES]:
        try:
            with originals.open_original(original) as stream:
                sheet, notes = datasheet_in(original.name, stream)
            require_usable(sheet)
        except (ValueError, OSError):
            continue  # Many a JSON file is no datasheet.
        file = original.name.rpartition("/")[2]
        same = next((index for index, known in enumerate(found) if known.sheet == sheet), None)
        if same is None:
            found.append(TypeChoice(f"file{original.id}", sheet, file=file, notes=tuple(notes)))
        else:
            line = module_types.warranty_in_percent(sheet)
            if line and line != module_types.warranty_in_percent(found[same].sheet):
                notes.append(
                    f"Its warranty line is not used, as “{sheet.name}” exists. Enter it in that type."
                )
            found[same] = replace(found[same], file=file, notes=tuple(notes))
    return {choice.key: choice for choice in found}


def likeliest(offered: Sequence[TypeChoice], currents: Sequence[float]) -> TypeChoice | None:
    """Pick a type whose Isc suits the sweeps: one that came with them, or else the commonest."""

    def merit(choice: TypeChoice) -> tuple[bool, bool, int, float]:
        share = median(currents) / choice.sheet.isc
        return (
            _USUAL_CURRENT[0] < share < _USUAL_CURRENT[1],
            bool(choice.file),
            choice.modules,
            -abs(share - 0.9),
        )

    return max(offered, key=merit, default=None)


def default(upload: Upload, currents: Sequence[float]) -> TypeChoice | None:
    """Return the type to apply without asking: an uploaded datasheet, or the plant's only type."""
    offered = list(choices(upload).values())
    best = likeliest(offered, currents or [0.0])
    stored = [choice for choice in offered if choice.stored]
    return best if best and best.file else stored[0] if len(stored) == 1 else None


def remove_unused(upload: Upload) -> None:
    """Delete the types that were made from the upload's files, once nothing has them."""
    if upload.added_types:
        logged = MaintenanceEvent.objects.filter(former_type__isnull=False).values("former_type")
        unused = upload.plant.module_types.filter(id__in=upload.added_types, modules=None)
        unused.exclude(id__in=logged).delete()
