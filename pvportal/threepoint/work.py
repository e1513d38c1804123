"""Makes rows of readings on import, and updates a module's diagnosis."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any

import numpy as np
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from fitting.records import Array, Curve
from fitting.threepoint.direct import Column
from fitting.threepoint.model import Model, estimate_changes
from fitting.threepoint.readings import Readings, Refused, is_reading, with_resistor
from fitting.threepoint.verdict import FEWEST_DAYS, Finding, diagnose
from fitting.verdicts.records import BY_STATE, State
from pvportal.health.comparing import source_changed
from pvportal.health.models import Period
from pvportal.health.periods import rules_for
from pvportal.jobs import bulk
from pvportal.plants.models import MaintenanceEvent, Module
from pvportal.readers import RawSweep
from pvportal.sweeps import changes, points
from pvportal.sweeps.models import string_size
from pvportal.threepoint import training
from pvportal.threepoint.models import Outcome, Reading, Training, dump_findings
from pvportal.weather import station

_BATCH = 5000
_MIXED = "These readings are of several modules. Name them on their upload's page."


def row_for(item: Any) -> Reading | None:
    if not (isinstance(item, RawSweep) and is_reading(item.voltage, item.irradiance, item.temperature)):
        return None
    packed = points.pack(item.voltage, item.current)
    stated = {name: getattr(item, name) for name in ("series", "parallel", "irradiance", "temperature")}
    return Reading(points=packed, digest=points.digest(packed, item.time), **stated)


def concerned(module_ids: Collection[int]) -> Iterable[int]:
    has_any = Q(Exists(Reading.objects.filter(module=OuterRef("id")))) | Q(three_points__isnull=False)
    return Module.objects.filter(has_any, id__in=list(module_ids)).values_list("id", flat=True)


def process(module_id: int) -> None:
    """Bring the module's results up to date."""
    periods = list(Period.objects.select_related("module__plant", "module_type").filter(module=module_id))
    if not periods or changes.awaits_refresh(module_id):
        return
    module = periods[-1].module
    results = _standing(periods) if Reading.objects.filter(module=module).exists() else ()
    with transaction.atomic():
        for result in results:
            bulk.save([result])
        if not results:
            Training.objects.filter(module=module).delete()
            Outcome.objects.filter(module=module).delete()
        source_changed(module.plant_id, [module.id])


def _standing(periods: list[Period]) -> tuple[Training, Outcome]:
    """A fault stands, and keeps its date, until enough readings after the work show otherwise."""
    trained, outcome = _results(periods[-1])
    if len(periods) == 1 or outcome.state == State.OK:
        return trained, outcome
    earlier = _standing(periods[:-1])
    if earlier[1].state not in BY_STATE:
        return trained, outcome
    outcome.since = earlier[1].since
    return earlier if outcome.state == State.LEARNING else (trained, outcome)


def _baseline_days(period: Period) -> tuple[date, date] | None:
    """Return the days whose readings set the zero: the sweeps' baseline, or those of an accepted state."""
    module, baseline = period.module, period.assessment.baseline
    if accepted := module.events.filter(kind=MaintenanceEvent.Kind.ACCEPTED).last():
        before = Reading.objects.filter(module=module, time__lte=accepted.time)
        days = list(before.datetimes("time", "day", "DESC", module.plant.zone)[:FEWEST_DAYS])
        if len(days) == FEWEST_DAYS:
            return days[-1].date(), days[0].date()
    return (baseline.start, baseline.end) if baseline else None


def _readings_of(period: Period) -> QuerySet[Reading]:
    bounds = {"time__gte": period.start, "time__lt": period.end}
    wanted = Q(**{name: time for name, time in bounds.items() if time})
    if wanted and not period.end:
        wanted |= Q(time__isnull=True)
    return Reading.objects.filter(wanted, module=period.module)


def _results(period: Period) -> tuple[Training, Outcome]:
    module, trained, zero = period.module, training.up_to_date(period), _baseline_days(period)
    own = _readings_of(period)
    missing = _MIXED if module.name == Module.MIXED else trained.missing
    outcome = Outcome(module=module, period=period.number, state=State.LEARNING, missing=missing)
    outcome.facts = {"readings": own.count()}
    if trained.model and zero and not missing:
        _judge(outcome, period, Model.from_plain(trained.model), own, zero)
    return trained, outcome


