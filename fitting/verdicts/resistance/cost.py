"""What a change costs in power, and the indicators of the curve, from models at STC."""

import math
from dataclasses import replace

import numpy as np

import fitting
from fitting.records import Datasheet, Diode
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.records import Loss, Thresholds, ThresholdUnit
from fitting.verdicts.resistance.baseline import Model
from fitting.verdicts.rules_of_thumb import diode_through, open_circuit_voltage

Indicators = tuple[tuple[str, float | None, float | None], ...]
STC = (1000.0, 25.0)


def model_at_stc(history: DayHistory, model: Model, datasheet: Datasheet | None) -> Diode:
    """The baseline's model; without a datasheet, at the baseline's own conditions.

    Rs and the shunt are taken as measured: the shunt of a fault does not follow the light.
    """
    columns = (
        history.photocurrent,
        history.voc,
        history.a,
        history.shunt,
        1 / history.dimness,
        history.temperature,
    )
    photocurrent, voc, a, shunt, light, temperature = history.mean(np.array(columns), model.indices).tolist()
    diode = diode_through(photocurrent, voc, a, model.rs, 0.0)
    if datasheet:
        diode = fitting.move_model(diode, datasheet, (1000 * light, temperature), STC)
    return diode_through(diode.photocurrent, open_circuit_voltage(diode), diode.a, model.rs, shunt)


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


def power_loss(healthy: Diode, delta_rs: float, delta_shunt: float, ideality_rise: float | None) -> Loss:
    """Put each change into the baseline's model alone, then all together."""
    return _with(
        Loss(0.0, 0.0, {}, healthy, healthy),
        series_resistance=delta_rs,
        shunt=delta_shunt,
        knee=ideality_rise,
    )


def with_sensed_changes(loss: Loss, current: float | None, voltage: float | None) -> Loss:
    """Add the changes in Isc and Voc that a sensor vouches for. The fit takes them for weather."""
    return _with(loss, current=current, voltage=voltage)


def _with(loss: Loss, **changes: float | None) -> Loss:
    healthy = loss.baseline_model
    known = {name: change for name, change in changes.items() if change is not None}
    full = fitting.key_points(healthy).pmp
    alone = {name: full - fitting.key_points(_changed(healthy, **{name: known[name]})).pmp for name in known}
    present = _changed(loss.present_model, **known)
    watts = full - fitting.key_points(present).pmp
    return Loss(watts, 100 * watts / full, loss.by_parameter | alone, healthy, present)


def _changed(
    diode: Diode,
    series_resistance: float = 0.0,
    shunt: float = 0.0,
    knee: float = 0.0,
    current: float = 0.0,
    voltage: float = 0.0,
) -> Diode:
    """The first two changes are added; the others are fractions. Lost cells take `a` with them."""
    voc, a = open_circuit_voltage(diode) * (1 + voltage), diode.a * (1 + knee) * (1 + voltage)
    return replace(
        diode_through(diode.photocurrent, voc, a, diode.rs + series_resistance, diode.shunt_conductance),
        photocurrent=diode.photocurrent * (1 + current),
        shunt_conductance=max(diode.shunt_conductance + shunt, 0.0),
    )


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
