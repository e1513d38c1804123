"""Splits a loss of power by cause, and names the causes that are findings."""

import math

import fitting
from fitting.kernels.layout import BOLTZMANN, ZERO_CELSIUS
from fitting.performance.rating import step_loss
from fitting.records import Calibration, Datasheet
from fitting.verdicts.days.history import History
from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.power.level import Level
from fitting.verdicts.power_records import Steps
from fitting.verdicts.records import Finding

SUBSTRINGS_PER_MODULE = 3
# Shares of the nameplate's Isc and Voc below which no error of a sensor is a likely cause.
LOW_CURRENT, LOW_VOLTAGE = 0.85, 0.88
# Steps are a finding from this depth and this cost, even where too few sweeps were refused for them.
_LEAST_DEPTH, _LEAST_COST = 0.06, 0.02
_DEEP_STEP = 0.4
_USUAL_FILL_FACTOR = 0.73
# Even the dullest day gives more than this share of Isc. One or two days may hold only a night's sweeps.
_NO_CURRENT, _DAYS_WITHOUT_CURRENT = 0.002, 3


def substrings_in(width: float, series: int) -> int:
    return max(round(width * SUBSTRINGS_PER_MODULE * series), 1)


def steps_of(level: Level, series: int, has_nameplate: bool) -> Steps | None:
    number, depth, width = (level.sweep[name].item() for name in ("steps", "depth", "width"))
    if not number or math.isnan(level.performance(False)):
        return None
    substrings = substrings_in(width, series)
    shape, sweep = _shape_factor(level), level.sweep
    if not has_nameplate:
        # Its own first sweeps may have had the steps too.
        shape = min(shape, float(sweep["power"] / (sweep["current"] * sweep["voltage"])) / _USUAL_FILL_FACTOR)
    return Steps(number, depth, substrings, step_loss(depth, width, 1 - shape))


def _shape_factor(level: Level) -> float:
    return float(level.rating["curve"] / level.rating["curve_voltage"])


def _is_resistor(level: Level, steps: Steps | None) -> bool:
    """A deep step lowers the fill factor as much as a burnt joint does."""
    stepped = steps is not None and steps.depth > _DEEP_STEP
    return bool(level.rating["straight"] and level.rating["curve_voltage"] > LOW_VOLTAGE and not stepped)


def split_loss(
    level: Level, steps: Steps | None, history: History, sheet: Datasheet | None
) -> dict[str, float]:
    """The share of the power that each cause would take alone. Rs and the shunt need a recent fit."""
    rating = level.rating
    if not rating["curve"] > 0:
        return {"current": 1.0}
    if _is_resistor(level, steps):
        return {"series_resistance": level.loss.value}
    causes = {"voltage": 1 - float(rating["voltage" if level.by_sensors else "curve_voltage"])}
    if level.by_sensors:
        causes["current"] = 1 - float(rating["current"])
    rest = 1 - _shape_factor(level)
    parts = {"steps": steps.loss} if steps else {}
    if sheet and history.day.size and history.day[-1] == level.day and history.conditions_known:
        parts |= _resistances(level, history, sheet)
    for name, part in parts.items():
        causes[name] = max(min(part, rest), 0.0)
        rest -= causes[name]
    return {name: share for name, share in (causes | {"shape": rest}).items() if share > 0}


def _resistances(level: Level, history: History, sheet: Datasheet) -> dict[str, float]:
    """What the latest fits' Rs and shunt cost beyond those of a new module with the same ideality factor."""
    kelvin = history.temperature[-1] + ZERO_CELSIUS
    ideality = round(float(history.a[-1] / (sheet.cells_in_series * BOLTZMANN * kelvin)), 2)
    try:
        new = fitting.datasheet_model(sheet, calibration=Calibration(ideality, 0))
    except ValueError:
        return {}
    sound_power = float(level.sweep["power"]) / _shape_factor(level)
    current = float(level.sweep["current"]) * sheet.imp / sheet.isc
    return {
        "series_resistance": float(history.rs[-1] - new.rs) * current**2 / sound_power,
        "shunt": float(history.shunt[-1] - new.shunt_conductance) * sound_power / current**2,
    }


def power_findings(level: Level, steps: Steps | None, has_nameplate: bool) -> list[Finding]:
    """Faults so large that the sweeps which show them are refused, or taken for weak light."""
    rating, found = level.rating, []
    if level.sweep["power"] == 0:
        return [finding("low_current", "There is no power at all, though the sensor shows sunshine.")]
    if _is_resistor(level, steps):
        ohms = level.sweep["voltage"] / level.sweep["current"]
        evidence = f"The curve is nearly a straight line, as through about {ohms:.1f} Ω for each module."
        return [finding("series_resistance", evidence)]
    if steps and steps.depth > _LEAST_DEPTH and steps.loss > _LEAST_COST:
        found.append(finding("steps", ""))
    whose = "the nameplate's" if has_nameplate else "the baseline's"
    if level.by_sensors and rating["current"] < LOW_CURRENT:
        evidence = f"Isc is {100 * (1 - rating['current']):.0f} % below {whose} at the measured irradiance."
        found.append(finding("low_current", evidence))
    if (voltage := rating["voltage" if level.by_sensors else "curve_voltage"]) < LOW_VOLTAGE:
        found.append(finding("low_voltage", f"Voc is about {100 * (1 - voltage):.0f} % below {whose}."))
    return found


def no_current(history: History, sheet: Datasheet) -> list[Finding]:
    """An open circuit, which without a sensor looks like night until it has lasted some days."""
    peaks = history.table["peak"][-_DAYS_WITHOUT_CURRENT:]
    if len(peaks) < _DAYS_WITHOUT_CURRENT or (peaks > _NO_CURRENT * sheet.isc).any():
        return []
    evidence = (
        f"No sweep of the last {len(peaks)} days shows any current. Unless the module is under snow, its "
        "circuit is open."
    )
    return [finding("low_current", evidence)]
