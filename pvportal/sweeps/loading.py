"""Lists and loads the stored sweeps of many modules at once: a query costs more than ten fits."""

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from django.db.models import Q, QuerySet
from numpy.typing import NDArray

from fitting.records import Curve
from pvportal.jobs import bulk
from pvportal.plants.models import Module
from pvportal.sweeps import points
from pvportal.sweeps.models import Sweep, string_size
from pvportal.weather import station

BATCH = 500

UNDATED = Q(time=None)

# A row for each sweep.
Listing = NDArray[np.int64]


class Span(NamedTuple):
    """A module's dated sweeps from `start` up to, but not at, `end`. None is an open end."""

    module: Module
    start: datetime | None = None
    end: datetime | None = None


class Loaded(NamedTuple):
    id: int
    time: datetime | None
    curve: Curve
    exclusion: str
    set_aside: bool
    date_only: bool


def _within(start: datetime | None, end: datetime | None) -> Q:
    bounds: dict[str, Any] = {name: time for name, time in (("time__gte", start), ("time__lt", end)) if time}
    return Q(**(bounds or {"time__isnull": False}))


def between(module: Module, start: datetime | None, end: datetime | None) -> QuerySet[Sweep]:
    return Sweep.objects.filter(_within(start, end), module_id=module.id)


def listed(modules: Sequence[Module], chosen: Q, columns: Sequence[Any] = ("id",)) -> dict[int, Listing]:
    """Return, by module id, these integer columns of the sweeps that match `chosen`, in order of time."""
    packed: dict[int, array[int]] = {module.id: array("q") for module in modules}
    # The digest, unlike the id, does not depend on the order of arrival.
    sweeps = Sweep.objects.filter(chosen, module_id__in=packed).order_by("module_id", "time", "digest")
    # There may be millions, too many to hold as tuples.
    for module_id, *values in sweeps.values_list("module_id", *columns).iterator(10 * BATCH):
        packed[module_id].extend(values)
    return {at: np.frombuffer(own, np.int64).reshape(-1, len(columns)) for at, own in packed.items()}


def listed_in(spans: Sequence[Span], chosen: Q, columns: Sequence[Any] = ("id",)) -> list[Listing]:
    """As `listed`, for each span. Spans with the same ends share a query."""
    alike = defaultdict(list)
    for module, *ends in spans:
        alike[tuple(ends)].append(module)
    found = {ends: listed(own, chosen & _within(*ends), columns) for ends, own in alike.items()}
    return [found[start, end][module.id] for module, start, end in spans]


def load(module: Module, ids: Sequence[int]) -> list[Loaded]:
    """Load the sweeps in the order of `ids`, with missing sensor values taken from the weather log."""
    return list(load_each(dict.fromkeys(ids, module)).values())


def load_each(owners: Mapping[int, Module]) -> dict[int, Loaded]:
    """As `load`, for sweeps of one plant, each with its module. Those that are gone are left out."""
    if not owners:
        return {}
    columns = ("id", "time", "points", "series", "parallel", "irradiance", "temperature")
    sweeps = Sweep.objects.filter(id__in=bulk.among(owners))
    rows = list(sweeps.values_list(*columns, "exclusion", "set_aside", "date_only"))
    plant = next(iter(owners.values())).plant
    readings = station.nearest(plant, [None if row[-1] else row[1] for row in rows])
    loaded = {}
    for row, measured, reading in zip(
        rows, points.unpack_each([row[2] for row in rows]), readings, strict=True
    ):
        sweep_id, time, _, series, parallel, irradiance, temperature, *marks = row
        module = owners[sweep_id]
        curve = Curve(
            *measured,
            *string_size(module, series, parallel),
            reading[0] if irradiance is None else irradiance,
            reading[1] if temperature is None else temperature,
            module.cable_resistance or 0.0,
        )
        loaded[sweep_id] = Loaded(sweep_id, time, curve, *marks)
    return {sweep_id: loaded[sweep_id] for sweep_id in owners if sweep_id in loaded}
