"""Takes one module from its changed sweeps to its own verdict."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Any

from django.db import connection, transaction

import fitting
from fitting.records import Datasheet
from fitting.verdicts import DaySummary, Observation, assess, summarise_day
from pvportal.health import codec, periods, verdicts
from pvportal.health.models import Day, Period, Pool
from pvportal.jobs import bulk, queue
from pvportal.jobs.models import Kind
from pvportal.plants.models import Module, Plant
from pvportal.sweeps import fits
from pvportal.sweeps.models import Change, Upload

_DAY_COLUMNS = ("period_id", "day", "sweeps", "accepted", "rs", "irradiance", "temperature", "packed")
_CHANGE_FIELDS = ("first", "last", "refit", "upload__state")


@dataclass(frozen=True)
class _Stretch:
    """Whole local days. None is an open end."""

    start: datetime | None = None
    end: datetime | None = None


@dataclass(frozen=True)
class _Outcome:
    period: Period
    # The summaries to store, and the days that no longer have a sweep.
    rows: list[tuple[Any, ...]]
    emptied: list[date]
    days: list[DaySummary]


def load_module(module_id: int) -> Module | None:
    return Module.objects.select_related("plant", "module_type").filter(id=module_id).first()


def refresh(module_id: int, lane: str) -> None:
    # Changes are read before the settings, so a change of settings from now on leaves a row for next time.
    changes = list(Change.objects.filter(module_id=module_id).select_related("upload").only(*_CHANGE_FIELDS))
    module = load_module(module_id)
    if module is None or any(change.upload and change.upload.state in Upload.BUSY for change in changes):
        return
    stretch = _hull(module.plant, changes)
    refit = any(change.refit for change in changes)
    outcomes = [_update(period, stretch, refit) for period in periods.arrange(module)]
    latest = outcomes[-1]
    assert latest.period.recipe
    undated = module.sweeps.filter(time__isnull=True)
    undated_fits = list(fits.up_to_date(module, undated, latest.period.recipe, refit))
    with transaction.atomic():
        for outcome in outcomes:
            _store(outcome)
        verdicts.store_own(latest.period, latest.days, undated_fits)
        for offset in range(0, len(changes), fits.BATCH):
            Change.objects.filter(
                id__in=[change.id for change in changes[offset : offset + fits.BATCH]]
            ).delete()
        queue.request(Kind.SETTLE, [module.plant_id], module.plant_id, lane)


def _hull(plant: Plant, changes: Sequence[Change]) -> _Stretch | None:
    if not changes:
        return None
    times = [time for change in changes for time in (change.first, change.last) if time]
    if len(times) < 2 * len(changes):
        return _Stretch()
    first, last = (time.astimezone(plant.zone).date() for time in (min(times), max(times)))
    return _Stretch(plant.midnight(first), plant.midnight(last + timedelta(days=1)))


def _update(period: Period, stretch: _Stretch | None, refit: bool) -> _Outcome:
    module = period.module
    datasheet = period.module_type.datasheet if period.module_type else None
    pool = Pool.objects.filter(module_type=period.module_type).first() or Pool()
    if period.recipe_id is None:
        stretch = _Stretch()
    if stretch:
        periods.calibrate(period, stretch.start)
    own, pooled = codec.load_calibration(period.own_calibration), codec.load_calibration(pool.calibration)
    recipe = fits.recipe_for(module, datasheet, fitting.choose_calibration(own, pooled))
    if period.recipe_id not in (None, recipe.id):
        # If the work stops half way, the next try must not take the period's fits for alike.
        Period.objects.filter(id=period.id).update(recipe=None)
        stretch = _Stretch()
    period.recipe, period.pool_digest = recipe, pool.digest

    stored = dict(period.days.values_list("day", "packed"))
    rows, emptied = [], []
    if stretch:
        sweeps = fits.between(module, *period.clip(stretch.start, stretch.end))
        rows = _summarise(period, fits.up_to_date(module, sweeps, recipe, refit), datasheet)
        fresh = {row[1]: row[-1] for row in rows}
        emptied = [day for day in stored if day not in fresh and _within(module.plant, day, stretch)]
        stored = {day: packed for day, packed in stored.items() if day not in emptied} | fresh
    days = [DaySummary.unpack(bytes(stored[day])) for day in sorted(stored) if stored[day]]
    period.assessment = assess(days, datasheet, periods.rules_for(period), codec.load_prior(pool.prior))
    period.assessment_json = codec.dump(period.assessment)
    period.own_prior = codec.dump(period.assessment.own_prior)
    return _Outcome(period, rows, emptied, days)


def _within(plant: Plant, day: date, stretch: _Stretch) -> bool:
    return not (stretch.start and stretch.end) or stretch.start <= plant.midnight(day) < stretch.end


def _summarise(period: Period, fitted: Iterable[fits.Fitted], datasheet: Datasheet | None) -> list[Any]:
    module, zone = period.module, period.module.plant.zone
    dated = ((fit.time, fit) for fit in fitted if fit.time)
    rows = []
    for day, group in groupby(dated, key=lambda pair: pair[0].astimezone(zone).date()):
        sweeps = list(group)
        observations = [
            Observation(
                time.timestamp(),
                fit.result,
                fit.series,
                fit.parallel,
                module.cable_share(fit.series, fit.parallel),
                fit.measured_irradiance,
                fit.measured_temperature,
            )
            for time, fit in sweeps
            if not fit.excluded
        ]
        if observations:
            summary = summarise_day(day, observations, datasheet)
            means = (summary.rs, summary.irradiance, summary.temperature)
            rows.append((period.id, day, len(sweeps), summary.accepted, *means, summary.pack()))
        else:
            rows.append((period.id, day, len(sweeps), 0, None, None, None, b""))
    return rows


def _store(outcome: _Outcome) -> None:
    outcome.period.save(force_update=True)
    if outcome.emptied:
        outcome.period.days.filter(day__in=outcome.emptied).delete()
    adapt = connection.ops.adapt_datefield_value
    rows = ((period_id, adapt(day), *rest) for period_id, day, *rest in outcome.rows)
    bulk.insert(Day, _DAY_COLUMNS, rows, bulk.replacing(["period_id", "day"], _DAY_COLUMNS))
