"""Lost current and voltage, exposed by sensors. One is believed only while it follows the module."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array, Datasheet
from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.records import Finding
from fitting.verdicts.rules_of_thumb import VOLTAGE_PER_KELVIN, VOLTAGE_PER_LOG_LIGHT, heat

Moments = NDArray[np.void]

# It takes this many sweeps in each period to see whether a sensor follows the module.
FEWEST_MOMENTS = 4
# The smallest losses that are reported, and the most that a sound sensor scatters, as fractions.
LOW_CURRENT = 0.07
LOW_VOLTAGE = 0.025
CURRENT_SCATTER = 0.04
VOLTAGE_SCATTER = 0.01
# The rise of Isc per kelvin, typical of silicon.
CURRENT_PER_KELVIN = 0.0005
# In kelvin above 25 °C.
USUAL_WARMTH, MOST_WARMTH = 20.0, 70.0


@dataclass(frozen=True, slots=True)
class Sensed:
    """The fractions by which Isc and Voc changed at equal readings; None where no sensor vouches for it."""

    current: float | None
    voltage: float | None
    findings: tuple[Finding, ...]


@dataclass(frozen=True, slots=True)
class _Level:
    """The logarithm of the module's value over what the sensor predicts. `sound` is None if unchecked."""

    value: float
    error: float
    sound: bool | None
    reading: float


def read_sensors(before: Moments, now: Moments, datasheet: Datasheet | None) -> Sensed:
    """Compare the latest sweeps with the baseline's, which may be none."""
    if min(len(before), len(now)) < FEWEST_MOMENTS:
        return Sensed(None, None, ())
    before, now = before[before["steps"] == 0], now[now["steps"] == 0]
    per_kelvin = -datasheet.beta_voc / datasheet.voc if datasheet else VOLTAGE_PER_KELVIN
    currents = _current_level(before, datasheet), _current_level(now, datasheet)
    voltages = _voltage_level(before, datasheet, per_kelvin), _voltage_level(now, datasheet, per_kelvin)
    # A specimen's β may be 5 % from its datasheet's, and a guessed one 15 %.
    beta_doubt = (0.05 if datasheet else 0.15) * per_kelvin
    changes: list[float | None] = []
    findings = []
    for (old, new), doubt, limit, name, what, sensor in (
        (currents, 0.0, LOW_CURRENT, "low_current", "Isc", "irradiance"),
        (voltages, beta_doubt, LOW_VOLTAGE, "low_voltage", "Voc", "temperature"),
    ):
        if old and new and old.sound and new.sound:
            change = math.expm1(new.value - old.value)
            if -change > max(
                limit, 4 * math.hypot(old.error, new.error, doubt * (new.reading - old.reading))
            ):
                evidence = f"{what} is {-100 * change:.1f} % below the baseline's at equal measured {sensor}."
                findings.append(finding(name, evidence))
        else:
            change = None
        changes.append(change)
    return Sensed(changes[0], changes[1], tuple(findings))


def _current_level(moments: Moments, datasheet: Datasheet | None) -> _Level | None:
    # Diffuse and slanting light reach a sensor and a module differently.
    moments = moments[(moments["irradiance"] > 500) & (moments["irradiance"] < 1600)]
    if not moments.size:
        return None
    current, voltage = _relative(moments, datasheet)
    irradiance = moments["irradiance"].astype(np.float64)
    warmth = heat(voltage, current)
    if datasheet:
        # A lost substring reads as impossible heat, and allowing for that would invent lost current.
        warmth = np.where(warmth > MOST_WARMTH, USUAL_WARMTH, warmth)
    at_25 = current - CURRENT_PER_KELVIN * warmth
    return _level(at_25, np.log(irradiance / 1000), CURRENT_SCATTER, irradiance)


def _voltage_level(moments: Moments, datasheet: Datasheet | None, per_kelvin: float) -> _Level | None:
    moments = moments[(moments["temperature"] > -40) & (moments["temperature"] < 100)]
    # In weak light Voc falls faster than the rule of thumb has it.
    moments = moments[
        moments["current"] > 0.4 * (datasheet.isc if datasheet else moments["current"].max(initial=0))
    ]
    if not moments.size:
        return None
    current, voltage = _relative(moments, datasheet)
    temperature = moments["temperature"].astype(np.float64)
    predicted = np.log(np.maximum(1 - per_kelvin * (temperature - 25), 0.1))
    return _level(voltage - VOLTAGE_PER_LOG_LIGHT * current, predicted, VOLTAGE_SCATTER, temperature)


def _relative(moments: Moments, datasheet: Datasheet | None) -> tuple[Array, Array]:
    """The logarithms of Isc and Voc, over the datasheet's if there is one."""
    isc, voc = (datasheet.isc, datasheet.voc) if datasheet else (1.0, 1.0)
    return np.log(moments["current"].astype(np.float64) / isc), np.log(
        moments["voltage"].astype(np.float64) / voc
    )


def _median_and_scatter(values: Array) -> tuple[float, float]:
    """Scatter is judged by the 80 % of values nearest the median, which a sensor must get right."""
    centre = np.sort(values)[len(values) // 2]
    return float(centre), float(np.sort(np.abs(values - centre))[4 * len(values) // 5]) / 1.28


def _level(module: Array, predicted: Array, limit: float, readings: Array) -> _Level:
    value, scatter = _median_and_scatter(module - predicted)
    # A sensor that is stuck explains none of the module's variation, however calm the weather.
    sound = scatter <= min(limit, 0.7 * _median_and_scatter(module)[1] + limit / 25)
    checked = len(module) >= FEWEST_MOMENTS
    return _Level(
        value, scatter / math.sqrt(min(len(module), 16)), sound if checked else None, readings.mean()
    )
