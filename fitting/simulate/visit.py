"""A crew that sweeps a plant's strings in turn, and the demonstration plant that gets such visits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from fitting.records import Curve, Datasheet
from fitting.simulate.faults import NO_FAULTS, Faults, Shade
from fitting.simulate.module import SimulatedModule, build_module
from fitting.simulate.sky import Site, weather
from fitting.simulate.tracer import TRACERS, Tracer, sweep

DEMO_STRING_DATASHEET = Datasheet(
    13.9, 49.5, 13.05, 41.2, 0.0063, -0.136, 72, "Simulated 540 W", gamma_pmp=-1.88, pmax=540
)
DEMO_SERIES, DEMO_VISITS = 18, 3
_DEMO_SITE = Site(latitude=37.0, tilt=20.0, sunshine=0.99, air_temperature=17.0, seasonal_swing=9.0)


@dataclass(frozen=True, slots=True)
class SimulatedString:
    module: SimulatedModule
    series: int
    faults: Faults = NO_FAULTS

    @property
    def true_loss(self) -> float:
        """The share of its power at STC that its faults take."""
        exact, rng = TRACERS["exact"], np.random.default_rng(0)
        faulty, sound = (
            sweep(self.module, 1000, 25, rng, tracer=exact, faults=faults, series=self.series)
            for faults in (self.faults, NO_FAULTS)
        )
        return float(1 - (faulty.voltage * faulty.current).max() / (sound.voltage * sound.current).max())


def sound_string(nominal: SimulatedModule, series: int, rng: np.random.Generator) -> SimulatedString:
    """With the scatter of manufacture and of cable length, and a little dirt."""
    module = replace(
        nominal,
        photocurrent=nominal.photocurrent * rng.normal(1, 0.005) * rng.uniform(0.99, 1),
        diffusion_current=nominal.diffusion_current * rng.lognormal(0, 0.03),
        shunt_conductance=nominal.shunt_conductance * rng.lognormal(0, 0.15),
        rs=nominal.rs * rng.normal(1, 0.02) + rng.uniform(0, 0.4) / series,
    )
    return SimulatedString(module, series)


def sweep_strings(
    strings: Sequence[SimulatedString],
    times: Sequence[datetime],
    site: Site,
    tracer: Tracer,
    seed: int,
    rng: np.random.Generator,
) -> list[Curve]:
    """`seed` is the site's weather. Strings differ a little in irradiance and temperature."""
    sky = weather([moment.timestamp() for moment in times], seed, site)
    light = sky.irradiance * rng.normal(1, 0.004, len(times))
    heat = sky.temperature + rng.normal(0, 1.0, len(times))
    return [
        sweep(
            each.module, g, t, rng, tracer=tracer, faults=each.faults, light_change=change, series=each.series
        )
        for each, g, t, change in zip(strings, light, heat, sky.light_change, strict=True)
    ]


def clearest_start(first_day: date, minutes: float, site: Site, seed: int) -> datetime:
    """When a crew with three weeks to choose from begins a visit of this length, around noon."""
    starts = [
        datetime.combine(first_day + timedelta(days=day), time(12), UTC) - timedelta(minutes=minutes / 2)
        for day in range(21)
    ]
    during = np.linspace(0, 60 * minutes, 60)
    return max(starts, key=lambda start: weather(start.timestamp() + during, seed, site).irradiance.min())


def demo_visits(today: date, seed: int = 1) -> Iterator[list[tuple[tuple[str, str, str], datetime, Curve]]]:
    """Each yearly visit's sweeps, with their inverter, combiner and string. They are in the last springs."""
    rng, nominal = np.random.default_rng(seed), build_module(DEMO_STRING_DATASHEET)
    places = [(f"Inv{i}", f"CB{c}", f"String{s}") for i in (1, 2) for c in (1, 2) for s in range(1, 13)]
    sound = [sound_string(nominal, DEMO_SERIES, rng) for _ in places]
    last_year = today.year - (today < date(today.year, 6, 1))
    for number in range(DEMO_VISITS):
        start = clearest_start(
            date(last_year - DEMO_VISITS + 1 + number, 5, 4), 3 * len(places), _DEMO_SITE, seed
        )
        times = [start + timedelta(minutes=3 * place) for place in range(len(places))]
        faults = _demo_faults(number, nominal.rs)
        strings = [replace(string, faults=faults.get(at, NO_FAULTS)) for at, string in enumerate(sound)]
        curves = sweep_strings(strings, times, _DEMO_SITE, Tracer(sensors=True), seed, rng)
        swept = list(zip(places, times, curves, strict=True))
        if number == DEMO_VISITS - 1:
            # A cloud passes during one sweep, and the crew misses a string.
            tracer = Tracer(sensors=True)
            cloudy = sweep(
                sound[20].module, 900, 50, rng, tracer=tracer, light_change=0.08, series=DEMO_SERIES
            )
            swept[20] = places[20], times[20], cloudy
            del swept[44]
        yield swept


def _demo_faults(visit: int, rs: float) -> dict[int, Faults]:
    """By place. One joint corrodes year by year, one string was wired short, and two faults are new."""
    faults = {9: Faults(added_rs=0.8 * rs * visit), 27: Faults(lost_modules=1)}
    if visit == DEMO_VISITS - 1:
        faults |= {14: Faults(shade=(Shade(0.5, cells=6, substrings=6),)), 38: Faults(soiling=0.16)}
    return faults
