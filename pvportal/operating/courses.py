"""Stores and loads the daily values that the charts show."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pvportal.jobs import bulk
from pvportal.operating import days
from pvportal.operating.models import Year
from pvportal.operating.packing import Values
from pvportal.uploads import measurements

if TYPE_CHECKING:
    from fitting.operating import Series

# The fields of `fitting.operating.Series` that a `Year` holds, each for 366 days.
NAMES = ("power", "voltage", "current", "delta_rs", "light", "irradiance")
_HALF = np.dtype("<f2")
_DAYS = 366


def _first_of(year: int) -> int:
    return days.first_of(12 * (year - 1970))


def load(module_ids: Sequence[int], first: int, last: int, names: Sequence[str] = NAMES) -> Values:
    """Return [name, module, day], with NaN where there is no value."""
    years = range(days.date_of(first).year, days.date_of(last).year + 1)
    begin = {year: _first_of(year) - _first_of(years[0]) for year in (*years, years.stop)}
    found = np.full((len(names), len(module_ids), begin[years.stop]), np.nan, np.float32)
    row_of, chosen = {each: row for row, each in enumerate(module_ids)}, [NAMES.index(name) for name in names]
    stored = Year.objects.filter(number__range=(years[0], years[-1])).values_list(
        "module_id", "number", "values"
    )
    for ids in measurements.batches(module_ids):
        for module_id, year, packed in stored.filter(module__in=ids):
            values = np.frombuffer(packed, _HALF).reshape(len(NAMES), _DAYS)
            found[:, row_of[module_id], begin[year] : begin[year + 1]] = values[
                chosen, : begin[year + 1] - begin[year]
            ]
    return found[..., first - _first_of(years[0]) :][..., : last + 1 - first]


def save(module_ids: Sequence[int], series: "Series", keep_earlier: bool) -> None:
    """Replace the values from the series' first day on, and without `keep_earlier` all others too."""
    number = series.day.astype("M8[D]").astype(np.int64)
    old = Year.objects.filter(module__in=module_ids)
    if not len(number):
        (old.none() if keep_earlier else old).delete()
        return
    years = range(days.date_of(number[0]).year, days.date_of(number[-1]).year + 1)
    start = _first_of(years[0])
    values = np.full((len(NAMES), len(module_ids), _first_of(years[-1]) + _DAYS - start), np.nan, _HALF)
    if keep_earlier and number[0] > start:
        values[..., : number[0] - start] = load(module_ids, start, int(number[0]) - 1)
    with np.errstate(over="ignore"):
        values[..., number - start] = [getattr(series, name) for name in NAMES]
    (old.filter(number__gte=years[0]) if keep_earlier else old).delete()
    rows = (
        (module_id, year, values[:, row, offset : offset + _DAYS].tobytes())
        for year, offset in ((year, _first_of(year) - start) for year in years)
        for row, module_id in enumerate(module_ids)
    )
    bulk.insert(Year, ("module_id", "number", "values"), rows, "DO NOTHING")
