"""The plant's map. Where there are too many modules for a tile each, a tile stands for a group of them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode

from django.db.models import Count, Max, Q, QuerySet
from django.urls import reverse

from pvportal.dashboard.plant.module_table import UNNAMED
from pvportal.dashboard.standings import LEAST_ATTENTION, STANDINGS, Standing
from pvportal.dashboard.templatetags.figures import signed
from pvportal.plants.sorting import sort_key

MOST_TILES = 500
MOST_ROWS = 60
_SMALLEST_BLOCK = 100
# The colour of each level of attention, as in analysis-map.css.
HEATS = (0, None, 2, 3, 4)


class _Spot(NamedTuple):
    id: int
    name: str
    inverter: str
    combiner: str
    urgency: int
    change: float | None
    lost: float | None


class _Group(NamedTuple):
    """Some modules in totals: the highest urgency among them, and the highest share of power lost."""

    inverter: str
    combiner: str
    modules: int
    need_attention: int
    urgency: int
    lost: float | None


_Placed = TypeVar("_Placed", _Spot, _Group)


@dataclass(frozen=True)
class Tile:
    url: str
    label: str
    standing: Standing

    @property
    def heat(self) -> int | None:
        return HEATS[self.standing.urgency]


@dataclass(frozen=True)
class Line:
    """Tiles side by side. One with a name links to that part of the plant."""

    name: str
    url: str
    tiles: list[Tile]


@dataclass(frozen=True)
class PlantMap:
    """`unit` is what a tile stands for; each section is a heading and its lines."""

    unit: str
    sections: list[tuple[str, list[Line]]]

    @property
    def tiles(self) -> int:
        return sum(len(line.tiles) for _, lines in self.sections for line in lines)


def draw(plant_id: int, modules: QuerySet[Any], place: dict[str, str], is_small: bool = False) -> PlantMap:
    """`modules` have their urgency. `place` is the filter that chose them; `is_small` spares counting."""

    def url(**narrower: str) -> str:
        return f"?{urlencode(place | {name: value or UNNAMED for name, value in narrower.items()})}#map"

    combiners = [] if is_small else _combiners(modules)
    if sum(group.modules for group in combiners) > MOST_TILES:
        return _of_groups(modules, combiners, url)
    spots = _spots(modules)
    if len({(spot.inverter, spot.combiner) for spot in spots}) > MOST_ROWS:
        return PlantMap("module", [("", [Line("", "", _module_tiles(plant_id, spots))])])
    sections = [
        (
            inverter,
            [
                Line(name, url(inverter=inverter, combiner=name), _module_tiles(plant_id, group))
                for name, group in _grouped(own, lambda spot: spot.combiner).items()
            ],
        )
        for inverter, own in _grouped(spots, lambda spot: spot.inverter).items()
    ]
    return PlantMap("module", sections)


def _of_groups(modules: QuerySet[Any], combiners: list[_Group], url: Callable[..., str]) -> PlantMap:
    inverters = _grouped(combiners, lambda group: group.inverter)
    if len(inverters) < len(combiners) <= MOST_TILES and len(inverters) <= MOST_ROWS:
        lines = [
            Line(
                inverter,
                url(inverter=inverter),
                [
                    _group_tile(name or "No combiner", url(inverter=inverter, combiner=name), groups)
                    for name, groups in _grouped(own, lambda group: group.combiner).items()
                ],
            )
            for inverter, own in inverters.items()
        ]
        return PlantMap("combiner", [("", lines)])
    if 1 < len(inverters) <= MOST_TILES:
        unit = "inverter"
        tiles = [
            _group_tile(name or "No inverter", url(inverter=name), own) for name, own in inverters.items()
        ]
    else:
        spots = _spots(modules)
        size = max(_SMALLEST_BLOCK, math.ceil(len(spots) / MOST_TILES))
        unit, tiles = f"run of {size} modules", []
        for run in (spots[n : n + size] for n in range(0, len(spots), size)):
            first, last = run[0].name, run[-1].name
            each = [
                _Group("", "", 1, spot.urgency >= LEAST_ATTENTION, spot.urgency, spot.lost) for spot in run
            ]
            tiles.append(_group_tile(f"{first} to {last}", url(first=first, last=last), each))
    return PlantMap(unit, [("", [Line("", "", tiles)])])


def _combiners(modules: QuerySet[Any]) -> list[_Group]:
    totals = modules.values_list("inverter", "combiner").annotate(
        count=Count("id"),
        need_attention=Count("id", filter=Q(urgency__gte=LEAST_ATTENTION)),
        worst=Max("urgency"),
        lost=Max("verdict__loss_percent"),
    )
    return list(map(_Group._make, totals.order_by()))


def _spots(modules: QuerySet[Any]) -> list[_Spot]:
    figures = ("urgency", "verdict__delta_percent", "verdict__loss_percent")
    rows = modules.order_by("sort_key", "name").values_list("id", "name", "inverter", "combiner", *figures)
    return list(map(_Spot._make, rows))


def _grouped(placed: Iterable[_Placed], key: Callable[[_Placed], str]) -> dict[str, list[_Placed]]:
    groups = defaultdict(list)
    for each in placed:
        groups[key(each)].append(each)
    return {name: groups[name] for name in sorted(groups, key=sort_key)}


def _module_tiles(plant_id: int, spots: Iterable[_Spot]) -> list[Tile]:
    tiles = []
    for spot in spots:
        standing = STANDINGS[spot.urgency]
        change = "" if spot.change is None else f", ΔRs {signed(spot.change)} %"
        lost = "" if spot.lost is None else f", {spot.lost:.0f} % of its power lost"
        url = reverse("module", args=[plant_id, spot.id])
        tiles.append(Tile(url, f"{spot.name}: {standing.name}{lost}{change}", standing))
    return tiles


def _group_tile(name: str, url: str, groups: Sequence[_Group]) -> Tile:
    """A group looks like its worst module, so that one fault among hundreds still shows."""
    highest = max((group.lost for group in groups if group.lost is not None), default=None)
    attention, count = sum(group.need_attention for group in groups), sum(group.modules for group in groups)
    lost = "" if highest is None else f", up to {highest:.0f} % of power lost"
    label = f"{name}: {attention} of {count} need attention{lost}"
    return Tile(url, label, STANDINGS[max(group.urgency for group in groups)])
