"""A module's power over time, from its stored days."""

from datetime import date

from fitting import Basis
from fitting.verdicts import DaySummary, power_history
from fitting.verdicts.power.ageing import warranty_loss
from fitting.verdicts.power.verdict import PowerDay
from pvportal.health.models import Period
from pvportal.health.periods import rules_for

__all__ = ["PowerDay", "days_of", "warranty_line"]


def days_of(period: Period) -> list[PowerDay]:
    """By the sensors if the period's verdict rests on them, and else by the curve."""
    power = period.assessment.power
    if power is None:
        return []
    packed = period.days.exclude(packed=b"").values_list("packed", flat=True)
    datasheet = period.module_type.datasheet if period.module_type else None
    summaries = [DaySummary.unpack(each) for each in packed]
    return power_history(summaries, datasheet, rules_for(period), power.basis is Basis.SENSORS)


def warranty_line(period: Period, first: date, last: date) -> list[tuple[date, float]]:
    """The performance that the warranty promises, at each corner of its line between two days."""
    rules = rules_for(period)
    if not (rules.warranty and rules.commissioned and period.module_type):
        return []
    first_year_ends = date.fromordinal(rules.commissioned.toordinal() + 365)
    days = sorted({first, last, min(max(first_year_ends, first), last)})
    return [(day, 1 - warranty_loss(rules.warranty, rules.commissioned, day)) for day in days]
