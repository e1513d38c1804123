"""The demonstration plant: 60 simulated modules over two years, under one sky."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from enum import StrEnum

import numpy as np

from fitting.records import Array, Curve
from fitting.simulate.faults import Faults, Shade
from fitting.simulate.module import EXAMPLE_DATASHEET, SimulatedModule, build_module
from fitting.simulate.sky import DAY, Site, Weather, weather
from fitting.simulate.tracer import Tracer, sweep

__all__ = ["DEMO_DATASHEET", "DEMO_TIMEZONE", "DemoModule", "Story", "demo_modules"]

DEMO_DATASHEET = EXAMPLE_DATASHEET
DEMO_TIMEZONE = "Europe/Madrid"
SITE = Site(latitude=37.0, longitude=-4.0, tilt=38.0, sunshine=0.85, air_temperature=17.0, seasonal_swing=9.0)
TRACER = Tracer(points=70, current_noise=0.0006, voltage_noise=0.0002, bits=14, sensors=True)

DAYS = 730
INVERTERS, COMBINERS, MODULES = 2, 3, 10
# The logger sweeps every day at first and lately, and on the sunniest day of each week between.
FIRST_DAYS, LAST_DAYS = 14, 21
DAILY_HOURS_UTC = (11.0, 11.75, 12.5, 13.25)
WEEKLY_HOURS_UTC = (11.0, 12.5)
SHADE_ENDS_HOUR_UTC = 11.5
DAYS_BETWEEN_CLEANINGS = 120


class Story(StrEnum):
    HEALTHY = "healthy"
    SLOW_TO_WATCH = "slow_to_watch"
    SLOW_TO_AGEING = "slow_to_ageing"
    SUDDEN_FAILURE = "sudden_failure"
    MORNING_SHADE = "morning_shade"
    ALWAYS_SHADED = "always_shaded"
    SHUNTED = "shunted"
    LOST_SUBSTRING = "lost_substring"


@dataclass(frozen=True, slots=True)
class DemoModule:
    """`path` is the inverter and the combiner. The sweeps are in order of time, which is in UTC."""

    name: str
    path: tuple[str, str]
    story: Story
    sweeps: list[tuple[datetime, Curve]]


@dataclass(frozen=True, slots=True)
class _Plot:
    """`rise` is the share by which Rs has grown at the end; the trouble starts on `first_day`."""

    story: Story = Story.HEALTHY
    rise: float = 0.0
    first_day: int = 0


PLOTS = {
    4: _Plot(Story.SLOW_TO_WATCH, 0.18, 60),
    9: _Plot(Story.MORNING_SHADE),
    10: _Plot(Story.MORNING_SHADE),
    13: _Plot(Story.SLOW_TO_AGEING, 0.52, 90),
    17: _Plot(Story.SUDDEN_FAILURE, 1.6, 560),
    23: _Plot(Story.SHUNTED, first_day=430),
    28: _Plot(Story.SLOW_TO_WATCH, 0.20, 300),
    30: _Plot(Story.ALWAYS_SHADED),
    36: _Plot(Story.SLOW_TO_AGEING, 0.40, 200),
    42: _Plot(Story.LOST_SUBSTRING, first_day=620),
    47: _Plot(Story.SUDDEN_FAILURE, 1.1, 715),
    51: _Plot(Story.SLOW_TO_WATCH, 0.17, 30),
    55: _Plot(Story.SLOW_TO_AGEING, 0.60, 380),
}


def demo_modules(last_day: date, seed: int = 1) -> Iterator[DemoModule]:
    """Each module of the plant, with its sweeps from two years before `last_day` to that day's afternoon."""
    start = datetime.combine(last_day - timedelta(days=DAYS - 1), time(), UTC)
    days = _schedule(start.timestamp(), seed)
    times = [start + timedelta(seconds=round(day * DAY)) for day in days]
    sky = weather([moment.timestamp() for moment in times], seed, SITE)
    nominal = build_module(DEMO_DATASHEET)
    for index in range(INVERTERS * COMBINERS * MODULES):
        inverter, combiner, place = (
            int(n) + 1 for n in np.unravel_index(index, (INVERTERS, COMBINERS, MODULES))
        )
        plot = PLOTS.get(index + 1, _Plot())
        curves = _history(nominal, plot, days, sky, np.random.default_rng([seed, index]))
        yield DemoModule(
            f"M{inverter}{combiner}-{place:02d}",
            (f"Inverter {inverter}", f"Combiner {combiner}"),
            plot.story,
            list(zip(times, curves, strict=True)),
        )


def _schedule(start: float, seed: int) -> list[float]:
    """The times of the sweeps, in days since `start`."""
    noon_light = weather(start + (np.arange(DAYS) + 0.5) * DAY, seed, SITE).irradiance
    weeks = np.array_split(np.arange(FIRST_DAYS, DAYS - LAST_DAYS), (DAYS - FIRST_DAYS - LAST_DAYS) // 7)
    sunniest = [int(week[np.argmax(noon_light[week])]) for week in weeks]
    every_day = [*range(FIRST_DAYS), *range(DAYS - LAST_DAYS, DAYS)]
    daily = [day + hour / 24 for day in every_day for hour in DAILY_HOURS_UTC]
    return sorted(daily + [day + hour / 24 for day in sunniest for hour in WEEKLY_HOURS_UTC])


def _history(
    nominal: SimulatedModule, plot: _Plot, days: list[float], sky: Weather, rng: np.random.Generator
) -> Iterator[Curve]:
    specimen = replace(
        nominal,
        photocurrent=nominal.photocurrent * rng.normal(1, 0.006),
        diffusion_current=nominal.diffusion_current * rng.lognormal(0, 0.04),
        shunt_conductance=nominal.shunt_conductance * rng.lognormal(0, 0.15),
        rs=nominal.rs * rng.normal(1, 0.025),
    )
    day_to_day: Array = rng.normal(1, 0.008, DAYS)
    for day, light, heat, change in zip(days, sky.irradiance, sky.temperature, sky.light_change, strict=True):
        module = replace(specimen, rs=specimen.rs * day_to_day[int(day)])
        faults = _faults(plot, day, specimen.rs_at(900, 45))
        yield sweep(module, light, heat, rng, tracer=TRACER, faults=faults, light_change=change)


def _faults(plot: _Plot, day: float, healthy_rs: float) -> Faults:
    dirty = Faults(soiling=0.025 * (day / DAYS_BETWEEN_CLEANINGS % 1))
    if day < plot.first_day:
        return dirty
    progress = (day - plot.first_day) / (DAYS - plot.first_day)
    match plot.story:
        case Story.SLOW_TO_WATCH | Story.SLOW_TO_AGEING:
            return replace(dirty, added_rs=healthy_rs * plot.rise * progress)
        case Story.SUDDEN_FAILURE:
            return replace(dirty, added_rs=healthy_rs * plot.rise)
        case Story.MORNING_SHADE if day % 1 * 24 < SHADE_ENDS_HOUR_UTC:
            return replace(dirty, shade=(Shade(0.6, cells=3),))
        case Story.ALWAYS_SHADED:
            return replace(dirty, shade=(Shade(0.35, cells=2),))
        case Story.SHUNTED:
            return replace(dirty, shunt_resistance=30 / max(progress, 0.01))
        case Story.LOST_SUBSTRING:
            return replace(dirty, lost_substrings=1)
    return dirty
