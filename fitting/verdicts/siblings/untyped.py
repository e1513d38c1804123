"""Finds the siblings among modules that have no type, by their voltage and current."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from fitting.verdicts.records import Assessment
from fitting.verdicts.siblings.comparison import compare_siblings
from fitting.verdicts.siblings.power import FEWEST_SIBLINGS

# Modules of one kind leave no gap this wide among the logarithms of their Voc, or of their Isc.
_VOLTAGE_GAP, _CURRENT_GAP = 0.035, 0.12
# A kind holds at least this share of the plant. Smaller groups are taken for faulty ones of the next kind up.
_SMALLEST_KIND = 0.15
# Shares of its kind's voltage: two shorted bypass diodes leave a module a third, and no fault adds any.
_VOLTAGE_RANGE = (0.28, 1.06)

TAKEN_AS_ALIKE = (
    "This module has no type, so it is compared with others that have about the same voltage and current. "
    "Give it a type to be sure."
)


def compare_untyped(assessments: Sequence[Assessment]) -> list[Assessment]:
    """As `compare_siblings`, within each group of modules that look alike."""
    ends = {
        place: (math.log(median(snapshot.voltages)), math.log(median(snapshot.currents)))
        for place, assessment in enumerate(assessments)
        if (snapshot := assessment.snapshot) and snapshot.times
    }
    groups = [
        group
        for alike in _split(list(ends), ends, 0, _VOLTAGE_GAP)
        for group in _split(alike, ends, 1, _CURRENT_GAP)
    ]
    kinds = [group for group in groups if len(group) >= max(FEWEST_SIBLINGS, _SMALLEST_KIND * len(ends))]
    centres = [(median(ends[at][0] for at in kind), median(ends[at][1] for at in kind)) for kind in kinds]
    members = defaultdict(list)
    lowest, highest = map(math.log, _VOLTAGE_RANGE)
    for group in groups:
        is_kind = any(group is kind for kind in kinds)
        for place in group:
            voltage, current = ends[place]
            fitting = [
                (3 * abs(voltage - centre[0]) + abs(current - centre[1]), kind)
                for kind, centre in enumerate(centres)
                if group is kinds[kind] or (not is_kind and lowest < voltage - centre[0] < highest)
            ]
            if fitting:
                members[min(fitting)[1]].append(place)
    compared = list(assessments)
    for places in members.values():
        for place, after in zip(places, compare_siblings([assessments[at] for at in places]), strict=True):
            compared[place] = replace(after, caveats=(*after.caveats, TAKEN_AS_ALIKE))
    return compared


def _split(places: list[int], ends: dict[int, tuple[float, float]], axis: int, gap: float) -> list[list[int]]:
    ordered = sorted(places, key=lambda place: ends[place][axis])
    groups = [ordered[:1]] if ordered else []
    for below, place in pairwise(ordered):
        if ends[place][axis] - ends[below][axis] > gap:
            groups.append([])
        groups[-1].append(place)
    return groups
