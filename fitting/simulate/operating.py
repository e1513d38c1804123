"""Simulated operating data: what an inverter logs of its inputs, with faults whose truth is known."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from fitting.simulate.sky import DEFAULT_SITE, Site, weather

# One module of 60 cells at STC: photocurrent (A), Voc (V), the diode's thermal voltage (V) and Rs (Ω).
PHOTOCURRENT, VOC, THERMAL_VOLTAGE, RS = 9.0, 38.0, 1.65, 0.3
SUBSTRINGS = 3


@dataclass(frozen=True, slots=True)
class Fault:
    """A fault from `start` until the day before `end`. `ohms` is added to the whole string.

    `lost_current` is a share, and 1 is a dead string. With `hours`, it is shade between those hours.
    """

    start: date
    end: date = date.max
    ohms: float = 0.0
    lost_substrings: int = 0
    lost_current: float = 0.0
    hours: tuple[float, float] = (0, 24)


@dataclass(frozen=True, slots=True)
class String:
    """A string on its own tracker. `yearly_loss` is the share of its current that it loses each year."""

    series: int = 20
    faults: tuple[Fault, ...] = ()
    yearly_loss: float = 0.0


@dataclass(frozen=True, slots=True, eq=False)
class Log:
    """`time` is the solar clock as datetime64. `voltage` and `current` are [string, time]."""

    time: "NDArray[np.datetime64]"
    voltage: Array
    current: Array
    irradiance: Array
    module_temperature: Array


def operate(
    strings: Sequence[String],
    first: date,
    days: int,
    rng: np.random.Generator,
    *,
    minutes: int = 10,
    weather_seed: int = 0,
    site: Site = DEFAULT_SITE,
    power_limit: float = np.inf,
) -> Log:
    """Log the strings of one inverter, which clips each at `power_limit` (W)."""
    time = np.datetime64(first, "s") + np.arange(0, days * 86400, minutes * 60)
    sky = weather(time.astype(np.int64), weather_seed, site)
    lit = sky.irradiance > 2
    voltage, current = np.zeros((2, len(strings), len(time)))
    for row, string in enumerate(strings):
        logged = _track(string, time[lit], sky.irradiance[lit], sky.temperature[lit], power_limit, rng)
        voltage[row, lit], current[row, lit] = logged
    irradiance = sky.irradiance * rng.normal(1, 0.01, len(time))
    temperature = sky.temperature + rng.normal(0, 0.7, len(time))
    return Log(time, voltage.round(1), current.round(2), irradiance.round(), temperature.round(1))


def _track(
    string: String,
    time: "NDArray[np.datetime64]",
    light: Array,
    heat: Array,
    power_limit: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Find the voltage and current at which the tracker holds one string."""
    day = time.astype("M8[D]")
    hour = (time - day) / np.timedelta64(1, "h")
    age = (time - time[:1]) / np.timedelta64(365, "D")
    share = rng.normal(1, 0.01) * (1 - string.yearly_loss * age)
    modules, ohms = np.full(len(time), float(string.series)), np.zeros(len(time))
    for fault in string.faults:
        active = (day >= np.datetime64(fault.start)) & (day < np.datetime64(fault.end))
        active &= (hour >= fault.hours[0]) & (hour < fault.hours[1])
        share *= 1 - active * fault.lost_current
        modules -= active * fault.lost_substrings / SUBSTRINGS
        ohms += active * fault.ohms
    heat = heat + rng.normal(0, 0.5, len(time))
    photocurrent = PHOTOCURRENT * light / 1000 * np.maximum(share, 1e-6) * (1 + 0.0005 * (heat - 25))
    thermal = modules * THERMAL_VOLTAGE * (heat + 273.15) / 298.15
    voc = modules * VOC * (1 - 0.0032 * (heat - 25)) + thermal * np.log(photocurrent / PHOTOCURRENT)
    ohms += modules * RS

    def current_at(junction: Array) -> Array:
        return photocurrent * -np.expm1((junction - voc) / thermal)

    junction = 0.85 * voc
    for _ in range(8):
        best = voc - thermal * np.log1p(np.maximum(junction - 2 * ohms * current_at(junction), 0) / thermal)
        junction = (junction + 3 * best) / 4
    # The tracker hunts about the maximum, and moves towards open circuit to clip.
    junction, above = junction * rng.normal(1, 0.005, len(time)), voc
    for _ in range(14 if np.isfinite(power_limit) else 0):
        middle = (junction + above) / 2
        too_much = current_at(middle) * (middle - ohms * current_at(middle)) > power_limit
        junction, above = np.where(too_much, middle, junction), np.where(too_much, above, middle)
    current = current_at(junction)
    return (junction - ohms * current) * (share > 0), current * rng.normal(1, 0.002, len(time))
