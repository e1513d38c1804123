"""Splits a loss of power into causes that add up to it."""

import math
from collections.abc import Sequence
from functools import lru_cache

import fitting
from fitting.kernels.layout import BOLTZMANN, ZERO_CELSIUS
from fitting.records import Calibration, Datasheet, Diode
from fitting.verdicts.days.history import NOMINAL_TEMPERATURE
from fitting.verdicts.records import Assessment

SUBSTRINGS_PER_MODULE = 3


def substrings_in(width: float, series: int) -> int:
    return max(round(width * SUBSTRINGS_PER_MODULE * series), 1)


def split_loss(loss: float, parts: Sequence[float], of_shape: dict[str, float]) -> dict[str, float]:
    """Share `loss` out among the `parts`. Each of `of_shape` in turn takes its share of the shape's part."""
    current, group, voltage, shape = parts
    causes = {"current": current + group, "voltage": voltage}
    for name, share in of_shape.items():
        causes[name] = max(min(-math.log1p(-min(share, 0.9999)), shape), 0.0)
        shape -= causes[name]
    causes = {name: part for name, part in (causes | {"shape": shape}).items() if part > 0}
    whole = sum(causes.values())
    return {name: loss * part / whole for name, part in causes.items()} if loss > 0 else {}


def resistance_costs(
    resistance: Assessment, sheet: Datasheet | None, beside_siblings: Sequence[float]
) -> dict[str, float]:
    """Return the shares of the power that Rs and the shunt take, against a new module or the siblings."""
    snapshot, (rs, shunt) = resistance.snapshot, beside_siblings
    if not (snapshot and snapshot.shape and snapshot.rs is not None) or resistance.stale:
        return {}
    shape = snapshot.shape
    if sheet:
        thermal_voltage = sheet.cells_in_series * BOLTZMANN * (NOMINAL_TEMPERATURE + ZERO_CELSIUS)
        voc = sheet.voc + sheet.beta_voc * (NOMINAL_TEMPERATURE - 25)
        if new := _new_module(sheet, round(shape.roundness * voc / thermal_voltage, 2)):
            rs = max(rs, (snapshot.rs - new.rs) / shape.load)
            shunt = max(shunt, shape.leak - new.shunt_conductance * shape.load)
    return {"series_resistance": max(rs, (resistance.delta_rs or 0.0) / shape.load), "shunt": shunt}


@lru_cache(maxsize=256)
def _new_module(sheet: Datasheet, ideality: float) -> Diode | None:
    try:
        return fitting.datasheet_model(sheet, calibration=Calibration(ideality, 0))
    except ValueError:
        return None
