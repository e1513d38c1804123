"""Ever deeper simulated faults in small plants, and the attention that they get."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from fitting.simulate import TRACERS, Faults, Shade, SimulatedModule, sweep
from fitting.verdicts import Assessment, Rules, assess, compare_siblings
from validation.verdicts_world import (
    DATASHEETS,
    DAY,
    NEW_YEAR,
    Timed,
    calibrations,
    first_days,
    module_type,
    observe,
    specimen,
    summarise,
)

Subject = tuple[SimulatedModule, Faults]
DEPTHS = (0.1, 0.25, 0.45, 0.7, 1.0)


def _shaded(depth: float, cells: int, series: int) -> tuple[Shade, ...]:
    """On one substring of every third module."""
    return (Shade(depth, cells, max(series // 3, 1)),)


def _with(subject: Subject, **faults: object) -> Subject:
    return subject[0], replace(subject[1], **faults)


# Each adds its fault, at a depth from 0 to 1, to a module or a string of so many.
FAULTS: dict[str, Callable[[Subject, float, int], Subject]] = {
    "joint": lambda s, depth, _: _with(s, added_rs=0.03 * 2000**depth),
    "shunt": lambda s, depth, _: _with(s, shunt_resistance=400 * 0.004**depth),
    "dirt": lambda s, depth, _: _with(s, soiling=0.85 * depth),
    "shade": lambda s, depth, series: _with(s, shade=_shaded(0.95 * depth, 2, series)),
    "cracks": lambda s, depth, series: _with(s, cracks=_shaded(0.6 * depth, 1, series)),
    "bypass diodes": lambda s, depth, series: _with(s, lost_substrings=int(1.7 * depth * series + 0.3)),
    "lost modules": lambda s, depth, series: _with(s, lost_modules=int(0.5 * depth * series)),
    "PID": lambda s, depth, _: _with(s, pid=depth),
    "wear": lambda s, depth, _: (s[0].worn(2 * depth), s[1]),
}


@dataclass
class Scene:
    """A plant, of which the middle module gets the faults. A logger's is sound in its first ten days."""

    seed: int
    series: int = 1
    logger: bool = False
    sensors: bool = False
    siblings: int = 0
    half_cut: bool = False

    def __post_init__(self) -> None:
        rng = np.random.default_rng(self.seed)
        self.sheet, self.place = DATASHEETS[self.seed % len(DATASHEETS)], self.siblings // 2
        nominal = replace(module_type(self.sheet, rng), half_cut=self.half_cut)
        self.modules = [specimen(nominal, rng, 0.5) for _ in range(self.siblings + 1)]
        self.sound = [self.assess((module, Faults()), place) for place, module in enumerate(self.modules)]

    def _sweeps(self, subject: Subject, place: int) -> list[Timed]:
        days, hours = ([0, 3, 6, 9, *range(30, 36)], (11, 13)) if self.logger else ([30], (12,))
        tracer, swept = replace(TRACERS["field"], sensors=self.sensors), []
        for day, hour in product(days, hours):
            sky, rng = (np.random.default_rng([self.seed, day, hour, *more]) for more in ((), (1, place)))
            module, faults = subject if day >= 30 else (self.modules[place], Faults())
            conditions = sky.uniform(800, 1000), sky.uniform(30, 60) + rng.normal(0, 0.7)
            curve = sweep(module, *conditions, rng, tracer=tracer, faults=faults, series=self.series)
            swept.append((NEW_YEAR + day * DAY + 3600 * hour + 60 * place, curve))
        return swept

    def assess(self, subject: Subject, place: int) -> Assessment:
        sweeps, sheet = self._sweeps(subject, place), self.sheet
        # On a single visit, a module borrows its type's calibration, which a faulty one cannot sway.
        sound = first_days(self._sweeps((self.modules[place], Faults()), place))
        calibration = calibrations([sound if self.siblings else first_days(sweeps)], sheet)[0]
        return assess(summarise(observe(sweeps, sheet, calibration), sheet), sheet, Rules())

    def with_faults(self, depths: dict[str, float]) -> tuple[Assessment, float]:
        """The verdict, and the true loss of power at 900 W/m² and 45 °C."""
        subject = sound = (self.modules[self.place], Faults())
        for name, depth in depths.items():
            subject = FAULTS[name](subject, depth, self.series)
        plant = [*self.sound]
        plant[self.place] = self.assess(subject, self.place)
        return compare_siblings(plant)[self.place], 1 - self._power(subject) / self._power(sound)

    def _power(self, subject: Subject) -> float:
        options = {"tracer": TRACERS["exact"], "faults": subject[1], "series": self.series}
        curve = sweep(subject[0], 900, 45, np.random.default_rng(0), **options)
        return float((curve.voltage * curve.current).max())
