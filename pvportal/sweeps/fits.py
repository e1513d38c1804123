"""Brings the stored fits of a stretch of one module's history up to date."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from hashlib import blake2b
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import QuerySet

import fitting
from fitting.records import Calibration, Curve, Datasheet, FitResult, Refusal, Status
from pvportal.jobs import bulk, lanes
from pvportal.plants.models import Module
from pvportal.sweeps import points, weather
from pvportal.sweeps.models import RESULT_COLUMNS, Fit, Recipe, Sweep, result_from, row_from, string_size

# Raise this when a change to the fit or the screening alters results: each module is then fitted again,
# baseline included, when it next changes. To have that done at once, see health/rework.py.
ENGINE = 2
BATCH = 500

# The digest, unlike the id, does not depend on the order of arrival.
_BY_TIME = ("time", "digest")
_CONTEXT = ("excluded", "series", "parallel", "measured_irradiance", "measured_temperature", "date_only")
_COLUMNS = ("sweep_id", "module_id", "recipe_id", "time", "usable", *_CONTEXT, *RESULT_COLUMNS)


class Fitted(NamedTuple):
    time: datetime | None
    result: FitResult
    excluded: bool
    series: int
    parallel: int
    measured_irradiance: float | None
    measured_temperature: float | None
    date_only: bool


@dataclass(frozen=True, slots=True)
class Loaded:
    id: int
    time: datetime | None
    curve: Curve
    exclusion: str
    set_aside: bool
    date_only: bool


def recipe_text(module: Module, datasheet: Datasheet | None, calibration: Calibration | None) -> str:
    contents = {
        "engine": ENGINE,
        "settings": asdict(module.plant.fit_settings),
        "datasheet": datasheet and asdict(datasheet),
        # One more sweep that leaves the calibrated values as they are must not cause a refit.
        "calibration": calibration and {**asdict(calibration), "sweeps": 0},
        "counts": [module.series, module.parallel, module.size_confirmed],
        "cable": module.cable_resistance or 0.0,
    }
    return json.dumps(contents, sort_keys=True)


def stored_recipe(text: str) -> Recipe:
    digest = blake2b(text.encode(), digest_size=16).hexdigest()
    return Recipe.objects.get_or_create(digest=digest, defaults={"contents": json.loads(text)})[0]


def between(module: Module, start: datetime | None, end: datetime | None) -> QuerySet[Sweep]:
    """The module's dated sweeps from `start` up to, but not at, `end`."""
    bounds: dict[str, Any] = {name: time for name, time in (("time__gte", start), ("time__lt", end)) if time}
    return Sweep.objects.filter(module_id=module.id, **(bounds or {"time__isnull": False}))


def in_order(sweeps: QuerySet[Sweep]) -> list[int]:
    return list(sweeps.order_by(*_BY_TIME).values_list("id", flat=True))


def load(module: Module, ids: Sequence[int]) -> list[Loaded]:
    """In the order of `ids`, with the weather filled in."""
    columns = ("id", "time", "points", "series", "parallel", "irradiance", "temperature")
    rows = list(Sweep.objects.filter(id__in=ids).values_list(*columns, "exclusion", "set_aside", "date_only"))
    readings = weather.nearest(module.plant, [None if row[-1] else row[1] for row in rows])
    loaded = {}
    for row, (weather_irradiance, weather_temperature) in zip(rows, readings, strict=True):
        sweep_id, time, packed, series, parallel, irradiance, temperature, *marks = row
        curve = Curve(
            *points.unpack(packed),
            *string_size(module, series, parallel),
            weather_irradiance if irradiance is None else irradiance,
            weather_temperature if temperature is None else temperature,
            module.cable_resistance or 0.0,
        )
        loaded[sweep_id] = Loaded(sweep_id, time, curve, *marks)
    return [loaded[sweep_id] for sweep_id in ids if sweep_id in loaded]


def fit_loaded(sweeps: Sequence[Loaded], recipe: Recipe) -> list[FitResult]:
    curves = [sweep.curve for sweep in sweeps if not sweep.set_aside]
    results = iter(fitting.fit_curves(curves, recipe.datasheet, recipe.settings, recipe.calibration))
    return [
        FitResult(Status.BAD_INPUT, Refusal.NO_RESULT, sweep.exclusion, len(sweep.curve.voltage))
        if sweep.set_aside
        else next(results)
        for sweep in sweeps
    ]


def up_to_date(module: Module, sweeps: QuerySet[Sweep], recipe: Recipe, refit: bool) -> Iterator[Fitted]:
    """Every sweep's fit, by time. Those that are missing or of another recipe are made and stored."""
    rows = list(sweeps.order_by(*_BY_TIME).values_list("id", "fit__recipe"))
    for offset in range(0, len(rows), BATCH):
        lanes.checkpoint()
        batch = dict(rows[offset : offset + BATCH])
        current = [] if refit else [sweep_id for sweep_id, made_by in batch.items() if made_by == recipe.id]
        fitted = _stored(current) if current else {}
        if missing := [sweep_id for sweep_id in batch if sweep_id not in fitted]:
            fitted |= _fit_and_store(module, load(module, missing), recipe)
        yield from (fitted[sweep_id] for sweep_id in batch if sweep_id in fitted)


def _stored(ids: list[int]) -> dict[int, Fitted]:
    rows = Fit.objects.filter(sweep_id__in=ids)
    context = 2 + len(_CONTEXT)
    return {
        row[0]: Fitted(row[1], result_from(row[context:]), *row[2:context])
        for row in rows.values_list("sweep_id", "time", *_CONTEXT, *RESULT_COLUMNS)
    }


def _fit_and_store(module: Module, sweeps: list[Loaded], recipe: Recipe) -> dict[int, Fitted]:
    fitted: dict[int, Fitted] = {}
    rows: list[tuple[Any, ...]] = []
    for sweep, result in zip(sweeps, fit_loaded(sweeps, recipe), strict=True):
        curve, excluded = sweep.curve, bool(sweep.exclusion)
        context = (
            excluded,
            curve.series,
            curve.parallel,
            curve.irradiance,
            curve.temperature,
            sweep.date_only,
        )
        fitted[sweep.id] = Fitted(sweep.time, result, *context)
        key = (sweep.id, module.id, recipe.id, bulk.stamp(sweep.time), result.accepted and not excluded)
        rows.append((*key, *context, *row_from(result)))
    with transaction.atomic():
        bulk.insert(Fit, _COLUMNS, rows, bulk.replacing(["sweep_id"], _COLUMNS))
    return fitted
