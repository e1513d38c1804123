"""The geometry of a small plot of one sweep, to see at a glance that a file was read right."""

import math
from dataclasses import dataclass

import numpy as np

from fitting.records import Array

_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 468, 10, 226
_MOST_POINTS = 600


@dataclass(frozen=True)
class Preview:
    """In the coordinates of the template's SVG. A tick is its position and its label."""

    points: list[tuple[float, float]]
    voltage_ticks: list[tuple[float, str]]
    current_ticks: list[tuple[float, str]]


def preview_of(voltage: Array, current: Array) -> Preview | None:
    finite = np.isfinite(voltage) & np.isfinite(current)
    if not finite.any():
        return None
    x, voltage_ticks = _axis(voltage[finite], _LEFT, _RIGHT)
    y, current_ticks = _axis(current[finite], _BOTTOM, _TOP)
    every = len(x) // _MOST_POINTS + 1
    return Preview(
        list(zip(x[::every].tolist(), y[::every].tolist(), strict=True)), voltage_ticks, current_ticks
    )


def _axis(values: Array, start: float, end: float) -> tuple[Array, list[tuple[float, str]]]:
    low, high = min(0.0, float(values.min())), max(1e-6, float(values.max()) * 1.04)
    rough = (high - low) / 6
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    ticks = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    places, tick_places = (np.interp(each, (low, high), (start, end)).round(1) for each in (values, ticks))
    return places, [(place, f"{tick:g}") for place, tick in zip(tick_places.tolist(), ticks, strict=True)]
