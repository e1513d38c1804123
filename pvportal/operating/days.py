"""Converts between Unix time and a plant's clock. Days are numbered from 1 January 1970."""

from datetime import UTC, date, datetime, timedelta

import numpy as np

from pvportal.operating.packing import Ints
from pvportal.plants.models import Plant

DAY = 86_400
_QUARTER = 900
_FIRST = date(1970, 1, 1)


def number_of(day: date) -> int:
    return (day - _FIRST).days


def date_of(number: int) -> date:
    return _FIRST + timedelta(days=int(number))


def day_at(plant: Plant, time: datetime) -> int:
    return number_of(time.astimezone(plant.zone).date())


def midnight(plant: Plant, day: int) -> datetime:
    return plant.midnight(date_of(day))


def moment(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def month_of(day: int) -> int:
    """Months are numbered from January 1970."""
    return int(np.datetime64(int(day), "D").astype("M8[M]").astype(int))


def first_of(month: int) -> int:
    return int(np.datetime64(int(month), "M").astype("M8[D]").astype(int))


def on_clock(plant: Plant, time: Ints) -> Ints:
    """Return the seconds from 1970 that the plant's clock shows."""
    zone = plant.zone

    def offsets(times: Ints) -> Ints:
        found = (datetime.fromtimestamp(each, zone).utcoffset() or timedelta() for each in times.tolist())
        return np.array([each.total_seconds() for each in found], np.int64)

    first = time.min() // DAY
    daily = offsets(np.arange(first, time.max() // DAY + 2) * DAY)
    if (daily == daily[0]).all():
        return time + daily[0]
    day = time // DAY - first
    offset = daily[day]
    changing = np.flatnonzero((daily[1:] != daily[:-1])[day])
    quarters, which = np.unique(time[changing] // _QUARTER, return_inverse=True)
    offset[changing] = offsets(quarters * _QUARTER)[which]
    return time + offset
