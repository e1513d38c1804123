"""The plant's map. Where there are too many modules for a tile each, a tile stands for a group of them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.db.models import QuerySet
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


class Spot(NamedTuple):
    id: int
    name: str
    inverter: str
    combiner: str
    urgency: int
    change: float | None
    rs: float | None
    lost: float | None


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


def spots_of(modules: QuerySet[Any]) -> list[Spot]:
    columns = (
        "id",
        "name",
        "inverter",
        "combiner",
        "urgency",
        "verdict__delta_percent",
        "verdict__rs",
        "verdict__loss_percent",
    )
    return list(map(Spot._make, modules.order_by("sort_key", "name").values_list(*columns)))


def draw(plant_id: int, spots: Sequence[Spot], place: dict[str, str]) -> PlantMap:
    """`spots` are in order of name, and `place` is the filter that chose them."""

    def url(**narrower: str) -> str:
        return f"?{urlencode(place | {name: value or UNNAMED for name, value in narrower.items()})}#map"

    inverters = {
        name: _grouped(group, lambda spot: spot.combiner)
        for name, group in _grouped(spots, lambda spot: spot.inverter).items()
    }
    combiners = sum(map(len, inverters.values()))
    if len(spots) <= MOST_TILES:
        if combiners > MOST_ROWS:
            return PlantMap("module", [("", [Line("", "", _module_tiles(plant_id, spots))])])
        sections = [
            (
                inverter,
                [
                    Line(name, url(inverter=inverter, combiner=name), _module_tiles(plant_id, group))
                    for name, group in groups.items()
                ],
            )
            for inverter, groups in inverters.items()
        ]
        return PlantMap("module", sections)
    if len(inverters) < combiners <= MOST_TILES and len(inverters) <= MOST_ROWS:
        lines = [
            Line(
                inverter,
                url(inverter=inverter),
                [
                    _group_tile(name or "No combiner", url(inverter=inverter, combiner=name), group)
                    for name, group in groups.items()
                ],
            )
            for inverter, groups in inverters.items()
        ]
        return PlantMap("combiner", [("", lines)])
    if 1 < len(inverters) <= MOST_TILES:
        unit = "inverter"
        tiles = [
            _group_tile(name or "No inverter", url(inverter=name), [s for g in groups.values() for s in g])
            for name, groups in inverters.items()
        ]
    else:
        size = max(_SMALLEST_BLOCK, math.ceil(len(spots) / MOST_TILES))
        unit, blocks = f"run of {size} modules", (spots[n : n + size] for n in range(0, len(spots), size))
        tiles = [
            _group_tile(f"{run[0].name} to {run[-1].name}", url(first=run[0].name, last=run[-1].name), run)
            for run in blocks
        ]
    return PlantMap(unit, [("", [Line("", "", tiles)])])


def _grouped(spots: Iterable[Spot], key: Callable[[Spot], str]) -> dict[str, list[Spot]]:
    groups = defaultdict(list)
    for spot in spots:
        groups[key(spot)].append(spot)
    return {name: groups[name] for name in sorted(groups, key=sort_key)}


def _module_tiles(plant_id: int, spots: Iterable[Spot]) -> list[Tile]:
    tiles = []
    for spot in spots:
        standing = STANDINGS[spot.urgency]
        change = "" if spot.change is None else f", ΔRs {signed(spot.change)} %"
        lost = "" if spot.lost is None else f", {spot.lost:.0f} % of its power lost"
        url = reverse("module", args=[plant_id, spot.id])
        tiles.append(Tile(url, f"{spot.name}: {standing.name}{lost}{change}", standing))
    return tiles


def _group_tile(name: str, url: str, spots: Sequence[Spot]) -> Tile:
    """A group looks like its worst module, so that one fault among hundreds still shows."""
    highest = max((spot.lost for spot in spots if spot.lost is not None), default=None)
    attention = sum(spot.urgency >= LEAST_ATTENTION for spot in spots)
    lost = "" if highest is None else f", up to {highest:.0f} % of power lost"
    label = f"{name}: {attention} of {len(spots)} need attention{lost}"
    return Tile(url, label, STANDINGS[max(spot.urgency for spot in spots)])
