"""Joins a plant's weather readings to sweeps that carry no sensor values of their own."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from pvportal.plants.models import Plant

# Further apart than this, a reading says little of the light during a sweep.
REACH = timedelta(minutes=5)
_TIMES_IN_ONE_QUERY = 200

Reading = tuple[float | None, float | None]


def nearest(plant: Plant, times: Sequence[datetime | None]) -> list[Reading]:
    """Return the logged (irradiance, temperature) closest to each time, within `REACH`."""
    if not (any(times) and plant.has_weather):
        return [(None, None)] * len(times)
    found: dict[datetime | None, Reading] = {}
    # Sparse sweeps span years of readings, so fetch only those around each run of sweeps.
    for run in _runs(sorted({time for time in times if time})):
        around = plant.weather.filter(time__range=(run[0] - REACH, run[-1] + REACH))
        rows = list(around.order_by("time", "id").values_list("time", "irradiance", "temperature"))
        pairs = zip(*(_closest(run, [(row[0], row[n]) for row in rows]) for n in (1, 2)), strict=True)  # type: ignore[misc]
        found.update(zip(run, pairs, strict=True))
    return [found.get(time, (None, None)) for time in times]


def _runs(times: list[datetime]) -> list[list[datetime]]:
    runs = [[times[0]]]
    for time in times[1:]:
        if time - runs[-1][-1] > timedelta(hours=2) or len(runs[-1]) == _TIMES_IN_ONE_QUERY:
            runs.append([])
        runs[-1].append(time)
    return runs


def _closest(times: list[datetime], readings: list[tuple[datetime, float | None]]) -> list[float | None]:
    present = [(time.timestamp(), value) for time, value in readings if value is not None]
    if not present:
        return [None] * len(times)
    moments = np.array([moment for moment, _ in present])
    wanted = np.array([time.timestamp() for time in times])
    index = np.searchsorted((moments[1:] + moments[:-1]) / 2, wanted)
    close = np.abs(moments[index] - wanted) <= REACH.total_seconds()
    return [present[n][1] if ok else None for n, ok in zip(index, close, strict=True)]
