"""Loads the readings of sibling inputs onto one grid of times, with the plant's weather log."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache

import numpy as np
from django.db.models import Count, Max

from fitting.operating import Readings
from pvportal.operating import days, packing
from pvportal.operating.models import Block
from pvportal.operating.packing import Ints, Values
from pvportal.plants.models import Plant
from pvportal.sweeps.models import WeatherReading
from pvportal.weather.station import REACH

_LONGEST_WEATHER_STEP = 3600


def load(plant: Plant, module_ids: Sequence[int], first: int, last: int) -> tuple[Readings, Ints] | None:
    """Return the readings of these days, and how many each input has on each; None if there are none."""
    span = days.midnight(plant, first), days.midnight(plant, last + 1)
    blocks = Block.objects.filter(module__in=module_ids, time__gte=span[0], time__lt=span[1])
    row_of = {module_id: row for row, module_id in enumerate(module_ids)}
    found = list(blocks.order_by("module_id", "time").values_list("module_id", "points"))
    if not found:
        return None
    rows = np.array([row_of[each] for each, _ in found])
    order = np.argsort(rows, kind="stable")
    stored, rows = packing.unpack([found[n][1] for n in order.tolist()]), rows[order]
    time, values, present = _on_one_grid(stored, rows, len(module_ids))
    sensors = [_shared(each) for each in values[2:]] or [None] * 3
    if plant.has_weather:
        for n, logged in enumerate(_weather(plant, time, *span)):
            own = sensors[n]
            sensors[n] = (
                logged if own is None else own if logged is None else np.where(np.isnan(own), logged, own)
            )
    clock = days.on_clock(plant, time)
    # While the plant's zone is being changed, a block may reach into the next day.
    day = np.clip(clock // days.DAY, first, last)
    clock = clock.clip(day * days.DAY, (day + 1) * days.DAY - 1)
    counts = np.zeros((len(module_ids), last + 1 - first), np.int64)
    starts = np.flatnonzero(np.r_[True, day[1:] != day[:-1]])
    counts[:, day[starts] - first] = np.add.reduceat(present, starts, axis=1, dtype=np.int64)
    return Readings(clock.astype("M8[s]"), values[0], values[1], *sensors), counts


def _on_one_grid(stored: packing.Readings, rows: Ints, inputs: int) -> tuple[Ints, list[Values], Ints]:
    """Return the times, each quantity as [input, time], and how many readings are at each place.

    Where all inputs have the same times, one row of counts stands for all.
    """
    totals = np.bincount(rows, stored.counts, inputs)
    if (totals == totals[0]).all():
        time = stored.time.reshape(inputs, -1)
        if (time == time[0]).all() and (np.diff(time[0]) > 0).all():
            return (
                time[0],
                [each.reshape(inputs, -1) for each in stored.values],
                np.ones((1, time.shape[1]), np.uint8),
            )
    row, start = np.repeat(rows, stored.counts), stored.time.min()
    grid, column = _distinct(stored.time - start)
    once = np.zeros((inputs, len(grid)), bool)
    once[row, column] = True
    present: Ints = once.view(np.uint8)
    gaps = np.diff(stored.time)[np.diff(row) == 0]
    step = int(np.median(gaps[gaps > 0][::7])) if (gaps > 0).any() else 1
    if len(grid) > 1 and np.median(np.diff(grid)) < 0.75 * step:
        # Each logger has its own clock, and siblings are compared moment by moment.
        step = max(60, round(step / 60) * 60)
        slots, merged = _distinct((grid + start + step // 2) // step - start // step)
        present = np.add.reduceat(
            once, np.searchsorted(merged, np.arange(len(slots))), axis=1, dtype=np.int64
        )
        grid, column = (slots + start // step) * step - start, merged[column]
    values = np.full((len(stored.values), inputs * len(grid)), np.nan, np.float32)
    place = row * len(grid) + column
    for target, each in zip(values, stored.values, strict=True):
        target[place] = each
    return grid + start, list(values.reshape(-1, inputs, len(grid))), present


def _distinct(numbers: Ints) -> tuple[Ints, Ints]:
    """Do as `np.unique` with `return_inverse`, without sorting, for numbers from 0 to a few million."""
    seen = np.zeros(numbers.max() + 1, bool)
    seen[numbers] = True
    distinct = np.flatnonzero(seen)
    index = np.empty(len(seen), np.int64)
    index[distinct] = np.arange(len(distinct))
    return distinct, index[numbers]


def _shared(values: Values) -> Values | None:
    """Return the mean of the inputs' sensors."""
    known = np.isfinite(values)
    if not known.any():
        return None
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0).sum(0) / known.sum(0, dtype=np.float32)


def _weather(plant: Plant, time: Ints, start: datetime, end: datetime) -> list[Values | None]:
    rows = WeatherReading.objects.filter(plant=plant, time__range=(start - REACH, end + REACH))
    version = rows.aggregate(count=Count("id"), last=Max("id"), upload=Max("upload__created"))
    logged_at, *quantities = _logged(plant.id, start - REACH, end + REACH, *version.values())
    return [
        _between(time, logged_at[known], each[known]) if (known := np.isfinite(each)).any() else None
        for each in quantities
    ]


@lru_cache(maxsize=32)
def _logged(plant_id: int, start: datetime, end: datetime, *version: object) -> np.ndarray:
    """Return the log's times, irradiance and temperature. Every group of the plant asks for the same."""
    rows = WeatherReading.objects.filter(plant=plant_id, time__range=(start, end)).order_by("time", "id")
    found = [
        (at.timestamp(), *values) for at, *values in rows.values_list("time", "irradiance", "temperature")
    ]
    return np.array(found, float).reshape(-1, 3).T


def _between(time: Ints, logged_at: np.ndarray, values: np.ndarray) -> Values:
    """Interpolate the log, but not across a gap in it."""
    steps = np.diff(logged_at)
    step = min(np.median(steps[steps > 0]), _LONGEST_WEATHER_STEP) if steps.any() else 0
    nearest = logged_at[np.searchsorted((logged_at[1:] + logged_at[:-1]) / 2, time)]
    close = np.abs(nearest - time) <= max(REACH.total_seconds(), step / 2)
    return np.where(close, np.interp(time, logged_at, values), np.nan).astype(np.float32)
