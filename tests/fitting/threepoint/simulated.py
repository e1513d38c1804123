"""Sweeps and readings of one simulated module, with sensors."""

from dataclasses import replace
from functools import cache

import numpy as np

from fitting.simulate import EXAMPLE_DATASHEET, Faults, Tracer, build_module, sweep
from fitting.threepoint.model import train
from fitting.threepoint.readings import three_points

PANEL = build_module(EXAMPLE_DATASHEET)


def sweeps(count, seed=0, light=(750, 1050), heat=(35, 60), series=1, parallel=1, **faults):
    rng, found = np.random.default_rng(seed), []
    for _ in range(count):
        g, t = rng.uniform(*light), rng.uniform(*heat)
        curve = sweep(
            PANEL, g, t, rng, tracer=Tracer(80), faults=Faults(**faults), series=series, parallel=parallel
        )
        found.append(replace(curve, irradiance=g * rng.normal(1, 0.007), temperature=rng.normal(t, 0.5)))
    return found


def readings(count, seed=1, heat=(40, 55), **options):
    return [three_points(curve) for curve in sweeps(count, seed, (800, 1000), heat, **options)]


@cache
def model():
    return train(sweeps(70), EXAMPLE_DATASHEET)
