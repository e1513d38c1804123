"""Simulated three-point readings for a few modules of the demo."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

import numpy as np

from fitting.simulate.demo import DemoModule, Story
from fitting.threepoint.readings import three_points

_STORIES = (Story.HEALTHY, Story.SLOW_TO_AGEING, Story.SUDDEN_FAILURE, Story.SHUNTED)
_HEADING = "module,timestamp,voltage_v,current_a,irradiance_w_m2,temperature_c\n"


def files(modules: Iterable[DemoModule], last_day: date) -> dict[str, bytes]:
    """A file for the first module of each of a few stories, up to `last_day`."""
    chosen: dict[Story, DemoModule] = {}
    for module in modules:
        if module.story in _STORIES:
            chosen.setdefault(module.story, module)
    return {
        f"simulated-{module.name}-three-points.csv": "".join([_HEADING, *_lines(module, last_day)]).encode()
        for module in chosen.values()
    }


def _lines(module: DemoModule, last_day: date) -> Iterator[str]:
    """A tracker steps to and fro round the peak of each sweep's curve, so both tell the same story."""
    rng = np.random.default_rng(list(module.name.encode()))
    for time, curve in module.sweeps:
        if time.date() > last_day or curve.irradiance is None or curve.temperature is None:
            continue
        places = np.flatnonzero(np.isin(curve.voltage, three_points(curve).voltage))
        for step in (-1, 0, 1):
            moment = time + timedelta(minutes=2 + step)
            sensed = f"{curve.irradiance * rng.normal(1, 0.003):.1f},{rng.normal(curve.temperature, 0.2):.1f}"
            for volts, amperes in zip(
                curve.voltage[places + step], curve.current[places + step], strict=True
            ):
                yield f"{module.name},{moment:%Y-%m-%dT%H:%M:%SZ},{volts:.3f},{amperes:.4f},{sensed}\n"
