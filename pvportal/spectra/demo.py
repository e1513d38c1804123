"""Simulated impedance spectra for three modules of the demo: a healthy, an ageing and a shaded one."""

import zlib
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta

import numpy as np

from fitting.impedance import Arc, Circuit
from fitting.impedance.simulate import FREQUENCIES, simulate_spectrum
from fitting.simulate import SimulatedModule, build_module
from fitting.simulate.demo import DAYS, DEMO_DATASHEET, FIRST_DAYS, DemoModule, Story
from pvportal.demo import first_of_each_story

_STORIES = (Story.HEALTHY, Story.SLOW_TO_AGEING, Story.ALWAYS_SHADED)
_HEADING = (
    "module,timestamp,irradiance_w_m2,temperature_c,voltage_v,current_a,frequency_hz,z_real_ohm,z_imag_ohm\n"
)
_R0_RISE, _LIFETIME, _LEAD_INDUCTANCE = 0.52, 2.2e-4, 4e-6
_RECENT_DAYS, _DAYS_BETWEEN = 7, 45
_MIN_IRRADIANCE = 300
# Every so many spectra, a cloud passes.
_CLOUD_EVERY = 17


def files(modules: Iterable[DemoModule], last_day: date) -> dict[str, bytes]:
    """A plain table for the first module of each story."""
    panel = build_module(DEMO_DATASHEET)
    return {
        f"simulated-spectra-{module.name}.csv": "".join([_HEADING, *_rows(module, panel, last_day)]).encode()
        for module in first_of_each_story(modules, _STORIES)
    }


def _operating_points(
    module: DemoModule, last_day: date
) -> Iterator[tuple[datetime, float, float, float, float, float]]:
    """Yield (time, age from 0 to 1, irradiance, temperature, Vmp, Imp) for each spectrum."""
    last = -_DAYS_BETWEEN
    for number, (time, curve) in enumerate(module.sweeps):
        day = DAYS - 1 - (last_day - time.date()).days
        daily = (day < FIRST_DAYS or day >= DAYS - _RECENT_DAYS) and number % 4 == day % 4
        irradiance, temperature = curve.irradiance or 0.0, curve.temperature or 0.0
        if irradiance >= _MIN_IRRADIANCE and (daily or day >= last + _DAYS_BETWEEN):
            last, peak = day, np.argmax(curve.voltage * curve.current)
            yield (
                time + timedelta(minutes=2),
                day / DAYS,
                irradiance,
                temperature,
                curve.voltage[peak],
                curve.current[peak],
            )


def _rows(module: DemoModule, panel: SimulatedModule, last_day: date) -> Iterator[str]:
    rng = np.random.default_rng(zlib.crc32(module.name.encode()))
    for number, (time, age, irradiance, temperature, volts, amps) in enumerate(
        _operating_points(module, last_day), 1
    ):
        r0 = panel.rs_at(irradiance, temperature) * rng.normal(1, 0.01)
        if module.story == Story.SLOW_TO_AGEING:
            r0 += panel.rs_at(900, 45) * _R0_RISE * age
        # At the maximum power point, the resistances add up to V/I.
        junction = volts / amps * rng.normal(1, 0.015) - r0
        arcs: tuple[Arc, ...] = (Arc(junction, _LIFETIME, 0.95),)
        if module.story == Story.ALWAYS_SHADED:
            arcs = (Arc(0.7 * junction, 1.5 * _LIFETIME), Arc(0.3 * junction, _LIFETIME / 8))
        impedance = simulate_spectrum(
            Circuit(_LEAD_INDUCTANCE, r0, arcs), rng, 0.003, drift=0.0 if number % _CLOUD_EVERY else 0.2
        )
        conditions = f"{irradiance:.0f},{temperature:.1f},{volts:.2f},{amps:.3f}"
        start = f"{module.name},{time:%Y-%m-%dT%H:%M:%SZ},{conditions}"
        for frequency, z in zip(FREQUENCIES, impedance, strict=True):
            yield f"{start},{frequency:.6g},{z.real:.5f},{z.imag:.5f}\n"
