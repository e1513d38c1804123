"""A draft's points in volts and amperes, generated current positive, checked against what the file states."""

import numpy as np

from fitting.records import Array
from pvportal.tracers.cells.units import SCALES, unit_of
from pvportal.tracers.drafts import Draft
from pvportal.tracers.records import Question, ReadError, ReadOptions

# No string is built for more than 2,000 V, and no tracer takes 100 A.
_MOST = {"voltage": 2500.0, "current": 100.0}
_CHOICES = {"voltage": ("V", "mV", "kV"), "current": ("A", "mA", "µA")}
_LEAST_READABLE = 0.8
_KEY_POINTS = {"isc": ("Isc", "A"), "voc": ("Voc", "V"), "pmp": ("Pmax", "W")}
_DARK_AMPERES = 0.05


def _in_standard_unit(values: Array, role: str, stated: str, draft: Draft, options: ReadOptions) -> Array:
    size = np.abs(values)
    doubtful = bool(size.max() > _MOST[role] and np.mean(size > _MOST[role]) > 0.25)
    if not (doubtful or options.answers):
        return values
    key, scales = f"{role}_unit", SCALES[role]
    given = options.answer(draft.layout, key, general=doubtful or not stated)
    if unit_of(given) in scales:
        return values * (scales[unit_of(given)] / scales.get(stated, 1.0))
    if not (doubtful or given):
        return values
    choices = tuple((unit, unit) for unit in _CHOICES[role])
    cause = f"a {role} of {size.max():,.6g} {_CHOICES[role][0]} is not plausible, so its unit is in doubt"
    question = Question(draft.layout, key, f"In which unit is the {role}?", choices)
    raise ReadError(f"“{given}” is not a unit of {role}" if given else cause, draft.line, question)


def _readable(draft: Draft) -> tuple[Array, Array]:
    voltage, current = draft.voltage, draft.current
    if len(voltage) and voltage @ voltage + current @ current < 1e200:
        return voltage, current
    # The square of any larger number would overflow further on.
    good = (np.abs(voltage) < 1e100) & (np.abs(current) < 1e100)
    bad = len(good) - np.count_nonzero(good)
    if not good.any() or (bad > 2 and good.mean() < _LEAST_READABLE):
        raise ReadError(f"{bad} of the sweep's {len(good)} points are missing or not numbers", draft.line)
    return voltage[good], current[good]


def _without_false_zeros(voltage: Array, current: Array) -> tuple[Array, Array]:
    """No lit module passes through (0, 0): that is padding, or a reading from before the relay closed."""
    if current.all():
        return voltage, current
    false = (voltage == 0) & (current == 0)
    if current[0] == 0 and abs(voltage[0]) < 0.01 * np.abs(voltage).max():
        false[0] = True
    if not false.any() or not (voltage * current).any():
        return voltage, current
    return voltage[~false], current[~false]


def _generating(voltage: Array, current: Array) -> tuple[Array, Array]:
    lowest = voltage.argmin()
    if voltage[lowest] < 0 and voltage.max() < -0.05 * voltage[lowest]:
        # With the leads swapped, open circuit is the most negative point.
        size = np.abs(current)
        if size[lowest] < 0.95 * np.median(size):
            voltage, lowest = -voltage, voltage.argmax()
    if current[lowest] > 0 and current.sum() > 0:
        return voltage, current
    # Points far past Voc can outweigh all the others, so the low voltages decide.
    low = np.argsort(voltage)[: max(1, len(voltage) // 4)]
    return voltage, (0.0 - current if np.median(current[low]) < 0 else current)


def points_of(draft: Draft, options: ReadOptions) -> tuple[Array, Array]:
    """Raises ReadError if the sweep is too long, mostly unreadable, or in a doubtful unit."""
    if len(draft.voltage) > options.limits.points:
        raise ReadError(
            f"a sweep may have {options.limits.points:,} points at most; "
            "if these are several sweeps, add a column that tells them apart",
            draft.line,
        )
    voltage, current = _without_false_zeros(*_readable(draft))
    voltage = _in_standard_unit(voltage, "voltage", draft.units[0], draft, options)
    current = _in_standard_unit(current, "current", draft.units[1], draft, options)
    return _generating(voltage, current)


def _disagreeing(stated: float, near: Array, all_values: Array, tolerance: float) -> float | None:
    """What the points give instead of `stated`. Where none is `near` that end, it is only an upper bound."""
    if not len(near):
        highest = float(np.median(np.sort(all_values)[-3:]))
        return highest if highest > stated * (1 + tolerance) else None
    closest = float(near[np.abs(near - stated).argmin()])
    return closest if abs(closest - stated) > stated * tolerance else None


def contradiction(draft: Draft, voltage: Array, current: Array) -> str:
    """How the points differ from the Isc, Voc or Pmax that the file states; "" if they agree."""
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


def sensor_values(values: dict[str, float]) -> tuple[float | None, float | None]:
    """Irradiance and temperature, without the codes such as -9999 that loggers write for no reading."""
    irradiance, temperature = values.get("irradiance"), values.get("temperature")
    if irradiance is not None and not -90 < irradiance < 3000:
        irradiance = None
    if temperature is not None and 210 < temperature < 400:
        temperature -= 273.15  # No module is this hot, so these are kelvins.
    return irradiance, temperature if temperature is not None and -80 < temperature < 150 else None
