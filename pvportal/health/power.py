"""A module's power over time."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from fitting.verdicts.power.ageing import warranty_loss
from fitting.verdicts.released import PowerDay
from pvportal.health.models import DAILY_POWER, Period, Verdict
from pvportal.health.periods import rules_for
from pvportal.plants.models import Module

__all__ = ["PowerDay", "days_of", "power_days", "warranty_line"]


def days_of(module: Module) -> list[PowerDay]:
    """Return the power on each rated day, as the module's verdict saw it."""
    verdict = Verdict.objects.filter(module=module, detail__isnull=False).select_related("detail").first()
    if not (verdict and (power := verdict.assessment.power)):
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
