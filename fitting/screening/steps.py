"""Describes the steps of a curve from its outline: how many, how deep and how wide."""

from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from fitting.records import Curve
from fitting.screening.shape import Shape, outline_of

# A step's corner lies at least this far inside the curve's convex hull: a share of full scale, plus noise.
LEAST_CORNER, CORNER_NOISES = 0.004, 3.0
# A sag spans at least this share of the voltage, and takes at most this share of the current.
SHORTEST_SAG, DEEPEST_SAG = 0.4, 0.1
# In shares of the current for each share of the voltage. A resistor's line falls by one, and is no plateau.
STEEPEST_PLATEAU = 0.6

_Point = tuple[float, float]


class Steps(NamedTuple):
    """`depth` is the share of the current that the lowest step has lost at its end. `width` is the share of
    the voltage that is bypassed at the top one, which is the share of the substrings that are weak.
    """

    number: int = 0
    depth: float = 0.0
    width: float = 0.0


NO_STEPS = Steps()


def nodes_of(curve: Curve) -> list[_Point]:
    line = outline_of(curve)
    return list(zip(line.voltage.tolist(), line.current.tolist(), strict=True))


def only_sags(nodes: list[_Point], shape: Shape) -> bool:
    """Tell whether the one dent is a flat leg that falls gradually from short circuit, and then levels off.

    Inverters' scans often do that. A bypass diode gives a plateau first, and then a sudden fall.
    """
    end = _hull(nodes)[1]
    falls = [before[1] - after[1] for before, after in pairwise(nodes[: end + 1])]
    gradual = 3 * max(falls) < sum(falls) < DEEPEST_SAG and nodes[end][0] - nodes[0][0] > SHORTEST_SAG
    return gradual and not _corners(nodes[end:], LEAST_CORNER + CORNER_NOISES * shape.noise)


def describe_steps(nodes: list[_Point], shape: Shape, series: int) -> Steps:
    """Count and measure the steps of a sweep that is known to have a dent or a kink."""
    corners = _corners(nodes, LEAST_CORNER + CORNER_NOISES * shape.noise)
    if not corners:
        # Too narrow for the outline: about one substring.
        level = shape.dent_level if shape.dent > shape.kink else shape.kink_level
        return Steps(1, min(max(1 - level, 0.0), 1.0), 1 / (3 * series))
    (first, _), (last, knee) = corners[0], corners[-1]
    depth = 1 - last[1] + _fall_along([node for node in nodes if last[0] < node[0] <= knee[0]])
    return Steps(len(corners), min(depth, 1.0), min(max(1 - first[0] / knee[0], 0.0), 1.0))


def _fall_along(plateau: list[_Point]) -> float:
    """Return the current that a plateau loses up to its knee, by its usual slope.

    A cracked cell leaks in reverse bias, so its plateau begins well above the current that it can give.
    """
    slopes = [(a[1] - b[1]) / (b[0] - a[0]) for a, b in pairwise(plateau) if b[0] > a[0]]
    slope = median_low(slopes) if slopes else 0.0
    return slope * (plateau[-1][0] - plateau[0][0]) if 0 < slope < STEEPEST_PLATEAU else 0.0


def _corners(nodes: list[_Point], least: float) -> list[tuple[_Point, _Point]]:
    """Return each step's inner corner and the knee that ends its plateau, from short to open circuit."""
    found = []
    for left, right in pairwise(_hull(nodes)):
        inside = range(left + 1, right)
        depth, corner = max(
            ((_below(nodes[k], nodes[left], nodes[right]), k) for k in inside), default=(0, 0)
        )
        if depth > least:
            # One edge of the hull can span a whole staircase.
            before = _corners(nodes[left:corner], 2 * least)
            after = _corners(nodes[corner + 1 : right + 1], 2 * least)
            # The true corner lies between two nodes, and the second of them is on the plateau.
            level = nodes[corner + 1 if corner + 1 < right else corner][1]
            found += [*before, ((nodes[corner][0], level), nodes[right]), *after]
    return found


def _hull(nodes: list[_Point]) -> list[int]:
    hull: list[int] = []
    for place, node in enumerate(nodes):
        while len(hull) > 1 and _below(nodes[hull[-1]], nodes[hull[-2]], node) >= 0:
            hull.pop()
        hull.append(place)
    return hull


def _below(node: _Point, left: _Point, right: _Point) -> float:
    run, fall = right[0] - left[0], left[1] - right[1]
    return (run * (left[1] - node[1]) - fall * (node[0] - left[0])) / ((run**2 + fall**2) ** 0.5 + 1e-12)
