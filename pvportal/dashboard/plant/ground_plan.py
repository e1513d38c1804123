"""Lays modules out as they stand on the ground: north is up, and a metre is as long both ways."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from pvportal.plants import ground
from pvportal.plants.ground import Position

# Marks along the plan's longer side. More would be too small to tap on a phone.
_MOST_ACROSS, _FEWEST_ACROSS = 22, 12
# A point is a stray if it is this many times as far out as most are, and further than a roof is wide.
_STRAY_FACTOR, _STRAY_METRES, _MOST = 5, 300, 0.75
# Points closer together than this are one place, as far as a GPS receiver can tell.
_LEAST_METRES = 1.0

Point = tuple[float, float]


@dataclass(frozen=True)
class Mark:
    """Its top left corner, in per cent of the plan, and the indexes of the positions that it stands for."""

    left: float
    top: float
    members: list[int]

    @property
    def style(self) -> str:
        return f"left:{self.left:.2f}%;top:{self.top:.2f}%"


@dataclass(frozen=True)
class Layout:
    """`width`, `height`, a mark's `side` and the scale `bar` are in metres. `strays` are not drawn."""

    width: float
    height: float
    side: float
    bar: float
    marks: list[Mark]
    strays: list[int]


def lay_out(positions: Sequence[Position]) -> Layout | None:
    """Return None unless the positions show at least two places."""
    if len(positions) < 2:
        return None
    middle = ground.middle(positions)
    points = [ground.offset(middle, position) for position in positions]
    distances = [math.hypot(*point) for point in points]
    reach = max(_STRAY_METRES, _STRAY_FACTOR * sorted(distances)[int(_MOST * (len(points) - 1))])
    near = {index: point for index, point in enumerate(points) if distances[index] <= reach}
    east, north = zip(*near.values(), strict=True)
    west, top = min(east), max(north)
    if (extent := max(max(east) - west, top - min(north))) < _LEAST_METRES:
        return None
    side, places = _places({index: (x - west, top - y) for index, (x, y) in near.items()}, extent)
    width, height = (max(place[axis] for place in places) + side for axis in (0, 1))
    # Room beside a narrow plant, for the scale bar.
    margin = max(0.0, height / 2 - width) / 2
    width += 2 * margin
    marks = [
        Mark(100 * (x + margin) / width, 100 * y / height, places[x, y])
        for x, y in sorted(places, key=lambda place: (round(place[1] / side), place[0]))
    ]
    strays = [index for index in range(len(points)) if index not in near]
    return Layout(width, height, side, _round_length(width / 3), marks, strays)


def _places(points: dict[int, Point], extent: float) -> tuple[float, dict[Point, list[int]]]:
    """Return a mark's side, and the points by place. Where marks would overlap, the places are squares."""
    places, side = defaultdict(list), extent / (_MOST_ACROSS - 1)
    for index, point in points.items():
        places[point].append(index)
    if len(places) <= _MOST_ACROSS**2:
        gap = min(max(abs(a[0] - b[0]), abs(a[1] - b[1])) for a, b in combinations(places, 2))
        if gap >= side:
            return min(gap, extent / (_FEWEST_ACROSS - 1)), places
    squares: dict[Point, list[int]] = defaultdict(list)
    for (x, y), members in places.items():
        squares[round(x / side) * side, round(y / side) * side] += members
    return side, squares


def _round_length(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most))
    return power * max(step for step in (1, 2, 5) if step == 1 or step * power <= most)
