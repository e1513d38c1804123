"""Converts a draft's points to volts and amperes, and checks them against the stated key points."""

import math

import numpy as np

from fitting.records import Array
from pvportal.readers.cells.numbers import number
from pvportal.readers.cells.units import DENSITIES, MENTIONED, SCALES, UNKNOWN, unit_of
from pvportal.readers.drafts import Draft
from pvportal.readers.records import Question, ReadError, ReadOptions

# No string is built for more than 2,000 V, and no tracer takes 100 A.
_MOST = {"voltage": 2500.0, "current": 100.0}
UNIT_CHOICES = {"voltage": ("V", "mV", "kV"), "current": ("A", "mA", "µA", "mA/cm²", "A/cm²")}
_PLAIN_UNITS = {"", *SCALES["voltage"], *SCALES["current"]} - DENSITIES.keys()
_LEAST_READABLE = 0.8
_KEY_POINTS = {"isc": ("Isc", "A"), "voc": ("Voc", "V"), "pmp": ("Pmax", "W")}
_DARK_AMPERES = 0.05


def _size(values: Array) -> float:
    """Return the largest magnitude, or NaN. On so few values, `argmax` takes a tenth of the time of `max`."""
    return max(values.item(values.argmax()), -values.item(values.argmin()))


def _area(draft: Draft, options: ReadOptions) -> float:
    """Return the area of one cell in cm², or raise ReadError with a question."""
    given = options.answer(draft.layout, "area")
    if (area := (number(given) if given else draft.facts.values.get("area")) or 0) > 0:
        return area
    question = Question(draft.layout, "area", "What is the area of one cell, in cm²?", remember=False)
    cause = f"“{given}” is not an area" if given else "the current is given per area, and no area is stated"
    raise ReadError(cause, draft.line, question)


def _in_standard_unit(values: Array, role: str, stated: str, draft: Draft, options: ReadOptions) -> Array:
    most, unknown = _MOST[role], stated.startswith(UNKNOWN)
    doubtful = unknown or bool(_size(values) > most and np.mean(np.abs(values) > most) > 0.25)
    if not (doubtful or options.answers or stated in DENSITIES):
        return values
    key, scales = f"{role}_unit", SCALES[role]
    given = options.answer(draft.layout, key, general=doubtful or not stated)
    unit = unit_of(given) if given else stated
    if unit in scales and (given or not doubtful):
        area = _area(draft, options) if unit in DENSITIES else 1.0
        return values * (area * scales[unit] / scales.get(stated, 1.0))
    if not (doubtful or given):
        return values
    units = UNIT_CHOICES[role]
    cause = f"a {role} of {np.abs(values).max():,.6g} {units[0]} is not plausible, so its unit is in doubt"
    if stated.startswith(MENTIONED):
        cause = (
            f"the {role} has no unit, but a remark above the table mentions {stated.removeprefix(MENTIONED)}"
        )
    elif unknown:
        cause = f"the {role} is headed “{stated.removeprefix(UNKNOWN)}”, which is not a known unit"
    question = Question(
        draft.layout, key, f"In which unit is the {role}?", tuple(zip(units, units, strict=True))
    )
    raise ReadError(f"“{given}” is not a unit of {role}" if given else cause, draft.line, question)


def _readable(draft: Draft) -> tuple[Array, Array]:
    voltage, current = draft.voltage, draft.current
    if len(voltage) and _size(voltage) + _size(current) < 1e100:
        return voltage, current
    # The square of any larger number would overflow further on.
    good = (np.abs(voltage) < 1e100) & (np.abs(current) < 1e100)
    bad = len(good) - np.count_nonzero(good)
    if not good.any() or (bad > 2 and good.mean() < _LEAST_READABLE):
        raise ReadError(f"{bad} of the sweep's {len(good)} points are missing or not numbers", draft.line)
    return voltage[good], current[good]


def _without_false_zeros(voltage: Array, current: Array) -> tuple[Array, Array]:
    """Drop points at (0, 0). They are padding, or readings from before the relay closed."""
    true = np.logical_or(voltage, current)
    if current.item(0) == 0 and abs(voltage.item(0)) < 0.01 * _size(voltage):
        true[0] = False
    if np.count_nonzero(true) == len(true) or not (voltage * current).any():
        return voltage, current
    return voltage[true], current[true]


