"""The plant's map: to scale where modules have coordinates, else by inverter and combiner.

Where there are too many modules for a tile each, a tile stands for a group of them.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode

from django.db.models import Count, Max, Q, QuerySet
from django.template.defaultfilters import pluralize
from django.urls import reverse

from pvportal.dashboard.plant import areas, ground_plan
from pvportal.dashboard.plant.module_table import UNNAMED
from pvportal.dashboard.standings import LEAST_ATTENTION, STANDINGS, Standing
from pvportal.mending.editing import names_of
from pvportal.plants.sorting import sort_key

MOST_TILES = 500
MOST_ROWS = 60
_SMALLEST_BLOCK = 100
# The colour of each level of attention, as in analysis-map.css.
HEATS = (0, None, 2, 3, 4)
_FIGURES = ("urgency", "verdict__loss_percent", "verdict__hazard")
_HAS_POSITION = Q(latitude__isnull=False, longitude__isnull=False)


class _Spot(NamedTuple):
    id: int
    name: str
    inverter: str
    combiner: str
    urgency: int
    lost: float | None
    hazard: bool | None


class _Group(NamedTuple):
    """Some modules in totals: the highest urgency among them, and the highest share of power lost."""

    inverter: str
    combiner: str
    modules: int
    need_attention: int
    urgency: int
    lost: float | None
    hazards: int


_Placed = TypeVar("_Placed", _Spot, _Group)


@dataclass(frozen=True)
class Tile:
    url: str
    label: str
    standing: Standing
    hazard: bool

    @property
    def mark(self) -> str:
        return "⚠" if self.hazard else self.standing.mark if self.standing.needs_attention else ""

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
class Plan:
    """The modules that are drawn to scale."""

    layout: ground_plan.Layout
    tiles: list[tuple[ground_plan.Mark, Tile]]
    # The names of the modules whose coordinates are far from the rest.
    strays: str

    @property
    def has_groups(self) -> bool:
        return any(len(mark.members) > 1 for mark in self.layout.marks)

    @property
    def style(self) -> str:
        layout = self.layout
        shares = (100 * each / layout.width for each in (layout.side, layout.bar))
        return "--shape:{:.4f};--side:{:.3f}cqw;--bar:{:.2f}cqw".format(layout.width / layout.height, *shares)

    @property
    def bar(self) -> str:
        return f"{metres / 1000:g} km" if (metres := self.layout.bar) >= 1000 else f"{metres:g} m"


@dataclass(frozen=True)
class PlantMap:
    """Each section is a heading and its lines, of the modules that are not on the `plan`.

    `unit` is what a tile in them stands for.
    """

    unit: str
    sections: list[tuple[str, list[Line]]]
    plan: Plan | None = None

    @property
    def tiles(self) -> int:
        return sum(len(line.tiles) for _, lines in self.sections for line in lines)


def draw(plant_id: int, modules: QuerySet[Any], place: dict[str, str], is_small: bool = False) -> PlantMap:
    """`modules` have their urgency. `place` is the filter that chose them; `is_small` spares counting."""

    def url(**narrower: str) -> str:
        return f"?{urlencode(place | {name: value or UNNAMED for name, value in narrower.items()})}#map"

    placed = list(modules.filter(_HAS_POSITION).values_list("latitude", "longitude", "id", *_FIGURES))
    if not (layout := ground_plan.lay_out([row[:2] for row in placed])):
        return _by_wiring(plant_id, modules, url, is_small)
    far = Q(id__in=[placed[index][2] for index in layout.strays])
    rest = modules.filter(~_HAS_POSITION | far)
    plan = Plan(
        layout,
        list(_on_the_ground(plant_id, modules, placed, layout.marks, url)),
        names_of(modules.filter(far)),
    )
    return replace(_by_wiring(plant_id, rest, url, is_small), plan=plan)


def _on_the_ground(
    plant_id: int,
    modules: QuerySet[Any],
    placed: Sequence[Any],
    marks: list[ground_plan.Mark],
    url: Callable[..., str],
) -> Iterator[tuple[ground_plan.Mark, Tile]]:
    spots = _spots(modules.filter(id__in=[placed[mark.members[0]][2] for mark in marks]))
    first = {spot.id: spot for spot in spots}
    for mark in marks:
        north, east, ids, urgency, lost, hazard = zip(*(placed[index] for index in mark.members), strict=True)
        if not (spot := first.get(ids[0])):
            continue  # It was deleted this instant.
        if len(ids) == 1:
            yield mark, _module_tiles(plant_id, [spot])[0]
        else:
            name, link = f"{spot.name} and {len(ids) - 1:,} more", url(area=areas.around(north, east))
            yield mark, _group_tile(name, link, [_in_totals(urgency, lost, hazard)])


def _in_totals(urgency: Sequence[int], lost: Sequence[float | None], hazard: Sequence[bool | None]) -> _Group:
    attention = sum(each >= LEAST_ATTENTION for each in urgency)
    highest = max((each for each in lost if each is not None), default=None)
    return _Group("", "", len(urgency), attention, max(urgency), highest, hazard.count(True))


def _by_wiring(plant_id: int, modules: QuerySet[Any], url: Callable[..., str], is_small: bool) -> PlantMap:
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
            totals = _in_totals(*zip(*((spot.urgency, spot.lost, spot.hazard) for spot in run), strict=True))
            tiles.append(_group_tile(f"{first} to {last}", url(first=first, last=last), [totals]))
    return PlantMap(unit, [("", [Line("", "", tiles)])])


def _combiners(modules: QuerySet[Any]) -> list[_Group]:
    totals = modules.values_list("inverter", "combiner").annotate(
        count=Count("id"),
        need_attention=Count("id", filter=Q(urgency__gte=LEAST_ATTENTION)),
        worst=Max("urgency"),
        lost=Max("verdict__loss_percent"),
        hazards=Count("id", filter=Q(verdict__hazard=True)),
    )
    return list(map(_Group._make, totals.order_by()))


def _spots(modules: QuerySet[Any]) -> list[_Spot]:
    rows = modules.order_by("sort_key", "name").values_list("id", "name", "inverter", "combiner", *_FIGURES)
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
        hazard = bool(spot.hazard) and standing.needs_attention
        lost = "" if spot.lost is None else f", {spot.lost:.0f} % of its power lost"
        url = reverse("module", args=[plant_id, spot.id])
        tiles.append(Tile(url, f"{spot.name}: {standing.name}{', hazard' * hazard}{lost}", standing, hazard))
    return tiles


def _group_tile(name: str, url: str, groups: Sequence[_Group]) -> Tile:
    """A group looks like its worst module, so that one fault among hundreds still shows."""
    highest = max((group.lost for group in groups if group.lost is not None), default=None)
    attention, count = sum(group.need_attention for group in groups), sum(group.modules for group in groups)
    lost = "" if highest is None else f", up to {highest:.0f} % of power lost"
    hazards = min(attention, sum(group.hazards for group in groups))
    dangers = f", {hazards} hazard{pluralize(hazards)}" if hazards else ""
    label = f"{name}: {attention} of {count} need attention{dangers}{lost}"
    return Tile(url, label, STANDINGS[max(group.urgency for group in groups)], hazards > 0)
