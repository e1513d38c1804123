"""Splits a module's history at its maintenance, and gives each part its rules."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import groupby, pairwise
from operator import attrgetter

from fitting.verdicts import Assessment, Prior, Rules
from fitting.verdicts.resistance.daily import RsDay
from fitting.verdicts.resistance_verdict import judge_resistance
from fitting.verdicts.strings import Work, accepted_from
from pvportal.health.models import Period
from pvportal.health.warranty import warranty_of
from pvportal.jobs import bulk
from pvportal.plants.models import MaintenanceEvent, Module

_CAVEATS = {
    Module.MIXED: "These sweeps are of several modules, so they get no verdict. "
    "Name them on their upload's page.",
    Module.UNNAMED: "These sweeps name no module, and are taken to be of one. "
    "If they are not, name them on their uploads' pages.",
}
# The module, the number, the start and the end.
_Key = tuple[int, int, datetime | None, datetime | None]


def arrange(modules: Sequence[Module]) -> dict[int, list[Period]]:
    """Make the stored periods match each module's events. One whose bounds have moved starts empty."""
    ids, events = [module.id for module in modules], defaultdict(list)
    starting = MaintenanceEvent.objects.filter(module__in=ids, kind__in=MaintenanceEvent.NEW_PERIOD)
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
        opening = events[module.id][period.number - 1].kind if period.number else None
        period.same_unit = opening in (MaintenanceEvent.Kind.REPAIR, MaintenanceEvent.Kind.TRACER)
        arranged[module.id].append(period)
    return arranged


def _stored(module_ids: list[int]) -> dict[_Key, Period]:
    periods = Period.objects.filter(module__in=module_ids).order_by()
    return {(period.module_id, period.number, period.start, period.end): period for period in periods}


def of_one_type(own: Sequence[Period], period: Period) -> list[Period]:
    """Return the unbroken run of a module's periods that have the type of one of them."""
    runs = (list(run) for _, run in groupby(own, attrgetter("module_type_id")))
    return next(run for run in runs if period in run)


def looked_back_on(own: Sequence[Period], period: Period) -> list[Period]:
    """Return the periods whose days a period's assessment rests on: itself, and its type's before it."""
    alike = of_one_type(own, period)
    return alike[: alike.index(period) + 1]


def events_of(module_ids: Sequence[int]) -> dict[int, list[tuple[float, Work]]]:
    found = defaultdict(list)
    events = MaintenanceEvent.objects.filter(module__in=module_ids, kind__in=list(Work))
    for module_id, time, kind in events.values_list("module", "time", "kind"):
        found[module_id].append((time.timestamp(), Work(kind)))
    return found


def work_of(
    events: Sequence[tuple[float, Work]], days: Sequence[bytes], rules: Rules
) -> list[tuple[float, Work]]:
    """Return the events, with each acceptance moved back to the sweeps that showed the accepted state."""
    return sorted(
        (accepted_from(days, time, rules) if kind is Work.ACCEPTED else time, kind) for time, kind in events
    )


def work_until_end(
    period: Period, events: Sequence[tuple[float, Work]], days: Sequence[bytes]
) -> list[tuple[float, Work]]:
    until = period.end.timestamp() if period.end else math.inf
    return work_of([job for job in events if job[0] < until], days, rules_for(period)) if events else []


def assess_fits(
    period: Period, days: Sequence[bytes], work: Sequence[tuple[float, Work]], prior: Prior | None
) -> tuple[Assessment, list[RsDay]]:
    name = period.module.name
    found, rs_days = judge_resistance(
        [] if name == Module.MIXED else days, period.datasheet, rules_for(period), prior, work
    )
    return replace(found, caveats=(_CAVEATS[name], *found.caveats)) if name in _CAVEATS else found, rs_days


def rules_for(period: Period) -> Rules:
    module, plant = period.module, period.module.plant
    log = module.events.filter(time__lte=period.start) if period.start else ()
    warranty = warranty_of(plant, module, period.module_type, log)
    chosen = module.baseline_end and not (period.end and period.end <= plant.midnight(module.baseline_end))
    start, end = (module.baseline_start, module.baseline_end) if chosen else (None, None)
    return Rules(
        module.thresholds,
        plant.baseline_days,
        plant.recent_days,
        baseline_start=start,
        baseline_end=end,
        loss_limits=(plant.loss_watch / 100, plant.loss_warning / 100, plant.loss_severe / 100),
        commissioned=warranty.start,
        warranty=warranty.line,
    )


def chosen_baseline(period: Period) -> tuple[date, date] | None:
    """Return the baseline days that an operator chose, if they end in this period."""
    module = period.module
    if module.baseline_start and module.baseline_end:
        end = module.plant.midnight(module.baseline_end + timedelta(days=1))
        if (not period.start or period.start < end) and (not period.end or end <= period.end):
            return module.baseline_start, module.baseline_end
    return None
