"""Holds each input against its siblings, and the group as a whole against the sensors."""

import numpy as np

from fitting.operating.arrays import highest, mean, median, only, quantile
from fitting.operating.filters import DIM
from fitting.operating.model import YEAR
from fitting.operating.records import Array
from fitting.operating.tracks import daily_lines

# What each input is like in its first year. The offsets are logarithms, against its siblings.
SIZE = np.dtype(
    [(name, "<f8") for name in ("first", "current", "voltage", "voltage_offset", "current_offset")]
)
# Crystalline modules lose this share of their voltage, and of their power, for each kelvin.
PER_KELVIN = -0.004
# The voltage rises by this share for each e-fold of light: the diode's thermal voltage over Vmp.
VOLTAGE_WITH_LIGHT = 0.045
# A sibling that is this far from the group's median on a day counts a quarter in the others' reference.
_STRAY = {"voltage": 0.005, "current": 0.02}


def sizes(day: Array, summary: Array, known: Array | None) -> Array:
    """Measure each input's peak and its offsets from its siblings. Those that are `known` stay."""
    size = np.full(len(summary), np.nan, SIZE)
    used = summary["count"].sum(-1) >= 3
    size["first"] = -highest(only(-day, used))[:, 0]
    early = used & (day < size["first"][:, None] + YEAR)
    current = only(summary["current"][..., -1], early)
    size["current"] = quantile(only(summary["peak"], early), 0.9)[:, 0]
    voltage = only(summary["voltage"][..., -1], current >= quantile(current, 0.8))
    size["voltage"] = median(
        np.where(np.isfinite(voltage).any(1, keepdims=True), voltage, _voltage(summary, early))
    )[:, 0]
    settled = np.zeros(len(size), bool) if known is None else np.isfinite(known["first"])
    if known is not None:
        size[settled] = known[settled]
    # The offsets are from the first month, so that a later fault cannot become the norm.
    for name in _STRAY:
        ratio = mean(only(summary[f"{name}_to_siblings"], summary["count"] > 0), summary["count"])[..., 0]
        start = np.isfinite(ratio) & (np.cumsum(np.isfinite(ratio), axis=1) <= 30)
        offset = size[f"{name}_offset"]
        unknown = np.isnan(offset)
        for _ in range(3):
            group = np.nan_to_num(median(ratio - offset[:, None], axis=0))
            offset[unknown] = median(only(ratio - group, start))[unknown, 0]
    return size


def _voltage(summary: Array, days: Array) -> Array:
    return only(mean(summary["voltage"], summary["count"])[..., 0], days)


def loads(summary: Array, size: Array) -> Array:
    """Give each band's current as a share of the peak current, or NaN where it is too dim to use."""
    load = summary["current"] / size["current"][:, None, None].astype(np.float32)
    group = median(only(load, summary["count"] > 0), axis=0)
    return only(load, (summary["count"] > 0) & (group > DIM))


def against_siblings(day: Array, summary: Array, size: Array, load: Array) -> dict[str, Array]:
    """Give the daily rows, as [input, day], of each input's voltage, current and power over the others'."""
    counts = summary["count"]
    ratios = {}
    for name, stray in _STRAY.items():
        own = only(summary[f"{name}_to_siblings"] - size[f"{name}_offset"][:, None, None], np.isfinite(load))
        distance = mean(own - median(own, axis=0), counts)
        trust = np.where(np.isfinite(own), 1 / (1 + (distance / stray) ** 2) ** 2, 0)
        trusted = np.nan_to_num(trust * own)
        others = trust.sum(0) - trust
        ratios[name] = own - (trusted.sum(0) - trusted) / only(others, others > 1e-12)
    ratios["power"] = ratios["voltage"] + ratios["current"]
    # A resistor drops the voltage by the input's own current. Its current is held against the light.
    against = {"voltage": load, "power": load, "current": np.broadcast_to(quantile(load, 0.5, 0), load.shape)}
    tracks = {
        name: daily_lines(day, summary["energy"], against[name], ratios[name], counts) for name in ratios
    }
    # Where shade took much more of a day than usual, the rest of it may be shaded too.
    share = summary["removed"][..., -1] / (summary["removed"][..., -1] + counts.sum(-1))
    shaded = share > median(share) + 0.25
    for rows in tracks.values():
        rows["level_weight"][shaded] = 0
    return tracks


def against_sensors(
    day: Array, summary: Array, size: Array, load: Array, per_kelvin: float
) -> dict[str, Array]:
    """Give the daily rows of what the whole group shares. Of two inputs, the better one speaks for both."""

    def shared(values: Array) -> Array:
        return quantile(only(values, np.isfinite(load)), 0.5, axis=0)

    def offset(name: str) -> Array:
        return np.nan_to_num(size[f"{name}_offset"])[:, None, None]

    group_load, counts = shared(load), shared(summary["count"])
    voltage = shared(np.log(summary["voltage"]) - offset("voltage"))
    warming = per_kelvin * (shared(summary["temperature"]) - 25)
    current = shared(
        only(np.log(summary["current"] / summary["irradiance"]) - offset("current"), sunlit(summary))
    )
    bare_voltage = voltage - VOLTAGE_WITH_LIGHT * np.log(group_load)
    values = {
        "bare_voltage": bare_voltage,
        "voltage": bare_voltage - warming,
        "warming": warming,
        "current": current,
        "power": current + voltage - (warming if np.isfinite(warming).any() else 0),
    }
    energy = np.nan_to_num(mean(only(summary["energy"], summary["energy"] > 0), axis=0))
    return {name: daily_lines(day, energy, group_load, each, counts)[0] for name, each in values.items()}


def sunlit(summary: Array) -> Array:
    """Find the bands in which the sensor can speak for the modules: bright, and too warm for snow."""
    return (summary["irradiance"] > 1000 * DIM) & ~summary["freezing"][..., None]
