"""Pairs each current with its voltage, so that nothing is counted twice.

An export may have a current for each string, again for each tracker, and again for the whole inverter.
Only the finest that has values is read.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from pvportal.readers.formats.exports.columns import Columns
from pvportal.readers.formats.exports.headings import Heading, Level
from pvportal.readers.formats.exports.rows import Values

# Below this share of the device's highest current, a column holds only its meter's noise.
_NOISE = 0.02


@dataclass(frozen=True, slots=True)
class Input:
    """The indices of its columns. It has two of the three, or all."""

    heading: Heading
    block: int
    voltage: int | None
    current: int | None
    power: int | None

    @property
    def flow(self) -> int:
        return self.current if self.current is not None else self.power  # type: ignore[return-value]


@dataclass
class Device:
    """Its inputs, for each level. If the finest have no voltage, `trackers` have it."""

    levels: dict[Level, list[Input]] = field(default_factory=dict)
    trackers: list[Input] = field(default_factory=list)

    @property
    def is_plain(self) -> bool:
        """Tell whether the headings alone settle the wiring."""
        return len(self.levels) == 1 and not self.trackers


def _in_order(each: Input) -> list[tuple[int, str]]:
    return [(len(part), part) for part in each.heading.numbers]


def devices_of(columns: Columns) -> list[Device]:
    """Return the devices that have a current or a power, and a voltage to go with it."""
    found: dict[tuple[int, Level, tuple[str, ...]], dict[str, int]] = defaultdict(dict)
    for n, each in columns.electrical.items():
        found[columns.block[n], each.level, each.key].setdefault(each.quantity, n)
    volts = {(block, key): own["voltage"] for (block, _, key), own in found.items() if "voltage" in own}
    flowing = [(block, key) for (block, _, key), own in found.items() if own.keys() - {"voltage"}]
    totals = {(block, key[:cut]) for block, key in flowing for cut in range(len(key))}
    grouped: dict[tuple[int, tuple[str, ...]], dict[Level, list[Input]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for (block, level, key), own in found.items():
        current, power, voltage = own.get("current"), own.get("power"), own.get("voltage")
        what = columns.electrical[next(n for n in (current, power, voltage) if n is not None)]
        if (block, key) in totals and (current, power) != (None, None):
            continue
        shared = next(
            (volts[block, key[:cut]] for cut in range(len(key))[::-1] if (block, key[:cut]) in volts), None
        )
        if voltage is None and (current is not None or len(flowing) == 1 or not columns.of("current")):
            voltage = shared
        grouped[block, what.device_key][level].append(Input(what, block, voltage, current, power))
    return [device for levels in grouped.values() if (device := _device(levels)).levels]


def _is_whole(each: Input) -> bool:
    return (each.voltage, each.current, each.power).count(None) < 2


def _device(levels: dict[Level, list[Input]]) -> Device:
    device = Device()
    for level in sorted(levels, reverse=True):
        own = sorted(levels[level], key=_in_order)
        others = (
            sorted(levels[each], key=_in_order) for each in sorted(levels, reverse=True) if each != level
        )
        trackers = next((t for each in others if (t := [one for one in each if one.voltage is not None])), [])
        currents = [each for each in own if each.current is not None]
        if currents and trackers and not device.levels and all(each.voltage is None for each in own):
            device.levels[level], device.trackers = currents, trackers
        elif whole := list(filter(_is_whole, own)):
            device.levels[level] = whole
    return device


def wired(device: Device, totals: dict[int, float]) -> list[Input] | None:
    """Return the inputs to read. `totals` has each column's sum over the same rows.

    Returns None if it cannot be told which tracker a string is on.
    """
    levels = list(device.levels.values())
    inputs = next((own for own in levels if any(totals[each.flow] > 0 for each in own)), levels[0])
    if inputs is not levels[0] or not device.trackers:
        return inputs
    strings = np.array([totals[each.flow] for each in inputs])
    ends = _ends_of_trackers(strings, [each.current and totals[each.current] for each in device.trackers])
    if ends is None:
        return None
    on = np.searchsorted(ends, np.arange(len(inputs)), side="right")
    return [
        Input(each.heading, each.block, device.trackers[n].voltage, each.current, None)
        for each, n in zip(inputs, on.tolist(), strict=True)
    ]


def _ends_of_trackers(strings: Values, trackers: list[float | None]) -> np.ndarray | None:
    """Strings are numbered tracker by tracker. Return the count of strings up to the end of each tracker."""
    count = len(trackers)
    even = np.arange(1, count + 1) * (len(strings) // count) if len(strings) % count == 0 else None
    if None in trackers or not strings.any():
        return even
    running, wanted = np.r_[0, np.cumsum(strings)], np.cumsum(np.array(trackers))
    wanted = wanted * running[-1] / max(wanted[-1], 1e-9)
    half_a_string = np.median(strings[strings > _NOISE * strings.max()]) / 2
    if even is not None and np.abs(running[even] - wanted).max() < half_a_string:
        return even
    ends = np.abs(running[:, None] - wanted).argmin(axis=0)
    ends[-1] = len(strings)
    return ends
