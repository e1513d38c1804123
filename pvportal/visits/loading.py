"""What is stored of the strings of one visit, as of its last day."""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import QuerySet

from fitting.records import FitResult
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
