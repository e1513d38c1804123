"""Distances on the ground, over the few kilometres that a plant spans."""

import math
from collections.abc import Collection
from statistics import median_low

# Degrees north and east.
Position = tuple[float, float]

_METRES_A_DEGREE = 111_195


def middle(positions: Collection[Position]) -> Position:
    """Return a point among most of the positions, wherever a few others are."""
    return median_low(north for north, _ in positions), median_low(east for _, east in positions)


def offset(origin: Position, position: Position) -> tuple[float, float]:
    """Return the metres east and north of the origin."""
    east = ((position[1] - origin[1] + 180) % 360 - 180) * math.cos(math.radians(origin[0]))
    return east * _METRES_A_DEGREE, (position[0] - origin[0]) * _METRES_A_DEGREE


def distance(one: Position, other: Position) -> float:
    return math.hypot(*offset(one, other))
