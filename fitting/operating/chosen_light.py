"""Gives an input's daily changes in only the brighter of each day's bands of light."""

import numpy as np

from fitting.operating import normalising
from fitting.operating.arrays import mean, only
from fitting.operating.records import Array, Days, Input, InputObservation


def shifts(days: Days, index: int, known: Input, seen: InputObservation, chosen: Array) -> dict[str, Array]:
    """Give how much higher the logarithms of voltage and current stand in the `chosen` [day, band].

    That is against the whole day's, and beyond what the brighter light did at the baseline. It is NaN
    on a day with no usable band among the chosen.
    """
    day, summary = days.day.astype(np.int64).astype(float), days.summary
    first, last = np.array(seen.baseline or ("NaT", "NaT"), "M8[D]")
    with np.errstate(all="ignore"):
        size = normalising.sizes(day, summary, None)
        load = normalising.loads(summary, size)

        def tracks(load: Array) -> dict[str, Array]:
            if seen.reference in ("siblings", None):
                beside = normalising.against_siblings(day, summary, size, load)
                return {name: rows[index] for name, rows in beside.items()}
            per_kelvin = known.power_per_kelvin or normalising.PER_KELVIN
            sensed = normalising.against_sensors(day, summary, size, load, per_kelvin)
            corrected = np.isfinite(sensed["voltage"]["level"]) & (seen.reference == "sensors")
            return sensed | {"voltage": np.where(corrected, sensed["voltage"], sensed["bare_voltage"])}

        whole, part, found = tracks(load), tracks(only(load, chosen)), {}
        for name in ("voltage", "current"):
            baseline = whole[name][(days.day >= first) & (days.day <= last)]
            usual_slope = np.nan_to_num(mean(baseline["slope"], baseline["slope_weight"]))
            level, more_load = (part[name][field] - whole[name][field] for field in ("level", "load"))
            found[name] = level - usual_slope * more_load
    return found
