"""Rates each sweep by its curve alone, then by the sensors if nothing contradicts them. Compiled."""

import math

from fitting.kernels.jit import compiled
from fitting.kernels.layout import G0, Row, Table
from fitting.performance.nameplate import Nameplate
from fitting.performance.rating import (
    BRIGHTEST,
    COLDEST,
    DEAD_SENSOR,
    HOTTEST,
    IRRADIANCE_ERROR,
    LIT,
    STRAIGHT_FILL_FACTOR,
    TEMPERATURE_ERROR,
    USUAL_TEMPERATURE,
    believable_temperature,
)
from fitting.performance.resistors import compiled_factors_at, shape_to_stc

# A voltage that would take hotter cells than this is taken to be partly lost.
_RARELY_HOTTER = 82.0
# No module beats its nameplate's current by more than this share, or its voltage by more than so many kelvin.
_MOST_EXTRA_CURRENT, _MOST_EXTRA_COLD = 0.12, 12.0

_believable_temperature = compiled(believable_temperature)


@compiled
def _expected_power(plate: Nameplate, irradiance: float, temperature: float, cable: float) -> float:
    suns = irradiance / G0
    power = plate.pmp * max(compiled_factors_at(plate, irradiance, temperature).power, 0.1 * suns)
    return max(power - cable * (suns * plate.imp) ** 2, power / 2)


@compiled
def _power_error(plate: Nameplate, irradiance: float, temperature: float) -> float:
    """Return the expected power's relative error. Modules differ most in how they take weak light."""
    weak = 0.045 * min(max(math.log(800 / irradiance), 0.0), 2.0)
    return math.hypot(plate.error + weak, plate.gamma_error * (temperature - 25))


@compiled
def _temperature_from(plate: Nameplate, voc: float, irradiance: float) -> float:
    at_25 = compiled_factors_at(plate, irradiance, 25.0).voc
    return 25 + (voc / plate.voc - at_25) / (compiled_factors_at(plate, irradiance, 26.0).voc - at_25)


@compiled
def _irradiance_from(plate: Nameplate, isc: float, temperature: float) -> float:
    return G0 * isc / (plate.isc * compiled_factors_at(plate, G0, temperature).isc)


@compiled
def _voltage_kept(plate: Nameplate, implied: float, likely: float) -> float:
    return compiled_factors_at(plate, G0, implied).voc / compiled_factors_at(plate, G0, likely).voc


@compiled
def _likely_and_hottest(plate: Nameplate, sweep: Row, irradiance: float) -> tuple[float, float, float]:
    """The temperature that Voc implies; and, since lost voltage passes for heat, its likely and top value."""
    implied = _temperature_from(plate, sweep.voc, irradiance)
    if implied <= HOTTEST:
        return implied, min(implied, _RARELY_HOTTER), min(implied, _RARELY_HOTTER)
    # A single module loses its voltage a third at a time, and then the rest tells the temperature.
    with_substring = _temperature_from(plate, 1.5 * sweep.voc, irradiance)
    if sweep.series == 1 and 0 < with_substring < _RARELY_HOTTER:
        return implied, with_substring, min(with_substring + 10, _RARELY_HOTTER)
    return implied, USUAL_TEMPERATURE, _RARELY_HOTTER - 10


