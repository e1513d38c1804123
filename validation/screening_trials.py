"""Simulated sweeps with and without faults, and what the screening makes of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fitting import Curve, Datasheet, FitResult, fit_curves
from fitting.simulate import (
    EXAMPLE_DATASHEET,
    TRACERS,
    Faults,
    Shade,
    SimulatedModule,
    Tracer,
    build_module,
    sweep,
)
from fitting.solving.unscreened import fit_unscreened

DATASHEETS = (
    EXAMPLE_DATASHEET,
    Datasheet(8.2, 22.0, 7.55, 17.5, 0.0045, -0.075, 36, "Simulated 36 cells"),
    Datasheet(13.9, 49.5, 13.1, 41.3, 0.0065, -0.134, 72, "Simulated 72 cells"),
)
INSTRUMENTS = {
    **{name: TRACERS[name] for name in ("laboratory", "field", "logger", "sparse", "low-cost", "capacitor")},
    "spiky": Tracer(spikes=0.02),
    "partial": Tracer(points=60, power_window=0.5),
}


@dataclass(frozen=True)
class Case:
    """`faults` draws the faults of one sweep, given the module."""

    name: str
    faults: Callable[[np.random.Generator, SimulatedModule], Faults] = lambda *_: Faults()
    series: int = 1
    light_change: float = 0.0


def _shade(lightest: float, deepest: float) -> Callable[[np.random.Generator, SimulatedModule], Faults]:
    return lambda rng, _: Faults(
        shade=(Shade(rng.uniform(lightest, deepest), int(rng.choice([1, 1, 2, 6]))),)
    )


def _mismatch(rng: np.random.Generator, module: SimulatedModule) -> Faults:
    """The currents of a string's 20 modules scatter by 2.5 %."""
    depths = np.clip(rng.normal(0.05, 0.025, 20), 0, 1)
    cells = module.datasheet.cells_in_series
    return Faults(shade=tuple(Shade(depth, cells, module.substrings) for depth in depths))


SOUND = (
    Case("Healthy"),
    Case("Aged by 0.02 to 2 Ω", lambda rng, _: Faults(added_rs=0.02 * 100 ** rng.random())),
    Case("Shunted by 15 to 150 Ω", lambda rng, _: Faults(shunt_resistance=15 * 10 ** rng.random())),
    Case("String of 20, currents 2.5 % apart", _mismatch, series=20),
)
SHADED = (
    Case("Module, 3 to 10 % shade", _shade(0.03, 0.1)),
    Case("Module, 10 to 30 % shade", _shade(0.1, 0.3)),
    Case("Module, 30 to 100 % shade", _shade(0.3, 1.0)),
    Case("String of 8, 30 to 100 % shade", _shade(0.3, 1.0), series=8),
    Case("String of 20, 30 to 100 % shade", _shade(0.3, 1.0), series=20),
)
OTHERS = (
    Case("Irradiance up 3 %", light_change=0.03),
    Case("Irradiance up 10 %", light_change=0.1),
    Case("Irradiance down 10 %", light_change=-0.1),
    Case("Module with a lost substring", lambda *_: Faults(lost_substrings=1)),
)


@dataclass(frozen=True)
class Trial:
    """`shift` is the share by which the fault alone moves the fitted Rs, without noise; NaN if no fit."""

    result: FitResult
    shift: float


@cache
def _module(sheet: Datasheet, recombination: float) -> SimulatedModule:
    return build_module(sheet, recombination=recombination)


def _specimen(sheet: Datasheet, rng: np.random.Generator) -> SimulatedModule:
    """A module that is not quite what its datasheet says, with ordinary or back-contact cells."""
    module = _module(sheet, float(rng.choice([0.03, 0.1, 0.3])))
    return replace(
        module,
        photocurrent=module.photocurrent * rng.uniform(0.97, 1.02),
        diffusion_current=module.diffusion_current * rng.lognormal(0, 0.25),
        shunt_conductance=module.shunt_conductance * rng.lognormal(0, 0.6),
        breakdown_voltage=float(rng.choice([4, 15, 20, 25])),
    )


def run(case: Case, tracer: Tracer, sweeps: int, seed: int) -> list[Trial]:
    """Sweep as many specimens, between 800 and 1,100 W/m² and 15 and 65 °C, and fit with the defaults."""
    rng = np.random.default_rng(seed)
    trials: list[Trial] = []
    for sheet in DATASHEETS:
        measured: list[Curve] = []
        exact: list[Curve] = []
        for _ in range(sweeps // len(DATASHEETS)):
            module = _specimen(sheet, rng)
            scene = (module, rng.uniform(800, 1100), rng.uniform(15, 65), rng)
            faults, change, series = case.faults(rng, module), case.light_change, case.series
            noiseless = Tracer(200, 0.0, 0.0, near_voc=tracer.near_voc, power_window=tracer.power_window)
            measured.append(sweep(*scene, tracer=tracer, faults=faults, light_change=change, series=series))
            exact.append(sweep(*scene, tracer=noiseless, faults=faults, light_change=change, series=series))
            exact.append(sweep(*scene, tracer=noiseless, series=series))
        rs = np.array([result.rs or np.nan for result in fit_unscreened(exact, sheet)])
        trials += map(Trial, fit_curves(measured, sheet), rs[::2] / rs[1::2] - 1)
    return trials
