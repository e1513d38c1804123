"""Keeps a plant's `Visit` rows in step with the days of its sweeps, and lets a person join or split them."""

from collections import defaultdict
from datetime import date, timedelta

from django.db import transaction

from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.visit.calendar import MOST_SWEEPS_BY_HAND, find_visits
from pvportal.plants.models import AuditEntry, Plant
from pvportal.visits import requests
from pvportal.visits.models import SweptDay, Visit

# Another time zone can move a sweep by this much.
_SLACK = timedelta(days=1)


def arrange(plant: Plant) -> list[tuple[Visit, set[int]]]:
    """The plant's visits, oldest first, each with the modules that were swept in it."""
    swept: dict[date, set[int]] = defaultdict(set)
    by_hand = set()
    for module, day, sweeps in SweptDay.objects.filter(module__plant=plant).values_list(
        "module", "day", "sweeps"
    ):
        swept[day].add(module)
        if sweeps <= MOST_SWEEPS_BY_HAND:
            by_hand.add(day)
    chosen = dict(plant.visit_boundaries.values_list("day", "begins"))
    spans = find_visits({day: swept[day] for day in by_hand}, chosen)
    with transaction.atomic():
        visits = _match(plant, spans)
    return [(visit, set().union(*map(swept.__getitem__, visit.dates_swept))) for visit in visits]


def _match(plant: Plant, spans: list[list[date]]) -> list[Visit]:
    """Each span takes over the earliest stored visit that it meets, with its address, name and reports."""
    spare = list(plant.visits.order_by("first_day", "id"))
    matched: dict[int, Visit] = {}
    for slack in (timedelta(), _SLACK):
        for place, days in enumerate(spans):
            met = [v for v in spare if v.first_day <= days[-1] + slack and days[0] - slack <= v.last_day]
            if met and place not in matched:
                matched[place] = met[0]
                spare.remove(met[0])
    visits = []
    for place, days in enumerate(spans):
        visit = matched.get(place) or Visit(plant=plant)
        if visit.dates_swept != days:
            visit.first_day, visit.last_day, visit.days = days[0], days[-1], [str(day) for day in days]
            visit.save(update_fields=["first_day", "last_day", "days"] if visit.id else None)
        for joined in [v for v in spare if v.first_day <= days[-1] and days[0] <= v.last_day]:
            spare.remove(joined)
            _absorb(visit, joined)
        visits.append(visit)
    for gone in spare:
        if gone.strings:
            gone.results.all().delete()
            Visit.objects.filter(id=gone.id).update(strings=0, counts={}, fingerprint="")
    return visits


def _absorb(visit: Visit, joined: Visit) -> None:
    visit.name = visit.name or joined.name
    visit.remarks = "\n\n".join(filter(None, (visit.remarks, joined.remarks)))
    visit.save(update_fields=["name", "remarks"])
    joined.reports.update(visit=visit)
    joined.delete()


@transaction.atomic
def split(visit: Visit, day: date, by: object) -> None:
    """From `day` on, the sweeps are a visit of their own."""
    _set_days(visit, visit.dates_swept, begins={visit.first_day, day})
    AuditEntry.record(visit.plant, by, f"Split “{visit}” at {day_in_words(day)}")


@transaction.atomic
def join(earlier: Visit, later: Visit, by: object) -> None:
    _set_days(later, [*earlier.dates_swept, *later.dates_swept], begins={earlier.first_day})
    AuditEntry.record(later.plant, by, f"Joined “{later}” to “{earlier}”")


def _set_days(visit: Visit, days: list[date], begins: set[date]) -> None:
    """Every day is settled, and so is the next visit's first, since one choice would shift the others."""
    plant = visit.plant
    following = plant.visits.filter(strings__gt=0, first_day__gt=visit.last_day).last()
    chosen = {day: day in begins for day in days[1:]} | ({following.first_day: True} if following else {})
    for day, begin in chosen.items():
        plant.visit_boundaries.update_or_create(day=day, defaults={"begins": begin})
    requests.request(plant.id)