def _batches(module: Module, readings: QuerySet[Reading]) -> Iterator[tuple[list[datetime], list[Curve]]]:
    """Yield (times, curves) in order of time, with the weather filled in and the cable taken out."""
    columns = ("time", "points", "series", "parallel", "irradiance", "temperature")
    rows = iter(readings.filter(time__isnull=False).order_by("time", "digest").values_list(*columns))
    while batch := list(islice(rows, _BATCH)):
        logged_weather = station.nearest(module.plant, [row[0] if None in row[4:] else None for row in batch])
        curves = [
            Curve(
                *points.unpack(packed),
                *string_size(module, series, parallel),
                weather_irradiance if irradiance is None else irradiance,
                weather_temperature if temperature is None else temperature,
            )
            for (_, packed, series, parallel, irradiance, temperature), (
                weather_irradiance,
                weather_temperature,
            ) in zip(batch, logged_weather, strict=True)
        ]
        yield [row[0] for row in batch], [with_resistor(c, -(module.cable_resistance or 0.0)) for c in curves]


def _judge(
    outcome: Outcome, period: Period, model: Model, readings: QuerySet[Reading], zero: tuple[date, date]
) -> None:
    module, zone = period.module, period.module.plant.zone
    values, days, panels = [np.empty((0, len(Column)))], [], 1
    refusals: Counter[Refused | None] = Counter({Refused.NO_TIME: readings.filter(time__isnull=True).count()})
    for times, curves in _batches(module, readings):
        measured, reasons = estimate_changes(model, Readings.of(curves))
        values.append(measured)
        refusals.update(reasons)
        days += [time.astimezone(zone).toordinal() for time in times]
        panels = curves[-1].series * curves[-1].parallel

    rules = replace(rules_for(period), baseline_start=zero[0], baseline_end=zero[1])
    began_later = period.start and period.start > module.plant.midnight(zero[0])
    earlier = _zero(period, model, zero) if began_later else None
    diagnosis = diagnose(model, np.vstack(values), np.array(days, int), rules, earlier)
    outcome.state, outcome.since = diagnosis.state, diagnosis.since
    outcome.days_json = dump_findings(diagnosis.days)
    if diagnosis.now:
        outcome.now_json = dump_findings({max(diagnosis.days): diagnosis.now})
    outcome.facts |= {
        "accepted": refusals.pop(None, 0),
        "refusals": [(reason.value, count) for reason, count in refusals.most_common() if reason and count],
        "stale": bool(diagnosis.days) and days[-1] - max(diagnosis.days).toordinal() > rules.recent_days,
        "recent_days": diagnosis.recent,
        "anchored": diagnosis.anchored,
        "panels": panels,
        "sweeps": model.sweeps,
        "irradiance": model.irradiance,
        "temperature": model.temperature,
        "rs": model.scale.rs,
        "method": model.method,
        "trial": [100 * error for error in model.trial],
    }


def _zero(period: Period, model: Model, zero: tuple[date, date]) -> tuple[Array, Array]:
    """Return the values and days of the baseline's readings, up to the first work after it began."""
    module = period.module
    start, end = module.plant.midnight(zero[0]), module.plant.midnight(zero[1] + timedelta(days=1))
    end = min([end, *(work for work in (period.start, period.end) if work and work > start)])
    return _changes(module, model, Reading.objects.filter(module=module, time__gte=start, time__lt=end))


def _changes(
    module: Module, model: Model, readings: QuerySet[Reading], light: float = 0.0
) -> tuple[Array, Array]:
    """Return the values and days of the readings, without those in less than `light` W/m²."""
    values, days = [np.empty((0, len(Column)))], [np.empty(0, int)]
    for times, curves in _batches(module, readings):
        batch = Readings.of(curves)
        bright = batch.irradiance >= light
        values.append(estimate_changes(model, batch)[0][bright])
        days.append(np.array([time.astimezone(module.plant.zone).toordinal() for time in times])[bright])
    return np.vstack(values), np.concatenate(days)


def days_in_light(outcome: Outcome, light: float, first: date, last: date) -> dict[date, Finding]:
    """Work out some days again from their readings in `light` W/m² or more. The zero stays the same."""
    module, plant = outcome.module, outcome.module.plant
    period = module.periods.filter(number=outcome.period).first()
    trained = Training.objects.filter(module=module).first()
    if not (period and trained and trained.model and (zero := _baseline_days(period))):
        return {}
    model = Model.from_plain(trained.model)
    span = {"time__gte": plant.midnight(first), "time__lt": plant.midnight(last + timedelta(days=1))}
    # Most dim readings need not be read. Those without a sensor value get theirs from the weather log.
    readings = _readings_of(period).filter(**span).exclude(irradiance__lt=light)
    rules = replace(rules_for(period), baseline_start=zero[0], baseline_end=zero[1])
    return diagnose(model, *_changes(module, model, readings, light), rules, _zero(period, model, zero)).days
