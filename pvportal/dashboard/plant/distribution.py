"""How ΔRs is spread over a plant's modules; or Rs itself, until most of them have a verdict."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from pvportal.dashboard.plant.plant_map import Spot, heat_of
from pvportal.dashboard.templatetags.figures import number

_MOST_BARS = 18
# Beyond these, modules share the outermost bar, so that one burnt connector does not squeeze the rest.
_CHANGE_LIMITS = (-40.0, 100.0)
_RS_LIMIT = 3.0


@dataclass(frozen=True)
class Bar:
    """`height` is in % of the tallest; `tick` is its middle, if that is labelled."""

    count: int
    height: float
    heat: int | None
    tick: str
    label: str


@dataclass(frozen=True)
class Distribution:
    axis: str
    bars: list[Bar]


def of(spots: Sequence[Spot]) -> Distribution | None:
    changes = [spot.change for spot in spots if spot.change is not None]
    resistances = [spot.rs for spot in spots if spot.rs is not None]
    if len(resistances) < 2:
        return None
    if 2 * len(changes) >= len(resistances):
        return Distribution("ΔRs (% of the baseline)", _bars(changes, _CHANGE_LIMITS, 15, "%"))
    usual = max(median(resistances), 0.001)
    return Distribution("Rs per module (Ω)", _bars(resistances, (0, _RS_LIMIT * usual), usual / 5, "Ω"))


def _bars(values: list[float], limits: tuple[float, float], least_span: float, unit: str) -> list[Bar]:
    held = [min(max(value, limits[0]), limits[1]) for value in values]
    low, high = min(held), max(held)
    margin = max(least_span - (high - low), 0) / 2
    width = _round_width((high - low + 2 * margin) / _MOST_BARS)
    decimals = max(0, -math.floor(math.log10(width)))
    # Bars are centred on round values, so that unchanged modules make one bar about zero.
    members = defaultdict(list)
    for value, shown in zip(values, held, strict=True):
        members[round(shown / width)].append(value)
    tallest, bars = max(map(len, members.values())), []
    for place in range(round((low - margin) / width), round((high + margin) / width) + 1):
        own, tick = members[place], number(place * width, decimals)
        label = f"about {tick} {unit}"
        if own and max(own) > (place + 0.5) * width:
            label, tick = f"{label} or more", f"≥{tick}"
        elif own and min(own) < (place - 0.5) * width:
            label, tick = f"{label} or less", f"≤{tick}"
        elif place % 2:
            tick = ""
        heat = heat_of(median(own)) if own and unit == "%" else None
        bars.append(Bar(len(own), round(100 * len(own) / tallest, 1), heat, tick, label))
    return bars


def _round_width(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
