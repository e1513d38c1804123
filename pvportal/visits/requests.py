"""Tells when a plant's visits must be looked at again."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

from django.db import transaction
from django.db.models import Sum

from fitting.verdicts.visit.calendar import unlogged
from pvportal.health.models import Day
from pvportal.jobs import bulk, queue
from pvportal.jobs.models import Kind, Lane
from pvportal.plants.models import Module, Plant
from pvportal.visits.models import StringResult, SweptDay

_QUICK_STRINGS = 500


def request(plant_id: int, lane: str = Lane.QUICK) -> None:
    many = SweptDay.objects.filter(module__plant=plant_id).values("id")[_QUICK_STRINGS : _QUICK_STRINGS + 1]
    queue.request(Kind.VISITS, [plant_id], plant_id, Lane.BULK if many else lane)


def modules_assessed(plant_of: Mapping[int, int], lane: str) -> None:
    """Note the days on which these modules were swept by hand. `plant_of` gives each one's plant."""
    sweeps: dict[int, dict[date, int]] = defaultdict(lambda: defaultdict(int))
    days = Day.objects.filter(period__module__in=plant_of).exclude(period__module__name=Module.MIXED)
    for module_id, day, count in days.values_list("period__module", "day", "sweeps"):
        sweeps[module_id][day] += count
    now = {(module, day, own[day]) for module, own in sweeps.items() for day in unlogged(sorted(own))}
    stored = SweptDay.objects.filter(module__in=plant_of)
    before = set(stored.values_list("module", "day", "sweeps"))
    if not (now or before):
        return
    with transaction.atomic():
        if now != before:
            stored.delete()
            bulk.create(SweptDay(module_id=at, day=day, sweeps=n) for at, day, n in now)
        for plant_id in {plant_of[module] for module, _, _ in now | before}:
            request(plant_id, lane)


def modules_may_have_gone(plant: Plant) -> None:
    """A deleted module takes its results with it, and is never assessed again."""
    expected = plant.visits.aggregate(strings=Sum("strings"))["strings"]
    if expected and expected != StringResult.objects.filter(visit__plant=plant).count():
        request(plant.id)
