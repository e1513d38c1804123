"""Ever deeper simulated faults in small plants, and the attention that they get."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from fitting.simulate import TRACERS, Faults, Shade, SimulatedModule, sweep
from fitting.verdicts import Assessment, Attention, Rules, assess, compare_siblings
from validation.markdown import table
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
ORDER = 64
# The method was tuned on seeds below 100.
FIRST_SEED = 100
# Modules in series, a logger, sensors, and siblings.
SCENES = list(product((1, 15), (False, True), (False, True), (0, 12)))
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


@dataclass(frozen=True)
class Ladder:
    """One fault at each of `DEPTHS`, perhaps beside another that stays as it is."""

    fault: str
    beside: str | None
    attention: tuple[Attention, ...]
    losses: tuple[float, ...]
    # Whether the sensors, the siblings or the curve's shape can show the whole loss.
    visible: bool

    @property
    def falls(self) -> bool:
        """Once a bypass diode conducts, deeper shade costs no more, and only noise moves the estimate."""
        rungs = combinations(zip(self.attention, self.losses, strict=True), 2)
        return any(then.rank < first.rank and more > loss + 0.002 for (first, loss), (then, more) in rungs)

    @property
    def misses_a_third(self) -> bool:
        rungs = zip(self.attention, self.losses, strict=True)
        return self.visible and any(loss > 1 / 3 and level is not Attention.SEVERE for level, loss in rungs)


def climb(scene: Scene, fault: str, beside: str | None = None, its_depth: float = 0.35) -> Ladder:
    rungs = []
    for depth in DEPTHS:
        # The simulator refuses more faulty substrings than there are.
        with suppress(ValueError):
            verdict, loss = scene.with_faults({beside: its_depth, fault: depth} if beside else {fault: depth})
            # With neither sensors nor siblings, heavy dirt is dusk.
            if scene.sensors or scene.siblings or "dirt" not in (fault, beside) or loss < 0.4:
                rungs.append((verdict.attention, round(loss, 3)))
    blind = {"dirt", "PID", "wear", *(("bypass diodes", "lost modules") if scene.series > 1 else ())}
    visible = bool(scene.sensors or scene.siblings or not blind & {fault, beside})
    # In one sweep without a sensor, dirt may be a cloud.
    visible &= scene.sensors or scene.logger or "dirt" not in (fault, beside)
    return Ladder(
        fault, beside, tuple(level for level, _ in rungs), tuple(loss for _, loss in rungs), visible
    )


def section() -> str:
    alone: list[Ladder] = []
    paired: list[Ladder] = []
    for number, scene_values in enumerate(SCENES * 3):
        scene = Scene(FIRST_SEED + number, *scene_values, half_cut=number % 3 == 0)
        others = np.random.default_rng(scene.seed).integers(1, len(FAULTS), len(FAULTS))
        for place, (fault, step) in enumerate(zip(FAULTS, others, strict=True)):
            alone.append(climb(scene, fault))
            paired.append(climb(scene, fault, list(FAULTS)[(place + step) % len(FAULTS)]))
    rows = [
        [name, len(each), sum(ladder.falls for ladder in each), sum(ladder.misses_a_third for ladder in each)]
        for name, each in (("One fault", alone), ("Beside a second fault", paired))
    ]
    return f"""## Ever deeper faults

Each simulated fault ({", ".join(FAULTS)}) is deepened in five steps.
The plants are of modules or strings of 15, swept by a logger or once, with and without sensors, alone or
among 12 sound siblings; a third are half-cut.
Where there are neither sensors nor siblings, dirt, wear and a string's lost voltage need not show in full.
Nor need dirt in a single sweep without a sensor, which is one to repeat.

{table(["", "Ladders", "Attention ever falls", "A third lost, but not `severe`"], rows)}

Attention falls where a second fault hides the first from the fit: once steps or lost voltage make the sweeps
unusable for Rs, a high Rs or a shunt that began at the same time shows only in the power that it costs.
"""
