"""Keeps a plant's `Visit` rows in step with the days of its sweeps, and lets a person join or split them."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from django.db import transaction

from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.visit.calendar import MOST_SWEEPS_BY_HAND, find_visits
from pvportal.plants.models import AuditEntry, Plant
from pvportal.sweeps import points
from pvportal.sweeps.models import Sweep
from pvportal.visits import requests
from pvportal.visits.models import SweptDay, Visit

# Another time zone can move a sweep by this much.
_SLACK = timedelta(days=1)
_SAMPLE_SIZE = 64


@dataclass(frozen=True)
class _Span:
    """The days of a visit, as the stored sweeps now give them. `sample` is as in `Visit`."""

    days: list[date]
    sample: list[int]

    def meets(self, visit: Visit, slack: timedelta = timedelta()) -> bool:
        return visit.first_day <= self.days[-1] + slack and self.days[0] - slack <= visit.last_day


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
    found = find_visits({day: swept[day] for day in by_hand}, chosen)
    spans = [_Span(days, _sample(plant, days)) for days in found]
    with transaction.atomic():
        visits = _match(plant, spans)
    return [(visit, set().union(*map(swept.__getitem__, visit.dates_swept))) for visit in visits]


def _sample(plant: Plant, days: list[date]) -> list[int]:
    """Sorting by the points picks the same sweeps, whatever dates and names they have been given."""
    by_hand = plant.modules.filter(swept_days__day__range=(days[0], days[-1])).values("id")
    start, end = plant.midnight(days[0]), plant.midnight(days[-1] + timedelta(days=1))
    sweeps = Sweep.objects.filter(module__in=by_hand, time__gte=start, time__lt=end).order_by("-points")
    chosen = sweeps.values_list("points", flat=True)[:_SAMPLE_SIZE]
    return [points.digest(bytes(packed), None) for packed in chosen if not points.is_flat(packed)]


def _redated(visit: Visit, spans: list[_Span]) -> int | None:
    """The index of the span that has most of the visit's sweeps, if that lies on other days."""
    own = set(visit.sample)
    shared = [(len(own.intersection(span.sample)), span.meets(visit)) for span in spans]
    most, on_its_days = max(shared, default=(0, False))
    return shared.index((most, False)) if 2 * most > len(own) and not on_its_days else None


def _match(plant: Plant, spans: list[_Span]) -> list[Visit]:
    """Each span takes over the stored visits that lead to it, with their address, name and reports."""
    led_to: dict[int, list[Visit]] = defaultdict(list)
    stored = {visit: _redated(visit, spans) for visit in plant.visits.order_by("first_day", "id")}
    spare = [visit for visit, index in stored.items() if index is None]
    for slack in (timedelta(), _SLACK):
        for index, span in enumerate(spans):
            met = [visit for visit in spare if span.meets(visit, slack)]
            if met and not led_to[index]:
                led_to[index].append(met[0])
                spare.remove(met[0])
    for index, span in enumerate(spans):
        led_to[index] += [visit for visit in spare if span.meets(visit)]
        led_to[index] += [visit for visit, redated in stored.items() if redated == index]
        spare = [visit for visit in spare if not span.meets(visit)]
    for gone in spare:
        if gone.strings:
            gone.results.all().delete()
            Visit.objects.filter(id=gone.id).update(strings=0, counts={}, fingerprint="")
    return [_take_over(span, led_to[index] or [Visit(plant=plant)]) for index, span in enumerate(spans)]


def _take_over(span: _Span, stored: list[Visit]) -> Visit:
    visit, *others = stored
    # While its sweeps are being read again, a span has no sample.
    sample = span.sample or visit.sample
    if (visit.dates_swept, visit.sample) != (span.days, sample):
        visit.first_day, visit.last_day = span.days[0], span.days[-1]
        visit.days, visit.sample = [str(day) for day in span.days], sample
        visit.save(update_fields=["first_day", "last_day", "days", "sample"] if visit.id else None)
    for other in others:
        _absorb(visit, other)
    return visit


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
