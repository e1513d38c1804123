"""Estimates how many modules each string has in series, from its Voc.

A string that has lost a module looks like a shorter one. It must get its neighbours' count, or its fault is
hidden. So a lower Voc is a length of its own only where enough strings share it to look planned.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from statistics import median

from fitting.records import Datasheet

_AIR, _HEATING = 20.0, 0.028  # °C, and K for each W/m²
_TEMPERATURE_DOUBT, _SENSOR_DOUBT = 12.0, 4.0
# A cell's ideality times k/q, in V/K.
_VOLTS_PER_KELVIN = 1.1 * 8.617e-5
# In modules: a step in Voc that parts two lengths, and the scatter within one.
_GAP, _SCATTER = 0.55, 0.25
_PLANNED = 3
# Below this share of the usual Isc, a break may hold the current back, which leaves Voc as in full sun.
_WEAK = 0.4


@dataclass(frozen=True)
class String:
    """`place` is shared by neighbours, such as the strings of a combiner."""

    id: int
    place: Hashable
    voc: float
    isc: float
    temperature: float | None = None


def _irradiance(string: String, sheet: Datasheet) -> float:
    return min(max(1000 * string.isc / sheet.isc, 50), 1100)


def _usual_temperature(string: String, sheet: Datasheet) -> float:
    return _AIR + _HEATING * _irradiance(string, sheet) if string.temperature is None else string.temperature


def _module_voc(string: String, sheet: Datasheet) -> float:
    temperature = _usual_temperature(string, sheet)
    thermal = _VOLTS_PER_KELVIN * sheet.cells_in_series * (temperature + 273.15)
    voc = (
        sheet.voc
        + sheet.beta_voc * (temperature - 25)
        + thermal * math.log(_irradiance(string, sheet) / 1000)
    )
    return max(voc, 0.1 * sheet.voc)


def apparent_count(string: String, sheet: Datasheet) -> float:
    """Divide Voc by one module's, at the measured temperature or one usual for the irradiance."""
    return string.voc / _module_voc(string, sheet)


def apparent_counts(strings: Sequence[String], sheet: Datasheet) -> dict[int, float]:
    """Return each string's apparent count, taking neighbours to be equally warm.

    Their Isc is no guide to that: cells follow the sun slowly, and dirt lowers Isc too.
    """
    found, by_id = {}, {string.id: string for string in strings}
    for place in _places(strings):
        shared = median(_usual_temperature(by_id[each], sheet) for each in place)
        for string in map(by_id.__getitem__, place):
            warm = replace(string, temperature=shared) if string.temperature is None else string
            found[string.id] = max(apparent_count(warm, sheet), 0.01)
    return found


def implied_temperature(string: String, sheet: Datasheet, count: int) -> float:
    """Return the cell temperature (°C) at which `count` sound modules give this Voc."""
    surplus = string.voc / count - _module_voc(string, sheet)
    return _usual_temperature(string, sheet) + surplus / min(sheet.beta_voc, -1e-3 * sheet.voc)


def _bands(values: Mapping[int, float]) -> list[list[int]]:
    """Return the keys in groups of like values, highest first."""
    ordered = sorted(values, key=values.__getitem__, reverse=True)
    bands = [ordered[:1]]
    for higher, lower in pairwise(ordered):
        if values[higher] - values[lower] > _GAP:
            bands.append([])
        bands[-1].append(lower)
    return bands


def _built_shorter(band: list[int], neighbours: list[int], shorter_by: float) -> list[int]:
    """Return the strings of a lower band that were built shorter. Faulty ones are few and scattered."""
    members, share = set(band), len(band) / len(neighbours)
    runs = [list(run) for inside, run in groupby(neighbours, members.__contains__) if inside]
    in_a_row = [string for run in runs if len(run) >= _PLANNED for string in run]
    if 2 * len(in_a_row) > len(band):
        return [string for run in runs if len(run) > 1 for string in run]
    if shorter_by > 1.5:
        return band if len(band) > 1 and (share >= 0.2 or (len(band) >= _PLANNED and share >= 0.1)) else []
    return band if len(band) >= _PLANNED and share >= 1 / 3 else []


def _like_strings(neighbours: list[int], apparent: Mapping[int, float]) -> list[tuple[float, list[int]]]:
    """Return (apparent count, strings) for each length among the neighbours, longest first."""
    groups: list[tuple[float, list[int]]] = []
    for band in _bands({string: apparent[string] for string in neighbours}):
        level = median(apparent[string] for string in band)
        own = _built_shorter(band, neighbours, groups[-1][0] - level) if groups else band
        if strays := set(band) - set(own):
            groups[-1][1].extend(strays)
        if own:
            groups.append((level, own))
    return groups


def _places(strings: Sequence[String]) -> list[list[int]]:
    """Group the strings by place. Those with no neighbour form one group."""
    sizes = Counter(string.place for string in strings)
    places = defaultdict(list)
    for string in strings:
        places[string.place if sizes[string.place] > 1 else None].append(string.id)
    return list(places.values())


def _whole_counts(levels: list[float], main: float, doubt: float, known: set[int]) -> list[int]:
    """Round the levels to counts, after scaling all by one factor, as they were about equally warm."""

    def cost(count: int) -> float:
        scaled = [level * count / main for level in levels]
        misfit = sum(((each - round(each)) / _SCATTER) ** 2 for each in scaled)
        return (math.log(count / main) / doubt) ** 2 + misfit - 4 * (count in known)

    best = min(range(max(round(main) - 2, 1), round(main) + 3), key=cost)
    return [max(round(level * best / main), 1) for level in levels]


def propose(strings: Sequence[String], sheet: Datasheet, known: Mapping[Hashable, int]) -> dict[int, int]:
    """Return each string's count. `strings` are sorted by name; `known` has some places' counts."""
    least = _WEAK * min(max((string.isc for string in strings), default=0.0), sheet.isc)
    found = _by_voltage([string for string in strings if string.isc >= least] or strings, sheet, known)
    beside: dict[Hashable, Counter[int]] = defaultdict(Counter)
    for string in strings:
        if string.id in found:
            beside[string.place][found[string.id]] += 1
    everywhere = Counter(found.values())
    for string in strings:
        if string.id not in found:
            usual = (beside[string.place] or everywhere).most_common(1)[0][0]
            found[string.id] = usual if beside[string.place] else known.get(string.place, usual)
    return found


def _by_voltage(strings: Sequence[String], sheet: Datasheet, known: Mapping[Hashable, int]) -> dict[int, int]:
    apparent = apparent_counts(strings, sheet)
    groups = [group for place in _places(strings) for group in _like_strings(place, apparent)]
    if not groups:
        return {}
    # Between places, a small difference is the day's warming.
    bands = _bands({number: level for number, (level, _) in enumerate(groups)})
    levels = [median(groups[number][0] for number in band) for band in bands]
    members = [[string for number in band for string in groups[number][1]] for band in bands]
    main = max(zip(map(len, members), levels, strict=True))[1]
    kelvins = _TEMPERATURE_DOUBT if any(each.temperature is None for each in strings) else _SENSOR_DOUBT
    doubt = kelvins * max(-sheet.beta_voc / sheet.voc, 1e-3)
    counts = _whole_counts(levels, main, doubt, set(known.values()))
    places, found = {string.id: string.place for string in strings}, {}
    for count, alike in zip(counts, members, strict=True):
        for string in alike:
            # A few strings swept by themselves have their neighbours among the known ones.
            beside = known.get(places[string], count) if len(alike) < _PLANNED else count
            found[string] = beside if count < beside <= count + 2 else count
    return found
