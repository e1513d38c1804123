"""What is stored of the strings of one visit, as of its last day."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import QuerySet

from fitting.records import Datasheet, FitResult
from fitting.verdicts import Rules
from pvportal.health.models import Day, Period
from pvportal.health.periods import rules_for
from pvportal.plants.models import Module, Plant
from pvportal.sweeps.models import RESULT_COLUMNS, Fit, result_from
from pvportal.visits.models import Visit


class Taken(NamedTuple):
    """A sweep's context. The names are columns of `Fit`."""

    module_id: int
    sweep_id: int
    time: datetime
    date_only: bool
    series: int
    parallel: int
    measured_irradiance: float | None
    measured_temperature: float | None


@dataclass
class History:
    """One period of a module. `days` are its packed summaries."""

    period: Period
    days: dict[date, bytes]

    @cached_property
    def rules(self) -> Rules:
        return rules_for(self.period)

    @cached_property
    def datasheet(self) -> Datasheet | None:
        return self.period.datasheet


def histories(plant: Plant) -> dict[int, list[History]]:
    """Of each module that has been swept by hand, in order of time."""
    visited = plant.modules.filter(swept_days__isnull=False).values("id")
    days: dict[int, dict[date, bytes]] = defaultdict(dict)
    summaries = Day.objects.filter(period__module__in=visited).order_by("day")
    for period_id, day, packed in summaries.values_list("period", "day", "packed"):
        if packed:
            days[period_id][day] = bytes(packed)
    types, modules = plant.module_types.in_bulk(), Module.objects.filter(id__in=visited)
    by_id = {module.id: module for module in modules}
    found: dict[int, list[History]] = defaultdict(list)
    for period in Period.objects.filter(module__in=visited).order_by("number"):
        if module := by_id.get(period.module_id):
            module.plant, module.module_type = plant, types.get(module.module_type_id)
            period.module, period.module_type = module, types.get(period.module_type_id)
            found[module.id].append(History(period, days[period.id]))
    return found


def _fits_of(visit: Visit) -> QuerySet[Fit]:
    plant = visit.plant
    start, end = plant.midnight(visit.first_day), plant.midnight(visit.last_day + timedelta(days=1))
    visited = plant.modules.filter(swept_days__day__range=(visit.first_day, visit.last_day)).values("id")
    fits = Fit.objects.filter(module__in=visited, time__gte=start, time__lt=end, excluded=False)
    return fits.order_by("time", "sweep_id")


def sweep_marks(visit: Visit) -> list[tuple[Any, ...]]:
    """They change when a sweep of the visit comes, goes or is fitted in another way."""
    return list(_fits_of(visit).values_list("sweep_id", "module_id", "recipe_id"))


def sweeps(visit: Visit, modules: Collection[int]) -> Iterator[tuple[Taken, FitResult]]:
    context = len(Taken._fields)
    for row in _fits_of(visit).values_list(*Taken._fields, *RESULT_COLUMNS):
        if row[0] in modules:
            yield Taken(*row[:context]), result_from(row[context:])
