"""Lays the courses out by day, for charts and the heat map."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from fitting.operating.arrays import only
from fitting.operating.changes import Course
from fitting.operating.diagnosis import Losses
from fitting.operating.records import Array, Series

_SMOOTHING_DAYS = 31


def daily_series(
    day: Array,
    summary: Array,
    size: Array,
    losses: Sequence[Losses | None],
    plain: dict[str, Array],
    stopped: Array,
) -> Series:
    """Give the series for `day`, which has every day. An input with no baseline yet shows `plain` rows."""
    voltage, current, slope, weight = np.full((4, *summary.shape), np.nan)
    if plain:
        voltage, current = (
            only(plain[name]["level"], plain[name]["level_weight"] > 0) for name in ("voltage", "current")
        )

    def by_day(course: Course, values: Array) -> Array:
        laid = np.full(len(day), np.nan)
        shown = course.rows["day"] >= day[0]
        laid[(course.rows["day"][shown] - day[0]).astype(int)] = values[shown]
        return laid

    for index, found in enumerate(losses):
        if found is None:
            continue
        voltage[index] = by_day(found.voltage_course, found.voltage_course.departure)
        if found.current_course:
            current[index] = by_day(found.current_course, found.current_course.departure)
        course = found.resistance_course
        slope[index] = by_day(course, -course.slope_departure * found.resistance_per_slope)
        weight[index] = by_day(course, course.rows["slope_weight"])
    sums, weights = (
        uniform_filter1d(np.nan_to_num(each), _SMOOTHING_DAYS) for each in (slope * weight, weight)
    )
    ohms = only(sums / weights, weight > 0) * (size["voltage"] / size["current"])[:, None]
    heard = summary["readings"] > 0
    return Series(
        day=day.astype(np.int64).astype("M8[D]"),
        power=np.where(stopped, -1, np.expm1(voltage + current)),
        voltage=np.expm1(voltage),
        current=np.where(stopped, -1, np.expm1(current)),
        delta_rs=ohms,
        light=only(summary["peak"] / size["current"][:, None], heard),
        irradiance=only(summary["peak_irradiance"], heard),
    )
