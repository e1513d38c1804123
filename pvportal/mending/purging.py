"""Removes a deleted plant for good. It can be stopped anywhere and run again from the start."""

import logging
from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from pvportal.attachments import files
from pvportal.attachments.models import Attachment
from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.plants.models import Plant
from pvportal.sweeps.models import Original
from pvportal.uploads import withdrawal

log = logging.getLogger(__name__)

# Each batch is one transaction, short enough that other plants' work hardly waits.
_ROWS, _MODULES, _FILES = 2000, 20, 200


def start_due() -> None:
    due = Plant.objects.filter(purge_after__lte=timezone.now(), purging=False)
    for plant_id in list(due.values_list("id", flat=True)):
        with transaction.atomic():
            if due.filter(id=plant_id).update(purging=True):
                queue.request(Kind.PURGE, [plant_id], plant_id, Lane.BULK)


def purge(plant_id: int) -> None:
    plant = Plant.objects.filter(id=plant_id, purging=True).first()
    if plant is None:
        return
    jobs = Job.objects.filter(plant_id=plant_id)
    jobs.exclude(kind=Kind.PURGE).delete()
    # Leaving a plant writes to its audit log, which cannot be done once the plant's row is on its way out.
    plant.memberships.all().delete()
    for rows in withdrawal.tables():
        _delete(rows.filter(module__plant=plant), _ROWS)
    _delete(plant.weather.all(), _ROWS)
    _delete_with_files(plant, Attachment.objects.filter(module__plant=plant), lambda row: row.original)
    _delete(plant.modules.all(), _MODULES)
    _delete_with_files(plant, Original.objects.filter(upload__plant=plant), lambda row: row)
    with transaction.atomic():
        plant.delete()
        jobs.delete()
    log.warning("The deleted plant “%s” has been removed for good.", plant.name)


def _delete(rows: QuerySet[Any], at_once: int) -> None:
    while ids := list(rows.values_list("id", flat=True)[:at_once]):
        rows.model._default_manager.filter(id__in=ids).only("id").delete()


def _delete_with_files(plant: Plant, rows: QuerySet[Any], file_of: Callable[[Any], Original]) -> None:
    """Delete each file before its row, so that a kill leaves no stray file."""
    while batch := list(rows[:_FILES]):
        with transaction.atomic():
            files.remove_unneeded([file_of(row) for row in batch], leaving=plant)
            rows.filter(id__in=[row.id for row in batch]).delete()
