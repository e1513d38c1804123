"""Collects the few values of a module that the comparison with its siblings needs."""

import math
from dataclasses import replace

import numpy as np

from fitting.performance.nameplate import Nameplate
from fitting.records import Datasheet
from fitting.verdicts.days.history import NOMINAL_TEMPERATURE, History, Places
from fitting.verdicts.days.summary import DATE_ONLY
from fitting.verdicts.findings.curve_shape import shape_of
from fitting.verdicts.power.level import Latest, level_of
from fitting.verdicts.power.series import PowerSeries
from fitting.verdicts.power.verdict import latest_decides
from fitting.verdicts.power_records import Shade
from fitting.verdicts.records import Prior, Snapshot
from fitting.verdicts.resistance.baseline import Model

MOST_MOMENTS, MOST_BASELINE_MOMENTS = 24, 6


def take_snapshot(
    history: History,
    series: PowerSeries,
    datasheet: Datasheet | None,
    days: tuple[int, int],
    most: int,
    shade: Shade | None,
) -> Snapshot:
    """The `most` latest single sweeps between two ordinals, whether or not their Rs is usable."""
    first, last = days
    moments = history.moments(first, last)
    moments = moments[np.lexsort((moments["current"], moments["time"]))][-most:]
    rated = replace(series.between(first, last), by_sensors=False)
    # Dirt can make every sweep look dim, which only the siblings can tell.
    lit = rated.ratings["lit"]
    among = (lit if lit.any() else ~lit) & ~np.isin(rated.sweeps["hour"], shade.hours if shade else ())
    level = level_of(
        rated,
        among,
        latest_decides(history) if last == history.every_day[-1] else Latest.NEVER,
    )

    columns = [moments[name] for name in ("current", "voltage", "irradiance", "temperature")]
    currents, voltages, *sensed = np.array(columns, np.float64).round(6).tolist()
    irradiances, temperatures = (
        tuple(None if math.isnan(value) else value for value in own) for own in sensed
    )
    snapshot = Snapshot(
        series=int(history.table["series"][-1]),
        rated_current=datasheet.isc if datasheet else None,
        times=tuple(moments["time"].tolist()),
        currents=tuple(currents),
        voltages=tuple(voltages),
        irradiances=irradiances,
        temperatures=temperatures,
        date_only=bool((moments["marks"] & DATE_ONLY).any()),
    )
    if level is None:
        return snapshot
    return replace(
        snapshot,
        by_curve=level.performance(by_sensors=False),
        by_curve_high=float(level.rating["curve_high"]),
        lost_voltage=float(level.rating["curve_voltage"]),
        fill_factor=float(level.sweep["power"] / (level.sweep["current"] * level.sweep["voltage"])),
        power_per_voltage=_power_per_voltage(series.plate, float(level.rating["temperature"])),
    )


def _power_per_voltage(plate: Nameplate, temperature: float) -> float:
    """The share of the power that one more kelvin takes, over the share of Voc."""
    warmth = (NOMINAL_TEMPERATURE if math.isnan(temperature) else temperature) - 25
    if not plate.beta or min(plate.gamma * warmth, plate.beta * warmth) <= -1:
        return 1.0
    return round(plate.gamma / (1 + plate.gamma * warmth) / (plate.beta / (1 + plate.beta * warmth)), 3)


def with_fits(snapshot: Snapshot, history: History, model: Model, recent: Places, prior: Prior) -> Snapshot:
    """Add what the fits of the days `recent` say.

    Siblings move Rs by the prior's coefficients, which they share: their own would each add an error.
    """
    offsets = np.array((history.temperature[recent] - NOMINAL_TEMPERATURE, history.dimness[recent] - 1))
    slopes = model.scale * np.array((prior.per_kelvin, prior.per_dimness))
    return replace(
        snapshot,
        rs=float((history.rs[recent] - slopes @ offsets).mean()),
        rs_error=math.sqrt((model.day_variance + model.noise[recent].mean()) / len(recent)),
        shape=shape_of(history, recent),
    )
