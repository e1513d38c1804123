"""Simulated plants for the verdicts' scoreboard, and the way from their sweeps to daily summaries."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

import numpy as np
from scipy.signal import lfilter

from fitting import (
    Calibration,
    Curve,
    Datasheet,
    calibrate,
    choose_calibration,
    fit_curves,
    pool_calibrations,
)
from fitting.simulate import (
    EXAMPLE_DATASHEET,
    TRACERS,
    Faults,
    Shade,
    SimulatedModule,
    Site,
    build_module,
    sweep,
    weather,
)
from fitting.verdicts import DaySummary, Observation, Rules, summarise_day

DAY = 86400
NEW_YEAR = datetime(2024, 1, 1, tzinfo=UTC).timestamp()
HOURS = (10.0, 12.0, 13.5)
# Sweeps in less light are never usable for Rs, and can be left out to save time.
DARK = 600
DATASHEETS = (
    EXAMPLE_DATASHEET,
    Datasheet(8.72, 32.8, 7.94, 24.9, 0.0047, -0.118, 54, "Simulated 198 W"),
    Datasheet(9.2, 46.2, 8.62, 37.2, 0.0046, -0.143, 72, "Simulated 320 W"),
    Datasheet(13.9, 49.5, 13.05, 41.2, 0.0063, -0.136, 72, "Simulated 540 W"),
)

Timed = tuple[float, Curve]


def day_of(time: float) -> date:
    return datetime.fromtimestamp(time, UTC).date()


def specimen(nominal: SimulatedModule, rng: np.random.Generator, spread: float = 1.0) -> SimulatedModule:
    """One module of a type, with the spread of manufacture; a string averages some of that away."""
    return replace(
        nominal,
        photocurrent=nominal.photocurrent * rng.normal(1, 0.01 * spread),
        diffusion_current=nominal.diffusion_current * rng.lognormal(0, 0.08 * spread),
        shunt_conductance=nominal.shunt_conductance * rng.lognormal(0, 0.25 * spread),
        rs=nominal.rs * rng.normal(1, 0.04),
        rs_per_kelvin=nominal.rs_per_kelvin * rng.normal(1, 0.1),
    )


def module_type(datasheet: Datasheet, rng: np.random.Generator) -> SimulatedModule:
    """A two-diode type whose Rs follows heat and light in a way that the verdicts are not told."""
    return replace(
        build_module(datasheet, recombination=rng.uniform(0.05, 0.15)),
        rs_per_kelvin=rng.uniform(0.002, 0.005),
        rs_low_light=rng.uniform(0, 0.1),
        breakdown_voltage=20.0 if rng.random() < 0.75 else 5.0,
    )


def calibrations(baselines: Iterable[Sequence[Timed]], datasheet: Datasheet) -> list[Calibration | None]:
    """Each module's calibration from its baseline's sweeps, borrowed from the type where they are too few."""
    own = [calibrate([curve for _, curve in sweeps], datasheet) for sweeps in baselines]
    pooled = pool_calibrations([calibration for calibration in own if calibration])
    return [choose_calibration(calibration, pooled) for calibration in own]


def first_days(sweeps: Sequence[Timed]) -> list[Timed]:
    return [timed for timed in sweeps if timed[0] < sweeps[0][0] + Rules().baseline_days * DAY]


def observe(
    sweeps: Sequence[Timed], datasheet: Datasheet | None, calibration: Calibration | None
) -> list[Observation]:
    fits = fit_curves([curve for _, curve in sweeps], datasheet, calibration=calibration)
    return [
        Observation(time, fit, curve.series, curve.parallel, 0.0, curve.irradiance, curve.temperature)
        for (time, curve), fit in zip(sweeps, fits, strict=True)
    ]


def summarise(observations: Iterable[Observation], datasheet: Datasheet | None) -> list[DaySummary]:
    by_day = defaultdict(list)
    for seen in observations:
        by_day[day_of(seen.time)].append(seen)
    return [summarise_day(day, by_day[day], datasheet) for day in sorted(by_day)]


class Plant:
    """One type, tracer and sky, with a logger that sweeps three times a day. All is drawn from the seed."""

    def __init__(self, seed: int, days: int = 365, dark: float = DARK) -> None:
        self.seed, self.days = seed, days
        rng = np.random.default_rng([seed, 0])
        self.datasheet = DATASHEETS[seed % len(DATASHEETS)]
        self.nominal = module_type(self.datasheet, rng)
        tracer = TRACERS["field" if rng.random() < 0.5 else "logger"]
        self.tracer = replace(tracer, spikes=rng.uniform(0, 0.02), sensors=rng.random() < 0.5)
        self.day_error = rng.uniform(0.006, 0.018)
        latitude = rng.uniform(25, 50)
        site = Site(
            latitude, 0.0, latitude - 5, rng.uniform(0.5, 0.85), 38 - 0.6 * latitude, rng.uniform(7, 14)
        )
        self.start = NEW_YEAR + DAY * int(rng.integers(365))
        times = self.start + (DAY * np.arange(days)[:, None] + 3600 * np.array(HOURS)).ravel()
        sky = weather(times, seed, site)
        self.moments = np.column_stack((times, sky.irradiance, sky.temperature, sky.light_change))
        self.moments = self.moments[sky.irradiance > dark]
        self.sunny_days = sorted({day_of(time) for time in times[sky.irradiance > 750].tolist()})

    def logged_module(self, number: int) -> "LoggedModule":
        rng = np.random.default_rng([self.seed, 1, number])
        # Errors that last: today's is half of yesterday's, and some that is new.
        errors = lfilter([0.75**0.5], [1, -0.5], rng.normal(0, self.day_error, self.days))
        rain = np.maximum.accumulate(np.arange(self.days) * (rng.random(self.days) < 1 / 40))
        soiling = np.minimum((np.arange(self.days) - rain) * rng.uniform(0, 0.001), 0.06)
        droppings = np.zeros(self.days)
        for first in rng.integers(self.days, size=rng.poisson(self.days / 365)):
            droppings[first : first + rng.integers(2, 15)] = rng.uniform(0.03, 0.5)
        winter_shade = rng.uniform(0.2, 0.9) if rng.random() < 0.3 else 0.0
        return LoggedModule(self, specimen(self.nominal, rng), errors, soiling, droppings, winter_shade, rng)


@dataclass(frozen=True, eq=False)
class LoggedModule:
    """A healthy module and what befalls it, by day: an error in Rs, even dirt, and dirt on one cell."""

    plant: Plant
    module: SimulatedModule
    errors: np.ndarray
    soiling: np.ndarray
    droppings: np.ndarray
    winter_shade: float
    rng: np.random.Generator

    def sweeps(self, first: date = date.min, last: date = date.max, added_rs: float = 0.0) -> list[Timed]:
        swept = []
        for time, irradiance, temperature, change in self.plant.moments.tolist():
            if first <= day_of(time) <= last:
                day = int((time - self.plant.start) // DAY)
                module = replace(self.module, rs=self.module.rs * self.rng.normal(1 + self.errors[day], 0.01))
                faults = Faults(added_rs, soiling=self.soiling[day], shade=self._shade(time, day))
                options = {"tracer": self.plant.tracer, "faults": faults, "light_change": change}
                swept.append((time, sweep(module, irradiance, temperature, self.rng, **options)))
        return swept

    def _shade(self, time: float, day: int) -> tuple[Shade, ...]:
        shade = [Shade(self.droppings[day])] if self.droppings[day] else []
        # A morning shadow that deepens from nothing in autumn and fades again in spring.
        winter = np.cos(2 * np.pi * ((time - NEW_YEAR) / DAY + 10) / 365.25)
        if self.winter_shade and winter > 0 and time % DAY < 11 * 3600:
            shade.append(Shade(self.winter_shade * winter, cells=2))
        if self.rng.random() < 0.02:
            shade.append(Shade(self.rng.uniform(0.02, 0.9), cells=int(self.rng.integers(1, 4))))
        return tuple(shade)
