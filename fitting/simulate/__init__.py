"""Simulated sweeps whose truth is known, for tests, scoreboards and the demo.

The physics is a cell-by-cell two-diode circuit that shares no code with the fit. Everything is a pure
function of its arguments and of the random generator passed in.

    rng = np.random.default_rng(1)
    module = build_module(EXAMPLE_DATASHEET)        # two_diode=False gives an exact single diode
    aged = dataclasses.replace(module, rs=1.2 * module.rs)
    curve = sweep(aged, 900, 48, rng)               # W/m², °C of the cells
    truth = aged.rs_at(900, 48)                     # Rs follows light and heat; `steady()` stops that

    sweep(module, 900, 48, rng, tracer=TRACERS["capacitor"], series=20)
    sweep(module, 900, 48, rng, tracer=Tracer(points=60, spikes=0.02, power_window=0.5, sensors=True))
    sweep(module, 900, 48, rng, faults=Faults(added_rs=0.1, soiling=0.05, shunt_resistance=40))
    sweep(module, 900, 48, rng, faults=Faults(shade=(Shade(depth=0.5),)))       # a step
    sweep(module, 900, 48, rng, faults=Faults(lost_modules=1), series=20)
    sweep(module, 900, 48, rng, faults=Faults(pid=0.3, cracks=(Shade(0.2, substrings=2),)))
    sweep(dataclasses.replace(module, half_cut=True).worn(0.8), 900, 48, rng)

    sky = weather(times, seed=3)                    # POSIX seconds; a seed is one site's history
    for g, t, change in zip(sky.irradiance, sky.temperature, sky.light_change):
        sweep(module, g, t, rng, light_change=change)

A single-diode fit of a two-diode module finds an Rs a little off `rs_at`, but follows changes in it.
`fitting.simulate.demo` holds the demonstration plant.
"""

from fitting.simulate.faults import Faults, Shade
from fitting.simulate.module import EXAMPLE_DATASHEET, SimulatedModule, build_module
from fitting.simulate.sky import Site, Weather, weather
from fitting.simulate.tracer import TRACERS, Tracer, sweep

__all__ = [
    "EXAMPLE_DATASHEET",
    "TRACERS",
    "Faults",
    "Shade",
    "SimulatedModule",
    "Site",
    "Tracer",
    "Weather",
    "build_module",
    "sweep",
    "weather",
]
