"""Checks a sweep's current and voltage against the module's ratings, for low light and wrong counts."""

import math
from typing import NamedTuple

from fitting.kernels.layout import BOLTZMANN, G0, ZERO_CELSIUS
from fitting.performance.rating import BRIGHTEST, COLDEST, HOTTEST, USUAL_TEMPERATURE, believable_temperature
from fitting.records import Calibration, Curve, Datasheet, Refusal
from fitting.screening.form import Fault
from fitting.screening.shape import Shape

# How far the temperature from the voltage may lie from the sensor's. Until the sensor has been calibrated
# against the module, it may be one that hangs in the air.
CALIBRATED_SENSOR_GAP, UNTRIED_SENSOR_GAP = 20.0, 40.0
# An irradiance sensor that reads this many times what the current implies points to a fault, not to cloud.
SENSOR_GAP = 1.3
# A string that gives less than this share of its voltage is more likely miscounted than broken.
MISCOUNTED_BELOW = 0.6


class Ratings(NamedTuple):
    """The specimen's values where it has been calibrated, and otherwise the type's."""

    isc: float
    voc: float
    alpha: float
    beta: float
    a: float
    sensor_gap: float

    def voc_at(self, irradiance: float, temperature: float) -> float:
        return self.voc + self.beta * (temperature - 25) + self.a * math.log(max(irradiance, 1.0) / G0)

    def irradiance_from(self, current: float) -> float:
        return G0 * max(current, 0.0) / (self.isc + self.alpha * (USUAL_TEMPERATURE - 25))


def ratings_of(datasheet: Datasheet, calibration: Calibration | None) -> Ratings:
    own = calibration or Calibration(ideality=1.1, sweeps=0)
    return Ratings(
        own.isc or datasheet.isc,
        own.voc or datasheet.voc,
        own.alpha_isc or datasheet.alpha_isc,
        own.beta_voc or datasheet.beta_voc,
        own.ideality * datasheet.cells_in_series * BOLTZMANN * (ZERO_CELSIUS + USUAL_TEMPERATURE),
        UNTRIED_SENSOR_GAP if own.voc is None else CALIBRATED_SENSOR_GAP,
    )


def light_fault(curve: Curve, irradiance: float, minimum: float, source: str = "about") -> Fault | None:
    if irradiance >= minimum:
        return None
    if curve.irradiance is not None and max(minimum, SENSOR_GAP * irradiance) < curve.irradiance < BRIGHTEST:
        return Refusal.LOW_CURRENT, (
            f"The sensor read {curve.irradiance:.0f} W/m², but the current is as low as at "
            f"{int(irradiance)} W/m². Look for snow, dirt, a bad connection or a wrong number of strings in "
            "parallel."
        )
    return Refusal.LOW_LIGHT, (
        f"The irradiance is too low to find Rs: {source} {int(irradiance)} W/m², and the minimum is "
        f"{minimum:.0f} W/m²."
    )


def straight_line_fault(isc: float, voc: float) -> Fault:
    return Refusal.LOW_CURRENT, (
        f"The curve is nearly a straight line, like a resistor of about {voc / isc:,.1f} Ω. No "
        "good module gives that in sunshine. Look for a burnt or loose joint, also in the tracer's leads."
    )


def current_fault(curve: Curve, irradiance: float) -> Fault | None:
    if irradiance <= BRIGHTEST:
        return None
    strings = max(round(curve.parallel * irradiance / 900), curve.parallel + 1)
    return Refusal.MODULE_COUNT, (
        f"The current is too high: it would need {irradiance:,.0f} W/m². Are there about {strings} strings "
        f"in parallel, not {curve.parallel}? If not, check the module type and the unit of current."
    )


def excess_voltage_fault(curve: Curve, shape: Shape, ratings: Ratings, irradiance: float) -> Fault | None:
    """Refuse a voltage that is too high for the string. Shade only lowers it, so any shape will do."""
    sensor = _believable_temperature(curve)
    voltage = shape.top_voltage * curve.series
    modules = _modules_for(curve, shape.voc or shape.top_voltage, ratings, irradiance)
    impossible = shape.top_voltage > ratings.voc_at(max(irradiance, G0), COLDEST)
    too_cold = sensor is not None and shape.top_voltage > ratings.voc_at(
        irradiance, sensor - ratings.sensor_gap
    )
    if modules > curve.series and (impossible or too_cold):
        return _miscounted(curve, voltage, "high", modules)
    if impossible:
        return Refusal.IMPOSSIBLE, (
            f"{voltage:.4g} V is more than this module type gives even at {COLDEST:.0f} °C. Check the module "
            "type and its datasheet values."
        )
    return None


def lost_voltage_fault(
    curve: Curve, shape: Shape, ratings: Ratings, irradiance: float, fitted_temperature: float | None
) -> Fault | None:
    """Refuse a Voc too low for any likely temperature. The fit reads a lost substring as heat."""
    sensor = _believable_temperature(curve)
    hottest = HOTTEST if sensor is None else min(HOTTEST, sensor + ratings.sensor_gap)
    if shape.voc >= ratings.voc_at(irradiance, hottest):
        return None
    # A Voc that had to be extrapolated is too rough to overrule the fit.
    if shape.voc > shape.top_voltage and fitted_temperature is not None and fitted_temperature < hottest:
        return None
    share = shape.voc / ratings.voc_at(irradiance, USUAL_TEMPERATURE if sensor is None else sensor)
    voltage = shape.voc * curve.series
    if curve.series > 1 and share < MISCOUNTED_BELOW:
        return _miscounted(curve, voltage, "low", _modules_for(curve, shape.voc, ratings, irradiance))
    cause = "A substring is probably lost to a shorted bypass diode or to deep shade"
    if curve.series > 1:
        cause = f"Modules or substrings are probably bypassed, or the string has fewer than {curve.series}"
    if sensor is None:
        evidence = "too low, more than temperature can explain"
    else:
        evidence = f"too low for the measured {sensor:.0f} °C"
        cause += (
            ", unless the sensor has come loose" if shape.voc >= ratings.voc_at(irradiance, HOTTEST) else ""
        )
    return Refusal.LOW_VOLTAGE, (
        f"The open-circuit voltage, {voltage:.4g} V, is about {1 - share:.0%} {evidence}. {cause}."
    )


def _believable_temperature(curve: Curve) -> float | None:
    return curve.temperature if curve.temperature and believable_temperature(curve.temperature) else None


def _modules_for(curve: Curve, voc: float, ratings: Ratings, irradiance: float) -> int:
    one_module = ratings.voc_at(irradiance, _believable_temperature(curve) or USUAL_TEMPERATURE)
    return max(round(curve.series * voc / max(one_module, 0.1 * ratings.voc)), 1)


def _miscounted(curve: Curve, voltage: float, direction: str, modules: int) -> Fault:
    stated = "one module" if curve.series == 1 else f"{curve.series} modules"
    found = "Is there just one module?" if modules == 1 else f"Are there about {modules} modules in series?"
    return Refusal.MODULE_COUNT, f"{voltage:.4g} V is too {direction} for {stated}. {found}"