@compiled
def _by_curve(plate: Nameplate, sweep: Row, out: Row) -> None:
    power, cable = sweep.power, sweep.cable
    irradiance = _irradiance_from(plate, sweep.isc, USUAL_TEMPERATURE)
    _, likely, _ = _likely_and_hottest(plate, sweep, irradiance)
    irradiance = _irradiance_from(plate, sweep.isc, max(likely, COLDEST))
    # Only a resistor draws a straight line to a normal Voc. The light is then unknown, and at least this.
    share = sweep.voc / (plate.voc * (1 + plate.beta * (USUAL_TEMPERATURE - 25)))
    out.straight = power < STRAIGHT_FILL_FACTOR * sweep.isc * sweep.voc and (
        (share > 0.85 and irradiance > 2) or (share > 0.25 and irradiance > 50)
    )
    # In weak light a shunt draws the same line, and then the sensor agrees with the current.
    if 0 < sweep.irradiance < min(3 * irradiance, LIT) and 3 * sweep.irradiance > irradiance:
        out.straight = False
    implied, likely, hottest = _likely_and_hottest(plate, sweep, G0 if out.straight else irradiance)
    out.curve_irradiance, out.curve_temperature, out.temperature = irradiance, implied, likely
    out.irradiance = max(irradiance, LIT) if out.straight else irradiance
    # Otherwise the counts in series and parallel, or the type, are wrong.
    if implied > COLDEST and irradiance < BRIGHTEST:
        out.curve_voltage = _voltage_kept(plate, implied, likely)
        measured = power / _expected_power(plate, out.irradiance, likely, cable)
        shape = math.nan if out.straight else measured / out.curve_voltage
        out.to_stc, _, too_low = shape_to_stc(plate, sweep, shape, out.irradiance, likely)
        out.curve = measured * out.to_stc
        most = out.to_stc * power / _expected_power(plate, out.irradiance, hottest, cable)
        out.curve_high = most * (1 + math.hypot(_power_error(plate, out.irradiance, hottest), too_low))


@compiled
def _by_sensors(plate: Nameplate, sweep: Row, out: Row) -> None:
    irradiance, reading, cable = sweep.irradiance, sweep.temperature, sweep.cable
    extra = out.curve_irradiance / irradiance - 1
    if not (DEAD_SENSOR < irradiance < BRIGHTEST and extra < _MOST_EXTRA_CURRENT + plate.rear_gain):
        return
    # A front sensor misses what a bifacial module's rear gets, which only its current shows.
    irradiance *= 1 + min(max(extra, 0.0), plate.rear_gain)
    out.irradiance, out.current = irradiance, out.curve_irradiance / irradiance
    if math.isnan(out.curve):
        return
    light = irradiance if out.straight else out.curve_irradiance
    implied, likely, hottest = _likely_and_hottest(plate, sweep, light)
    sensor_error = IRRADIANCE_ERROR
    if _believable_temperature(reading) and implied > reading - _MOST_EXTRA_COLD:
        likely = hottest = reading
        sensor_error = math.hypot(IRRADIANCE_ERROR, plate.gamma * TEMPERATURE_ERROR)
    out.temperature, out.voltage = likely, _voltage_kept(plate, implied, likely)
    measured = sweep.power / _expected_power(plate, irradiance, likely, cable)
    shape = measured / out.voltage / (1.0 if out.straight else out.current)
    out.to_stc, too_high, too_low = shape_to_stc(plate, sweep, shape, irradiance, likely)
    error = math.hypot(sensor_error, _power_error(plate, irradiance, likely))
    out.sensors = measured * out.to_stc
    out.sensors_low = out.sensors * max(1 - math.hypot(error, too_high), 0.0)
    most = out.to_stc * sweep.power / _expected_power(plate, irradiance, hottest, cable)
    # A verdict uses this ratio for both ends of its interval.
    out.sensors_high = most * (1 + math.hypot(error, max(too_low, too_high / (1 - too_high))))


@compiled
def fill_ratings(plate: Nameplate, sweeps: Table, ratings: Table) -> None:
    for row in range(len(sweeps)):
        sweep: Row = sweeps[row]
        out: Row = ratings[row]
        out.curve = out.curve_high = out.curve_voltage = out.curve_irradiance = math.nan
        out.sensors = out.sensors_low = out.sensors_high = out.current = out.voltage = math.nan
        out.curve_temperature = out.irradiance = out.temperature = math.nan
        out.straight, out.to_stc = False, 1.0
        if sweep.power > 0 and sweep.isc > 0 and sweep.voc > 0:
            _by_curve(plate, sweep, out)
            _by_sensors(plate, sweep, out)
        elif sweep.power == 0 and LIT <= sweep.irradiance < BRIGHTEST:
            # An open or a short circuit in the sun.
            out.sensors = out.sensors_low = out.sensors_high = out.current = 0.0
            out.irradiance, out.voltage = sweep.irradiance, 1.0
        out.lit = out.irradiance >= LIT and (out.curve >= 0 or out.sensors >= 0)
