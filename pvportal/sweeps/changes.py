"""Marks fits and verdicts as out of date. Call these in the transaction that makes the change."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet

from pvportal.jobs import queue
from pvportal.jobs.models import Kind, Lane
from pvportal.plants.models import AuditEntry, Module, Plant
from pvportal.sweeps.models import GivenValue, OutdatedSpan, Sweep, Upload
from pvportal.weather.station import REACH

_QUICK_MODULES = 100
_QUICK_SWEEPS = 5000
# These fields of a module decide who its siblings are.
_GROUPING = {"orientation", "faces_alike", "retired"}
# These bear on no verdict.
LABELS = {"serial_numbers", "batch", "row", "latitude", "longitude", "position"}
_GIVEN_WITH = {"parallel": "series", "latitude": "position", "longitude": "position"}


def lane_for(module_ids: list[int]) -> Lane:
    if len(module_ids) > _QUICK_MODULES:
        return Lane.BULK
    many = Sweep.objects.filter(module_id__in=module_ids).values("id")[_QUICK_SWEEPS : _QUICK_SWEEPS + 1]
    return Lane.BULK if many else Lane.QUICK


def reassess(plant: Plant, module_ids: Iterable[int]) -> None:
    """For a change that leaves the sweeps and summaries as they are, such as a threshold."""
    ids = list(module_ids)
    queue.request(Kind.REFRESH, ids, plant.id, lane_for(ids))


@transaction.atomic
def modules_changed(plant: Plant, modules: QuerySet[Module]) -> None:
    """For any change of settings. Only the fits whose recipe differs are made again."""
    ids = list(modules.values_list("id", flat=True))
    OutdatedSpan.objects.bulk_create(OutdatedSpan(module_id=module_id) for module_id in ids)
    reassess(plant, ids)


@transaction.atomic
def claim(modules: QuerySet[Module], fields: Collection[str]) -> None:
    """Note that a person has set these fields, so that they are no longer an upload's to take back."""
    owned = {*fields, *(f"{field}_id" for field in fields)}
    owned |= {_GIVEN_WITH[field] for field in fields if field in _GIVEN_WITH}
    GivenValue.objects.filter(module__in=modules, field__in=owned).delete()


def settings_changed(plant: Plant, modules: QuerySet[Module], fields: Collection[str]) -> None:
    """For a change of these fields. If it regroups siblings, the whole plant is compared again."""
    claim(modules, fields)
    if set(fields) - _GROUPING - LABELS:
        modules_changed(plant, modules)
    if set(fields) & _GROUPING:
        reassess(plant, plant.modules.values_list("id", flat=True))


@transaction.atomic
def set_exclusion(sweep: Sweep, note: str, by: object) -> None:
    """Leave a sweep out of the verdicts, or with an empty note let it back in."""
    sweep.exclusion, sweep.set_aside = note, False
    sweep.save(update_fields=["exclusion", "set_aside"])
    OutdatedSpan.objects.create(module=sweep.module, first=sweep.time, last=sweep.time, refit=True)
    reassess(sweep.module.plant, [sweep.module_id])
    action = f"Excluded sweep {sweep.id} of {sweep.module}: {note}" if note else f"Restored sweep {sweep.id}"
    AuditEntry.record(sweep.module.plant, by, action)


def weather_changed(upload: Upload, first: datetime, last: datetime, tables: Sequence[QuerySet[Any]]) -> None:
    """Mark each module that has a measurement, in any of `tables`, near these readings."""
    first, last = first - REACH, last + REACH
    near = (rows.filter(module__plant_id=upload.plant_id, time__range=(first, last)) for rows in tables)
    OutdatedSpan.objects.bulk_create(
        OutdatedSpan(module_id=module_id, upload=upload, first=first, last=last, refit=True)
        for module_id in {
            each for rows in near for each in rows.values_list("module_id", flat=True).distinct()
        }
    )


def awaits_refresh(module_id: int) -> bool:
    """Tell whether the module's upload is still being read, or all its fits are out of date.

    Other evidence is not judged meanwhile. The refresh that follows asks for that again.
    """
    spans = OutdatedSpan.objects.filter(module_id=module_id)
    return spans.filter(Q(upload__state__in=Upload.BUSY) | Q(first=None)).exists()
