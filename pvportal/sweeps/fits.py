"""Brings stored fits up to date, in batches that run across modules."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, fields
from datetime import datetime
from hashlib import blake2b
from itertools import islice
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, Q
from django.db.models.functions import Coalesce

import fitting
from fitting.records import Calibration, Datasheet, FitResult, FitSettings, Refusal, Status
from pvportal.jobs import bulk, lanes
from pvportal.plants.models import Module
from pvportal.sweeps import loading
from pvportal.sweeps.loading import BATCH, Listing, Loaded, Span
from pvportal.sweeps.models import RESULT_COLUMNS, Fit, Recipe, result_from, row_from

# Raise this when a change to the fit or the screening alters results: each module is then fitted again,
# baseline included, when it next changes. To have that done at once, see health/rework.py.
ENGINE = 3

_ID_AND_RECIPE = ("id", Coalesce("fit__recipe_id", 0, output_field=BigIntegerField()))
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


class Wanted(NamedTuple):
    """Sweeps whose fits must be of `recipe`. With `refit`, even those that already are have to be redone."""

    span: Span
    recipe: Recipe
    refit: bool


class Recipes:
    """The stored recipes of one plant's modules. Most modules share theirs with many others."""

    def __init__(self, settings: FitSettings) -> None:
        self._settings = settings
        self._known: dict[tuple[Any, ...], Recipe] = {}

    def of(self, module: Module, datasheet: Datasheet | None, calibration: Calibration | None) -> Recipe:
        counts = (module.series, module.parallel, module.size_confirmed)
        key = (datasheet, calibration, counts, module.cable_resistance or 0.0)
        if key not in self._known:
            self._known[key] = self._stored(*key)
        return self._known[key]

    def _stored(
        self, datasheet: Datasheet | None, calibration: Calibration | None, counts: object, cable: float
    ) -> Recipe:
        contents = {
            "engine": ENGINE,
            "settings": asdict(self._settings),
            "datasheet": datasheet and _fitted_values(datasheet),
            # One more sweep that leaves the calibrated values as they are must not cause a refit.
            "calibration": calibration and {**asdict(calibration), "sweeps": 0},
            "counts": counts,
            "cable": cable,
        }
        text = json.dumps(contents, sort_keys=True)
        digest = blake2b(text.encode(), digest_size=16).hexdigest()
        return Recipe.objects.get_or_create(digest=digest, defaults={"contents": json.loads(text)})[0]


def _fitted_values(datasheet: Datasheet) -> dict[str, object]:
    """Return the values that bear on a fit. Recipes from before `pmax` existed keep their digest."""
    values = {each.name: getattr(datasheet, each.name) for each in fields(datasheet) if each.compare}
    return {name: value for name, value in values.items() if (name, value) != ("pmax", None)}


def fit_loaded(sweeps: Sequence[Loaded], recipe: Recipe) -> list[FitResult]:
    curves = [sweep.curve for sweep in sweeps if not sweep.set_aside]
    results = iter(fitting.fit_curves(curves, recipe.datasheet, recipe.settings, recipe.calibration))
    return [
        FitResult(Status.BAD_INPUT, Refusal.NO_RESULT, sweep.exclusion, len(sweep.curve.voltage))
        if sweep.set_aside
        else next(results)
        for sweep in sweeps
    ]


def up_to_date(wanted: Sequence[Wanted]) -> Iterator[tuple[int, Fitted]]:
    """Yield (index into `wanted`, fit) for each sweep, ordered by index and then by time.

    Fits that are missing or of another recipe are made and stored.
    """
    spans = [each.span for each in wanted]
    return _up_to_date(wanted, loading.listed_in(spans, Q(), _ID_AND_RECIPE))


def undated_up_to_date(wanted: Sequence[Wanted]) -> Iterator[tuple[int, Fitted]]:
    """As `up_to_date`, for the sweeps of the spans' modules that have no time."""
    modules = [each.span.module for each in wanted]
    found = loading.listed(modules, loading.UNDATED, _ID_AND_RECIPE)
    return _up_to_date(wanted, [found[module.id] for module in modules])


def _up_to_date(wanted: Sequence[Wanted], listed: Iterable[Listing]) -> Iterator[tuple[int, Fitted]]:
    sweeps = ((index, *row) for index, rows in enumerate(listed) for row in rows.tolist())
    while batch := list(islice(sweeps, BATCH)):
        lanes.checkpoint()
        fitted = _stored(
            [
                sweep_id
                for index, sweep_id, made_by in batch
                if made_by == wanted[index].recipe.id and not wanted[index].refit
            ]
        )
        fitted |= _fit_and_store(
            {sweep_id: wanted[index] for index, sweep_id, _ in batch if sweep_id not in fitted}
        )
        yield from ((index, fitted[sweep_id]) for index, sweep_id, _ in batch if sweep_id in fitted)


def _stored(ids: list[int]) -> dict[int, Fitted]:
    if not ids:
        return {}
    rows = Fit.objects.filter(sweep_id__in=bulk.among(ids))
    context = 2 + len(_CONTEXT)
    return {
        row[0]: Fitted(row[1], result_from(row[context:]), *row[2:context])
        for row in rows.values_list("sweep_id", "time", *_CONTEXT, *RESULT_COLUMNS)
    }


def _fit_and_store(missing: dict[int, Wanted]) -> dict[int, Fitted]:
    alike = defaultdict(list)
    for sweep in loading.load_each(
        {sweep_id: each.span.module for sweep_id, each in missing.items()}
    ).values():
        alike[missing[sweep.id].recipe.id].append(sweep)
    fitted: dict[int, Fitted] = {}
    rows: list[tuple[Any, ...]] = []
    stamp = bulk.stamper()
    for recipe_id, sweeps in alike.items():
        for sweep, result in zip(sweeps, fit_loaded(sweeps, missing[sweeps[0].id].recipe), strict=True):
            curve, excluded = sweep.curve, bool(sweep.exclusion)
            sensors = (curve.irradiance, curve.temperature)
            context = (excluded, curve.series, curve.parallel, *sensors, sweep.date_only)
            fitted[sweep.id] = Fitted(sweep.time, result, *context)
            key = (sweep.id, missing[sweep.id].span.module.id, recipe_id, stamp(sweep.time))
            rows.append((*key, result.accepted and not excluded, *context, *row_from(result)))
    if rows:
        bulk.insert(Fit, _COLUMNS, rows, bulk.replacing(["sweep_id"], _COLUMNS))
    return fitted
