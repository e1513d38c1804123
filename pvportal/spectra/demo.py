"""Simulated impedance spectra for three modules of the demo: a healthy, an ageing and a shaded one."""

import zlib
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta

import numpy as np

from fitting.impedance import Arc, Circuit
from fitting.impedance.simulate import FREQUENCIES, measure
from fitting.simulate import SimulatedModule, build_module
from fitting.simulate.demo import DAYS, DEMO_DATASHEET, FIRST_DAYS, DemoModule, Story

_STORIES = (Story.HEALTHY, Story.SLOW_TO_AGEING, Story.ALWAYS_SHADED)
_HEADING = (
    "module,timestamp,irradiance_w_m2,temperature_c,voltage_v,current_a,frequency_hz,z_real_ohm,z_imag_ohm\n"
)
_RISE, _LIFETIME, _LEADS = 0.52, 2.2e-4, 4e-6
_RECENT_DAYS, _DAYS_BETWEEN = 7, 45
_LEAST_LIGHT = 300
# Every so many spectra, a cloud passes.
_CLOUD_EVERY = 17


def files(modules: Iterable[DemoModule], last_day: date) -> dict[str, bytes]:
    """A plain table for the first module of each story."""
    chosen: dict[Story, DemoModule] = {}
    for module in modules:
        if module.story in _STORIES:
            chosen.setdefault(module.story, module)
    panel = build_module(DEMO_DATASHEET)
    return {
        f"simulated-spectra-{module.name}.csv": "".join([_HEADING, *_rows(module, panel, last_day)]).encode()
        for module in chosen.values()
    }


def _moments(
    module: DemoModule, last_day: date
) -> Iterator[tuple[datetime, float, float, float, float, float]]:
    """Just after a sweep: the time, the share of the two years gone, the weather, Vmp and Imp."""
    last = -_DAYS_BETWEEN
    for number, (time, curve) in enumerate(module.sweeps):
        day = DAYS - 1 - (last_day - time.date()).days
        daily = (day < FIRST_DAYS or day >= DAYS - _RECENT_DAYS) and number % 4 == day % 4
        light, heat = curve.irradiance or 0.0, curve.temperature or 0.0
        if light >= _LEAST_LIGHT and (daily or day >= last + _DAYS_BETWEEN):
            last, peak = day, np.argmax(curve.voltage * curve.current)
            yield (
                time + timedelta(minutes=2),
                day / DAYS,
                light,
                heat,
                curve.voltage[peak],
                curve.current[peak],
            )


def _rows(module: DemoModule, panel: SimulatedModule, last_day: date) -> Iterator[str]:
    rng = np.random.default_rng(zlib.crc32(module.name.encode()))
    for number, (time, age, light, heat, volts, amps) in enumerate(_moments(module, last_day), 1):
        r0 = panel.rs_at(light, heat) * rng.normal(1, 0.01)
        if module.story == Story.SLOW_TO_AGEING:
            r0 += panel.rs_at(900, 45) * _RISE * age
        # At the maximum power point, the resistances add up to V/I.
        junction = volts / amps * rng.normal(1, 0.015) - r0
        arcs: tuple[Arc, ...] = (Arc(junction, _LIFETIME, 0.95),)
        if module.story == Story.ALWAYS_SHADED:
            arcs = (Arc(0.7 * junction, 1.5 * _LIFETIME), Arc(0.3 * junction, _LIFETIME / 8))
        impedance = measure(
            Circuit(_LEADS, r0, arcs), rng, 0.003, drift=0.0 if number % _CLOUD_EVERY else 0.2
        )
        start = f"{module.name},{time:%Y-%m-%dT%H:%M:%SZ},{light:.0f},{heat:.1f},{volts:.2f},{amps:.3f}"
        for frequency, z in zip(FREQUENCIES, impedance, strict=True):
            yield f"{start},{frequency:.6g},{z.real:.5f},{z.imag:.5f}\n"
