"""A module's power over time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from django.db.models import Q

from fitting.records import Basis
from fitting.verdicts.power.ageing import warranty_loss
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import UNDATED
from fitting.verdicts.released import PowerDay
from pvportal.health.models import DAILY_POWER, Period, Verdict
from pvportal.health.periods import rules_for
from pvportal.plants.models import Module, Plant
from pvportal.sweeps.models import Fit

__all__ = ["PowerDay", "Rated", "days_of", "power_days", "rated_sweeps", "stored_days", "warranty_line"]

# A share of the nameplate.
_AS_NEAR = 0.02


def days_of(module: Module) -> list[PowerDay]:
    """Return the power on each rated day, as the module's verdict saw it."""
    verdict = Verdict.objects.filter(module=module, detail__isnull=False).select_related("detail").first()
    return stored_days(verdict) if verdict else []


def stored_days(verdict: Verdict) -> list[PowerDay]:
    if not (power := verdict.assessment.power):
        return []
    return power_days(np.frombuffer(verdict.detail.daily_power, DAILY_POWER).tolist(), power.rated)


def power_days(performances: Iterable[tuple[float, float]], rated: float) -> list[PowerDay]:
    """Take pairs of a day's ordinal and its performance."""
    return [PowerDay(date.fromordinal(int(day)), value, value * rated) for day, value in performances]


def warranty_line(period: Period, first: date, last: date) -> list[tuple[date, float]]:
    """Return the performance that the warranty promises, at each corner of its line between two days."""
    rules = rules_for(period)
    if not (rules.warranty and rules.commissioned and period.module_type):
        return []
    first_year_ends = date.fromordinal(rules.commissioned.toordinal() + 365)
    days = sorted({first, last, min(max(first_year_ends, first), last)})
    return [(day, 1 - float(warranty_loss(rules.warranty, (day - rules.commissioned).days))) for day in days]


class Rated(NamedTuple):
    """A module's power, and the stretch of time whose sweeps may stand for it. None is an open end."""

    module_id: int
    power: Power | None
    since: datetime | None = None
    until: datetime | None = None

    def covers(self, time: datetime | None) -> bool:
        since, until = self.since, self.until
        return not ((since and (not time or time < since)) or (until and (not time or time >= until)))


def _swept_on(plant: Plant, day: date) -> Q:
    """Select the fits of one rated day. All undated sweeps count as one day's."""
    if day == UNDATED:
        return Q(time=None)
    return Q(time__gte=plant.midnight(day), time__lt=plant.midnight(day + timedelta(1)))


def rated_sweeps(plant: Plant, wanted: Sequence[Rated]) -> list[tuple[Fit | None, list[float]]]:
    """Return for each the sweep of its day that is nearest to its power, and what the day's sweeps give.

    Those are the performances that rest on an irradiance sensor.
    """
    by_day = defaultdict(set)
    for each in wanted:
        if each.power and each.power.sweep:
            by_day[each.power.day].add(each.module_id)
    rated, found = Fit.objects.filter(excluded=False, pmp__isnull=False), defaultdict(list)
    for day, ids in by_day.items():
        fits = rated.filter(_swept_on(plant, day), module__in=ids)
        for module_id, *sweep in fits.values_list("module", *_Sweep._fields):
            found[module_id, day].append(_Sweep(*sweep))
    days = [
        [sweep for sweep in found[each.module_id, each.power.day] if each.covers(sweep.time)]
        if each.power
        else []
        for each in wanted
    ]
    chosen = [each.power and _nearest(each.power, sweeps) for each, sweeps in zip(wanted, days, strict=True)]
    whole = rated.select_related("sweep__original").defer("sweep__points").in_bulk(list(filter(None, chosen)))
    return [(whole.get(sweep_id), _by_sensors(sweeps)) for sweep_id, sweeps in zip(chosen, days, strict=True)]


class _Sweep(NamedTuple):
    sweep_id: int
    time: datetime | None
    performance: float | None
    performance_basis: str
    pmp: float


def _by_sensors(sweeps: list[_Sweep]) -> list[float]:
    sensed = (sweep.performance for sweep in sweeps if sweep.performance_basis == Basis.SENSORS)
    return [performance for performance in sensed if performance is not None]


def _nearest(power: Power, sweeps: list[_Sweep]) -> int | None:
    performance = 1 - (power.loss.value if power.loss else 0)

    # Of those that are about as near, the one in the most light is the best evidence.
    def distance(sweep: _Sweep) -> tuple[float, float]:
        apart = np.inf if sweep.performance is None else abs(sweep.performance - performance) // _AS_NEAR
        return apart, -sweep.pmp

    return min(sweeps, key=distance).sweep_id if sweeps else None
