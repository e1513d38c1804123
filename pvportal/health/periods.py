"""Splits a module's history at its maintenance, and gives each part its rules."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

from fitting.verdicts import Rules
from pvportal.health.models import Period
from pvportal.jobs import bulk
from pvportal.plants.models import MaintenanceEvent, Module

# The module, the number, the start and the end.
_Key = tuple[int, int, datetime | None, datetime | None]


def arrange(modules: Sequence[Module]) -> dict[int, list[Period]]:
    """Make the stored periods match each module's events. One whose bounds have moved starts empty."""
    ids, events = [module.id for module in modules], defaultdict(list)
    starting = MaintenanceEvent.objects.filter(module__in=ids, kind__in=MaintenanceEvent.NEW_BASELINE)
    for event in starting.select_related("former_type"):
        events[event.module_id].append(event)
    wanted: list[_Key] = []
    for module_id in ids:
        bounds = pairwise([None, *(event.time for event in events[module_id]), None])
        wanted += [(module_id, number, *ends) for number, ends in enumerate(bounds)]
    stored = _stored(ids)
    for moved in stored.keys() - wanted:
        stored[moved].delete()
    if new := [key for key in wanted if key not in stored]:
        bulk.create(
            Period(module_id=at, number=number, start=start, end=end) for at, number, start, end in new
        )
        stored = _stored(ids)
    by_id, arranged = {module.id: module for module in modules}, defaultdict(list)
    for key in wanted:
        period, module = stored[key], by_id[key[0]]
        former = (event.former_type for event in events[module.id][period.number :] if event.former_type)
        period.module, period.module_type = module, next(former, module.module_type)
        arranged[module.id].append(period)
    return arranged


def _stored(module_ids: list[int]) -> dict[_Key, Period]:
    periods = Period.objects.filter(module__in=module_ids).order_by()
    return {(period.module_id, period.number, period.start, period.end): period for period in periods}


def rules_for(period: Period) -> Rules:
    module, plant = period.module, period.module.plant
    first_year, per_year = plant.warranty_first_year, plant.warranty_per_year
    start, end = chosen_baseline(period) or (None, None)
    return Rules(
        module.thresholds,
        plant.baseline_days,
        plant.recent_days,
        baseline_start=start,
        baseline_end=end,
        loss_limits=(plant.loss_watch / 100, plant.loss_warning / 100, plant.loss_severe / 100),
        commissioned=_installed(period),
        warranty=None if first_year is None or per_year is None else (first_year / 100, per_year / 100),
    )


def chosen_baseline(period: Period) -> tuple[date, date] | None:
    """The operator's choice of baseline days holds in the period in which they end."""
    module = period.module
    if module.baseline_start and module.baseline_end:
        end = module.plant.midnight(module.baseline_end + timedelta(days=1))
        if (not period.start or period.start < end) and (not period.end or end <= period.end):
            return module.baseline_start, module.baseline_end
    return None


def _installed(period: Period) -> date | None:
    """A replacement is younger than its plant."""
    module = period.module
    replaced = MaintenanceEvent.Kind.REPLACEMENT
    if period.start and (event := module.events.filter(kind=replaced, time__lte=period.start).last()):
        return event.time.astimezone(module.plant.zone).date()
    return module.plant.commissioned