class Signs:
    """Turns the sweeps of one file so that generated current is positive."""

    def __init__(self) -> None:
        self._sign, self._largest = 1.0, 0.0

    def generating(self, voltage: Array, current: Array) -> tuple[Array, Array]:
        lowest, highest = voltage.argmin(), voltage.argmax()
        if voltage.item(lowest) < 0 and voltage.item(highest) < -0.05 * voltage.item(lowest):
            # With the leads swapped, open circuit is the most negative point.
            size = np.abs(current)
            if size[lowest] < 0.95 * np.median(size):
                voltage, lowest, highest = -voltage, highest, lowest
        evidence = current.item(lowest)
        if not (evidence > abs(current.item(highest)) and np.add.reduce(current) > 0):
            evidence = _evidence_of_sign(current[np.argsort(voltage)])
        # Noise at night says nothing, so it follows the file's other sweeps.
        if abs(evidence) > min(0.005 * self._largest, _DARK_AMPERES):
            self._sign, self._largest = math.copysign(1, evidence), max(self._largest, abs(evidence))
        return voltage, current if self._sign > 0 else 0.0 - current


def _evidence_of_sign(current: Array) -> float:
    """Return a current that is positive if generated current is. Takes them in order of voltage."""
    ends = max(1, min(3, len(current) // 4))
    low, high = float(np.median(current[:ends])), float(np.median(current[-ends:]))
    quarter = float(np.median(current[: max(1, len(current) // 4)]))
    # Driven forward, a module takes current. In the dark that is all there is to go by.
    return -high if abs(high) > 4 * abs(low) and abs(high) > 1.5 * abs(quarter) else quarter


def points_of(draft: Draft, options: ReadOptions, signs: Signs) -> tuple[Array, Array]:
    """Return volts and amperes.

    Raise ReadError if the sweep is too long, unreadable or in a doubtful unit.
    """
    if len(draft.voltage) > options.limits.points:
        raise ReadError(
            f"a sweep may have {options.limits.points:,} points at most; "
            "if these are several sweeps, add a column that tells them apart",
            draft.line,
        )
    voltage, current, units = draft.voltage, draft.current, draft.units
    plausible = len(voltage) and _size(voltage) <= _MOST["voltage"] and _size(current) <= _MOST["current"]
    if plausible and not options.answers and _PLAIN_UNITS.issuperset(units):
        return signs.generating(*_without_false_zeros(voltage, current))  # The usual case, quickly.
    voltage, current = _without_false_zeros(*_readable(draft))
    voltage = _in_standard_unit(voltage, "voltage", units[0], draft, options)
    current = _in_standard_unit(current, "current", units[1], draft, options)
    return signs.generating(voltage, current)


def _disagreeing(stated: float, near: Array, all_values: Array, tolerance: float) -> float | None:
    """Return the points' value if it contradicts `stated`.

    With no point `near` that end, only a higher one does.
    """
    if not len(near):
        highest = float(np.median(np.sort(all_values)[-3:]))
        return highest if highest > stated * (1 + tolerance) else None
    closest = float(near[np.abs(near - stated).argmin()])
    return closest if abs(closest - stated) > stated * tolerance else None


def contradiction(draft: Draft, voltage: Array, current: Array) -> str:
    """Describe how the points differ from the file's stated Isc, Voc or Pmax; "" if they agree."""
    if not draft.facts.values:
        return ""
    stated = {role: abs(draft.facts.values[role]) for role in _KEY_POINTS if draft.facts.values.get(role)}
    if not stated or max(current.max(), stated.get("isc", 0)) < _DARK_AMPERES or not current.any():
        return ""
    power = voltage * current
    at_open = (np.abs(current) <= 0.2 * np.median(current[voltage <= np.median(voltage)])) & (voltage > 0)
    evidence = {
        "isc": (current[np.abs(voltage) <= 0.2 * voltage.max()], current),
        "voc": (voltage[at_open], voltage[current > 0] if (current > 0).any() else voltage),
        "pmp": (np.sort(power)[-3:], power),
    }
    tolerance = 0.05 if len(voltage) >= 30 else 0.15
    for role, value in stated.items():
        if (found := _disagreeing(value, *evidence[role], tolerance)) is not None:
            name, unit = _KEY_POINTS[role]
            return f"the file states {name} {value:.5g} {unit} but its points give {found:.5g} {unit}"
    return ""
