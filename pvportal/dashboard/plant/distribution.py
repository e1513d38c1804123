"""How the lost power is spread over a plant's modules; or Rs, where their power cannot be judged."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any

from django.db.models import Count, Func, IntegerField, QuerySet

from pvportal.dashboard.templatetags.figures import number

_MOST_BARS = 18
# The database counts the losses in slices of this many %. Every bar is a whole number of them.
_SLICE = 0.05
# Beyond this many times the median, modules share the last bar, so that one does not squeeze the rest.
_RS_LIMIT = 3.0


class _SliceOf(Func):
    """The slice that a loss lies in. Django's `Floor` would have SQLite call Python for each module."""

    output_field = IntegerField()
    template = f"CAST(%(expressions)s / {_SLICE} AS INTEGER)"

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        return self.as_sql(compiler, connection, template=f"FLOOR(%(expressions)s / {_SLICE})")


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


def of(modules: QuerySet[Any]) -> Distribution | None:
    rated = modules.filter(verdict__loss_percent__isnull=False).order_by()
    slices = rated.values_list(_SliceOf("verdict__loss_percent")).annotate(Count("id"))
    losses = {(place + 0.5) * _SLICE: count for place, count in slices}
    if sum(losses.values()) > 1:
        return Distribution("Power lost (%)", _bars(losses, (0, 100), 8, "%"))
    resistances = list(modules.filter(verdict__rs__isnull=False).values_list("verdict__rs", flat=True))
    if len(resistances) < 2:
        return None
    usual = max(median(resistances), 0.001)
    bars = _bars(Counter(resistances), (0, _RS_LIMIT * usual), usual / 5, "Ω")
    return Distribution("Rs per module (Ω)", bars)


def _bars(
    values: Mapping[float, int], limits: tuple[float, float], least_span: float, unit: str
) -> list[Bar]:
    """`values` has the number of modules for each."""
    held = [min(max(value, limits[0]), limits[1]) for value in values]
    low, high = min(held), max(held)
    margin = max(least_span - (high - low), 0) / 2
    width = _round_width((high - low + 2 * margin) / _MOST_BARS)
    decimals = max(0, -math.floor(math.log10(width)))
    # Bars are centred on round values, so that unchanged modules make one bar about zero.
    members = defaultdict(list)
    for value, shown in zip(values, held, strict=True):
        members[round(shown / width)].append(value)
    counts = Counter({place: sum(values[value] for value in own) for place, own in members.items()})
    tallest, bars = max(counts.values()), []
    for place in range(round(max(low - margin, limits[0]) / width), round((high + margin) / width) + 1):
        own, tick = members[place], number(place * width, decimals)
        label = f"about {tick} {unit}"
        if own and max(own) > (place + 0.5) * width:
            label, tick = f"{label} or more", f"≥{tick}"
        elif own and min(own) < (place - 0.5) * width:
            label, tick = f"{label} or less", f"≤{tick}"
        elif place % 2:
            tick = ""
        bars.append(Bar(counts[place], round(100 * counts[place] / tallest, 1), tick, label))
    return bars


def _round_width(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)
