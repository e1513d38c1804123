"""What a change costs in power, and the indicators of the curve, from models at STC."""

import math
from dataclasses import replace

import fitting
from fitting.records import Datasheet, Diode
from fitting.verdicts.baseline import Model
from fitting.verdicts.history import History
from fitting.verdicts.physics import diode_through, open_circuit_voltage
from fitting.verdicts.records import Loss, Thresholds, ThresholdUnit

Indicators = tuple[tuple[str, float | None, float | None], ...]
STC = (1000.0, 25.0)


def model_at_stc(history: History, model: Model, datasheet: Datasheet | None) -> Diode:
    """The baseline's model; without a datasheet, at the baseline's own conditions.

    Rs and the shunt are taken as measured: the shunt of a fault does not follow the light.
    """
    measured, irradiance, temperature = history.model(model.places)
    moved = fitting.move_model(measured, datasheet, (irradiance, temperature), STC) if datasheet else measured
    voc = open_circuit_voltage(moved)
    return diode_through(moved.photocurrent, voc, moved.a, model.rs, measured.shunt_conductance)


def thresholds_in_ohms(thresholds: Thresholds, model: Model, healthy: Diode) -> tuple[float, float, float]:
    values = (thresholds.watch, thresholds.ageing, thresholds.severe)
    if thresholds.unit == ThresholdUnit.POWER:
        watch, ageing, severe = (_rise_that_costs(healthy, value / 100) for value in values)
    else:
        # A cable entered too long can leave nothing to take a percentage of.
        percent = max(model.rs, model.scale / 4) / 100
        factor = percent if thresholds.unit == ThresholdUnit.PERCENT else 1.0
        watch, ageing, severe = (value * factor for value in values)
    return watch, ageing, severe


def _rise_that_costs(healthy: Diode, share: float) -> float:
    """Newton's method: at the maximum, dP/dRs is −Imp²."""
    points = fitting.key_points(healthy)
    target, rise = points.pmp * (1 - min(share, 0.99)), 0.0
    for _ in range(30):
        if points.pmp - target < 1e-7 * target:
            break
        rise += (points.pmp - target) / points.imp**2
        points = fitting.key_points(replace(healthy, rs=healthy.rs + rise))
    return rise


def power_loss(
    healthy: Diode,
    delta_rs: float,
    delta_shunt: float,
    current: float | None,
    voltage: float | None,
) -> Loss:
    """Put each change into the baseline's model alone, then all together.

    `current` and `voltage` are fractions, known only through a sensor: the fit takes them for weather.
    """
    before = {
        "photocurrent": healthy.photocurrent,
        "voc": open_circuit_voltage(healthy),
        "a": healthy.a,
        "rs": healthy.rs,
        "shunt": healthy.shunt_conductance,
    }
    changes = {
        "series_resistance": {"rs": healthy.rs + delta_rs},
        "shunt": {"shunt": healthy.shunt_conductance + delta_shunt},
    }
    if current is not None:
        changes["current"] = {"photocurrent": healthy.photocurrent * (1 + current)}
    if voltage is not None:
        changes["voltage"] = {name: before[name] * (1 + voltage) for name in ("voc", "a")}
    full = fitting.key_points(healthy).pmp
    alone = {
        name: full - fitting.key_points(diode_through(**(before | change))).pmp
        for name, change in changes.items()
    }
    present = diode_through(**(before | {k: v for change in changes.values() for k, v in change.items()}))
    watts = full - fitting.key_points(present).pmp
    return Loss(watts, 100 * watts / full, alone, healthy, present)


def indicators(healthy: Diode, present: Diode | None, datasheet: Datasheet | None) -> Indicators:
    """Each indicator's name, its value now and its value at the baseline."""
    before = _indicators(healthy, healthy, datasheet)
    now = _indicators(present, healthy, datasheet) if present else before
    return tuple((name, now[name], value) for name, value in before.items())


def _indicators(diode: Diode, healthy: Diode, datasheet: Datasheet | None) -> dict[str, float | None]:
    points = fitting.key_points(diode)
    current_ratio, voltage_ratio = points.imp / points.isc, points.vmp / points.voc
    fill = current_ratio * voltage_ratio
    rated_fill = datasheet.imp * datasheet.vmp / (datasheet.isc * datasheet.voc) if datasheet else None
    return {
        "Maximum power (W)": points.pmp,
        "Series resistance (Ω)": diode.rs,
        "Shunt resistance (Ω)": diode.rsh if diode.rsh < 1e9 else None,
        "Fill factor": fill,
        "Fill factor / datasheet's": fill / rated_fill if rated_fill else None,
        "Vmp / Voc": voltage_ratio,
        "Imp / Isc": current_ratio,
        "ΔVmp / Imp (Ω)": (fitting.key_points(healthy).vmp - points.vmp) / points.imp,
        "Series-to-parallel ratio": _series_to_parallel(current_ratio, voltage_ratio),
    }


def _series_to_parallel(current_ratio: float, voltage_ratio: float) -> float | None:
    """SPR (Cannizzaro et al. 2014): above 1 the series resistance dominates the losses, below 1 the shunt."""
    ratio = current_ratio * (1 - voltage_ratio) / (voltage_ratio * (1 - current_ratio))
    return (1 - current_ratio) * math.exp(ratio) if ratio < 50 else None
