"""How the lost power is spread over a plant's modules; or Rs, where their power cannot be judged."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from pvportal.dashboard.plant.plant_map import Spot
from pvportal.dashboard.templatetags.figures import number

_MOST_BARS = 18
# Beyond this many times the median, modules share the last bar, so that one does not squeeze the rest.
_RS_LIMIT = 3.0


@dataclass(frozen=True)
class Bar:
    """`height` is in % of the tallest; `tick` is its middle, if that is labelled."""

    count: int
    height: float
    tick: str
    label: str


@dataclass(frozen=True)
class Distribution:
    axis: str
    bars: list[Bar]


def of(spots: Sequence[Spot]) -> Distribution | None:
    losses = [spot.lost for spot in spots if spot.lost is not None]
    if len(losses) > 1:
        return Distribution("Power lost (%)", _bars(losses, (0, 100), 8, "%"))
    resistances = [spot.rs for spot in spots if spot.rs is not None]
    if len(resistances) < 2:
        return None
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
    for place in range(round(max(low - margin, limits[0]) / width), round((high + margin) / width) + 1):
        own, tick = members[place], number(place * width, decimals)
        label = f"about {tick} {unit}"
        if own and max(own) > (place + 0.5) * width:
            label, tick = f"{label} or more", f"≥{tick}"
        elif own and min(own) < (place - 0.5) * width:
            label, tick = f"{label} or less", f"≤{tick}"
        elif place % 2:
            tick = ""
        bars.append(Bar(len(own), round(100 * len(own) / tallest, 1), tick, label))
    return bars


def _round_width(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
