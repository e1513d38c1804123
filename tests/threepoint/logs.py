"""Files of sweeps and readings with sensor values."""

from datetime import timedelta

from fitting.threepoint.readings import with_resistor
from tests.fitting.threepoint import simulated
from tests.support.plants import FIRST_NOON

HEADING = "module,timestamp,voltage_v,current_a,irradiance_w_m2,temperature_c\n"
EACH_DAY = 6


def timed(curves, first_day):
    for n, curve in enumerate(curves):
        yield FIRST_NOON + timedelta(days=first_day + n // EACH_DAY, minutes=20 * (n % EACH_DAY)), curve


def table(curves, first_day, sensors=True):
    return dated(timed(curves, first_day), "A1", sensors)


def dated(pairs, module, sensors=True):
    lines = [HEADING if sensors else HEADING.replace(",irradiance_w_m2,temperature_c", "")]
    for time, c in pairs:
        sensed = f",{c.irradiance:.1f},{c.temperature:.2f}" if sensors else ""
        points = zip(c.voltage, c.current, strict=True)
        lines += [f"{module},{time:%Y-%m-%dT%H:%M:%SZ},{v:.4f},{i:.4f}{sensed}\n" for v, i in points]
    return "".join(lines)


def sweeps(first_day=0, cable=0.0, **options):
    curves = simulated.sweeps(11 * EACH_DAY, **options)
    return table([with_resistor(curve, cable) for curve in curves], first_day)


def readings(first_day=20, cable=0.0, **options):
    curves = simulated.readings(7 * EACH_DAY, first_day, **options)
    return table([with_resistor(curve, cable) for curve in curves], first_day)
