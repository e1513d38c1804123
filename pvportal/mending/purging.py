"""Removes a deleted plant for good. It can be stopped anywhere and run again from the start."""

import logging
from typing import Any

from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from pvportal.jobs import queue
from pvportal.jobs.models import Job, Kind, Lane
from pvportal.plants.models import Plant
from pvportal.sweeps.models import Original
from pvportal.uploads import originals, withdrawal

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
    _delete(plant.modules.all(), _MODULES)
    while _delete_some_originals(plant):
        pass
    with transaction.atomic():
        plant.delete()
        jobs.delete()
    log.warning("The deleted plant “%s” has been removed for good.", plant.name)


def _delete(rows: QuerySet[Any], at_once: int) -> None:
    while ids := list(rows.values_list("id", flat=True)[:at_once]):
        rows.model._default_manager.filter(id__in=ids).only("id").delete()


@transaction.atomic
def _delete_some_originals(plant: Plant) -> bool:
    """Delete a batch, each file before its row, so that a kill leaves no stray file."""
    # An upload of the same bytes must not arrive between the check and the removal. It writes its row before
    # it puts its file in place, so it waits for this lock; on SQLite, for the transaction itself.
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute(f"LOCK TABLE {Original._meta.db_table} IN SHARE ROW EXCLUSIVE MODE")
    batch = list(Original.objects.filter(upload__plant=plant)[:_FILES])
    alike = Original.objects.filter(sha256__in=[original.sha256 for original in batch])
    shared = set(alike.exclude(upload__plant=plant).values_list("sha256", flat=True))
    for original in batch:
        if original.sha256 not in shared:
            originals.path_of(original).unlink(missing_ok=True)
    Original.objects.filter(id__in=[original.id for original in batch]).delete()
    return bool(batch)
