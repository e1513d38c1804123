"""What a module shows to its siblings."""

import math
from dataclasses import replace

import numpy as np

from fitting.records import Datasheet
from fitting.verdicts.days.history import NOMINAL_TEMPERATURE, History, Places
from fitting.verdicts.findings.curve_shape import shape_of
from fitting.verdicts.records import Prior, Snapshot
from fitting.verdicts.resistance.baseline import Model

MOST_MOMENTS = 24


def take_snapshot(history: History, datasheet: Datasheet | None, recent_days: int) -> Snapshot:
    """The latest single sweeps, whether or not they count."""
    newest = int(history.every_day[-1])
    moments = np.sort(history.moments(newest - recent_days + 1, newest), order="time")[-MOST_MOMENTS:]

    def measured(name: str) -> tuple[float, ...]:
        return tuple(moments[name].astype(np.float64).round(6).tolist())

    def sensed(name: str) -> tuple[float | None, ...]:
        return tuple(None if math.isnan(value) else value for value in measured(name))

    return Snapshot(
        series=int(history.table["series"][-1]),
        rated_current=datasheet.isc if datasheet else None,
        times=tuple(moments["time"].tolist()),
        currents=measured("current"),
        voltages=measured("voltage"),
        irradiances=sensed("irradiance"),
        temperatures=sensed("temperature"),
    )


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
