"""Reconciles the string names that releases up to 0.2.0 stored with those that the readers give now.

Those releases could leave the inverter out of a name, so one stored "PV1" may hold the sweeps of INV7-PV1
and INV8-PV1. No sweep moves until a person asks for it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from django.db import transaction
from django.db.models import Count, QuerySet

from pvportal import readers
from pvportal.jobs import lanes
from pvportal.plants import aliases
from pvportal.plants.models import NAME_LENGTH, AuditEntry, Module, ModuleAlias, Plant
from pvportal.sweeps import points
from pvportal.sweeps.models import GivenName, MixedName, Sweep, Upload
from pvportal.uploads import intake, originals
from pvportal.uploads.discovery import tidy_name
from pvportal.uploads.settling import answers

_INHERITED = (
    "module_type_id",
    "series",
    "parallel",
    "size_confirmed",
    "cable_resistance",
    "orientation",
    "faces_alike",
)


def check(plant_id: int) -> None:
    """Read the plant's files. A string with one new name gets it as an alias; one with several is mixed."""
    plant = Plant.objects.filter(id=plant_id).first()
    if plant is None:
        return
    modules = plant.modules.in_bulk()
    stored_names = dict(plant.aliases.values_list("name", "module_id"))
    stored_names |= {module.name: module.id for module in modules.values()}
    renamed: dict[str, list[MixedName]] = defaultdict(list)
    for upload in plant.uploads.filter(state=Upload.State.READ, stored__gt=0).order_by("id").iterator():
        for former, name in sorted(set(_renamed_in(upload, stored_names))):
            module = modules[stored_names[former]]
            renamed[former].append(MixedName(upload_id=upload.id, module=module, name=name))
    with transaction.atomic():
        MixedName.objects.filter(module__plant=plant).delete()
        single = []
        for rows in renamed.values():
            if len({row.name for row in rows}) > 1:
                MixedName.objects.bulk_create(rows)
            elif not rows[0].module.filed_under:  # Otherwise its inverter leads the new name to it.
                single += rows
        _add_aliases(plant, single)


def _renamed_in(upload: Upload, stored_names: dict[str, int]) -> Iterator[tuple[str, str]]:
    """Yield (stored name, new name) for each sweep that is stored under a part of its new name."""
    stored = set(Sweep.objects.filter(original__upload=upload).values_list("module_id", "digest"))
    sources = [originals.as_source(original) for original in upload.originals.all()] if stored else []
    for sweep in readers.read(sources, intake.read_options(upload)):
        lanes.checkpoint()
        if isinstance(sweep, readers.RawSweep) and sweep.module:
            name = tidy_name(sweep.module)[-NAME_LENGTH:]
            digest = points.digest(points.pack(sweep.voltage, sweep.current), points.moment_of(sweep))
            parts = map(tidy_name, (name, sweep.short_name or "", *sweep.path))
            former = next((part for part in parts if (stored_names.get(part), digest) in stored), name)
            if former != name:
                yield former, name


def _add_aliases(plant: Plant, rows: list[MixedName]) -> None:
    """Store each name as an answer of its uploads, so that it can be changed and undone like any other."""
    taken = aliases.modules_called(plant, {row.name for row in rows})
    for upload, own in _by_upload(row for row in rows if row.name not in taken):
        answers.put(upload, answers.MEANS, {row.name: row.module.name for row in own})
        for row in own:
            alias, _ = ModuleAlias.objects.get_or_create(
                plant=plant, name=row.name, defaults={"module": row.module}
            )
            GivenName.objects.get_or_create(upload=upload, alias=alias, defaults={"answered": True})


def _by_upload(rows: Iterable[MixedName]) -> Iterator[tuple[Upload, list[MixedName]]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.upload_id].append(row)
    for upload_id, own in sorted(grouped.items()):
        yield Upload.objects.select_for_update().get(id=upload_id), own


def mixed(plant: Plant) -> QuerySet[Module]:
    """Return the strings that still hold the sweeps of several."""
    by_module = MixedName.objects.filter(module__plant=plant).values("module")
    several = by_module.annotate(names=Count("name", distinct=True)).filter(names__gt=1)
    return plant.modules.filter(id__in=several.values("module"))


@transaction.atomic
def part(plant: Plant, by: object) -> None:
    """Have the mixed strings' uploads read again. Each new string starts with the old one's settings."""
    rows = list(MixedName.objects.filter(module__in=mixed(plant)).select_related("module"))
    known = aliases.modules_called(plant, {row.name for row in rows})
    for name, old in {row.name: row.module for row in rows if row.name not in known}.items():
        plant.modules.create(name=name, discovered=True, **{each: getattr(old, each) for each in _INHERITED})
    for upload, own in _by_upload(rows):
        intake.read_again(upload, by, {})
        answers.put(upload, answers.MEANS, {row.name: "" for row in own if row.name not in known})
    _close_question(plant, by, "Parted the strings that held the sweeps of several")


@transaction.atomic
def keep_together(plant: Plant, by: object) -> None:
    _add_aliases(plant, list(MixedName.objects.filter(module__in=mixed(plant)).select_related("module")))
    _close_question(plant, by, "Kept together the sweeps that files give several names")


def _close_question(plant: Plant, by: object, action: str) -> None:
    deleted, _ = MixedName.objects.filter(module__plant=plant).delete()
    if deleted:
        AuditEntry.record(plant, by, action)
