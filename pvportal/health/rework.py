"""After an upgrade that changes results, every module is assessed again in the background.

A release asks for that in a migration, as migrations/0007_assess_again.py does.
"""

from typing import NamedTuple

from pvportal.health.models import Rework
from pvportal.jobs.models import Job, Kind
from pvportal.plants.models import Plant


class Progress(NamedTuple):
    done: int
    modules: int


def progress(plant: Plant) -> Progress | None:
    """Return how far the rework has come; None unless the plant is being reworked."""
    rework = Rework.objects.filter(plant=plant).first()
    if rework is None:
        return None
    waiting = Job.objects.filter(plant_id=plant.id, kind=Kind.REFRESH, failed=False).count()
    return Progress(max(rework.modules - waiting, 0), rework.modules)


def is_over(plant: Plant) -> bool:
    """Whether alerts may be raised. They wait for the last module, so that one mail tells of them all."""
    rework = Rework.objects.filter(plant=plant)
    if not rework.exists():
        return True
    assessing = Job.objects.filter(plant_id=plant.id, failed=False)
    if assessing.exclude(kind__in=(Kind.COLLECT, Kind.READ, Kind.COMPARE, Kind.VISITS)).exists():
        return False
    rework.delete()
    return True


def stalled_plants() -> list[int]:
    """The plants whose last job failed for good, so that nothing would end their rework."""
    busy = Job.objects.filter(failed=False).values("plant_id")
    return list(Rework.objects.exclude(plant__in=busy).values_list("plant", flat=True))
