"""I-V curves to lay over each other, as measured and at equal conditions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from fitting.records import Array
from pvportal.plants.sorting import sort_key
from pvportal.sweeps import points
from pvportal.sweeps.models import Sweep
from pvportal.visits.models import StringResult

# More curves than this make a smear. Larger groups are cut into runs.
MOST_CURVES = 32
_BATCH = 500
# A curve with less than this share of the highest Isc is that of a broken string, and is not moved.
_LEAST_CURRENT = 0.05

EQUAL_CONDITIONS = (
    "At equal conditions, each curve is moved to the median irradiance and temperature of those shown. "
    "That removes the effect of the weather, so a difference that remains comes from the string."
)

Line = tuple[Array, Array]


class Group(NamedTuple):
    name: str
    # Of modules.
    ids: list[int]


def groups_of(strings: Iterable[tuple[int, str, str, str]]) -> list[Group]:
    """One for each combiner, from each module's id, name, inverter and combiner, in order of name."""
    places = defaultdict(list)
    for module_id, name, *levels in strings:
        places[" / ".join(filter(None, levels))].append((module_id, name))
    groups = []
    for place in sorted(places, key=sort_key):
        members = places[place]
        size = math.ceil(len(members) / math.ceil(len(members) / MOST_CURVES))
        for run in (members[at : at + size] for at in range(0, len(members), size)):
            span = " to ".join(dict.fromkeys((run[0][1], run[-1][1])))
            name = place if place and size == len(members) else ": ".join(filter(None, (place, span)))
            groups.append(Group(name, [module_id for module_id, _ in run]))
    return groups


def measured(rows: Sequence[StringResult], most_points: int) -> dict[int, Line]:
    """By sweep, in order of voltage. One that has been deleted meanwhile is left out."""
    ids, lines = [row.sweep_id for row in rows], {}
    for offset in range(0, len(ids), _BATCH):
        sweeps = Sweep.objects.filter(id__in=ids[offset : offset + _BATCH])
        for sweep_id, packed in sweeps.values_list("id", "points"):
            lines[sweep_id] = _thinned(*points.unpack(packed), most_points)
    return lines


def _thinned(voltage: Array, current: Array, most: int) -> Line:
    """Points at even steps along the curve, so that the knee and any steps keep their shape."""
    known = np.isfinite(voltage + current)
    order = np.argsort(voltage[known], kind="stable")
    voltage, current = voltage[known][order], current[known][order]
    # Noise puts the points at either end just past an axis.
    inside = (voltage >= -0.01 * voltage.max(initial=0)) & (current >= -0.02 * current.max(initial=0))
    voltage, current = voltage[inside].clip(min=0), current[inside].clip(min=0)
    if len(voltage) <= most or not (voltage[-1] > 0 and current.max() > 0):
        return voltage[:most], current[:most]
    # Sorted, so that noise and spikes add nothing to the length of the way.
    falling = np.sort(current)[::-1]
    way = voltage / voltage[-1] + 0.5 * (1 - falling / falling[0])
    kept = np.unique(way.searchsorted(np.linspace(way[0], way[-1], most)).clip(max=len(way) - 1))
    return voltage[kept], current[kept]


def equalised(rows: Sequence[StringResult], lines: dict[int, Line]) -> dict[int, Line]:
    """After procedure 2 of IEC 60891, with the Isc and Voc that each string would have if it were sound.

    I2 = I1·Isc2/Isc1,   V2 = V1 + (Voc2 − Voc1) − Rs·(I2 − I1)
    """
    sound = {
        row.sweep_id: (
            row.isc / row.parallel / (1 - row.current_loss),
            row.voc / row.series / (1 - row.voltage_loss),
        )
        for row in rows
        if row.isc and row.voc and row.sweep_id in lines
    }
    least = _LEAST_CURRENT * max((isc for isc, _ in sound.values()), default=0.0)
    moved = {sweep: lines[sweep] for sweep, (isc, _) in sound.items() if isc < least}
    sound = {sweep: ends for sweep, ends in sound.items() if sweep not in moved}
    for type_name in {row.type_name for row in rows}:
        alike = [row for row in rows if row.type_name == type_name and row.sweep_id in sound]
        if not alike:
            continue
        isc, voc = (median(sound[row.sweep_id][end] for row in alike) for end in (0, 1))
        usual_rs = median([row.rs for row in alike if row.rs] or [0.0])
        for row in alike:
            (voltage, current), (own_isc, own_voc) = lines[row.sweep_id], sound[row.sweep_id]
            scaled, rs = current * isc / own_isc, (row.rs or usual_rs) * row.series / row.parallel
            shift = (voc - own_voc) * row.series * (1 - row.voltage_loss)
            shifted = voltage + shift - rs * (scaled - current)
            moved[row.sweep_id] = shifted[shifted >= 0], scaled[shifted >= 0]
    return moved
