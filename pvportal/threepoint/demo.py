"""Simulated three-point readings for a few modules of the demo."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

import numpy as np

from fitting.simulate.demo import DemoModule, Story
from fitting.threepoint.readings import three_points
from pvportal.demo import HEADING, first_of_each_story

_STORIES = (Story.HEALTHY, Story.SLOW_TO_AGEING, Story.SUDDEN_FAILURE, Story.SHUNTED)


def files(modules: Iterable[DemoModule], last_day: date) -> dict[str, bytes]:
    """A file for the first module of each of a few stories, up to `last_day`."""
    return {
        f"simulated-{module.name}-three-points.csv": "".join([HEADING, *_lines(module, last_day)]).encode()
        for module in first_of_each_story(modules, _STORIES)
    }


def _lines(module: DemoModule, last_day: date) -> Iterator[str]:
    """Yield CSV lines of three readings round the peak of each sweep, as a tracker would take them."""
    rng = np.random.default_rng(list(module.name.encode()))
    for time, curve in module.sweeps:
        if time.date() > last_day or curve.irradiance is None or curve.temperature is None:
            continue
        indexes = np.flatnonzero(np.isin(curve.voltage, three_points(curve).voltage))
        for step in (-1, 0, 1):
            moment = time + timedelta(minutes=2 + step)
            sensed = f"{curve.irradiance * rng.normal(1, 0.003):.1f},{rng.normal(curve.temperature, 0.2):.1f}"
            for volts, amperes in zip(
                curve.voltage[indexes + step], curve.current[indexes + step], strict=True
            ):
                yield f"{module.name},{moment:%Y-%m-%dT%H:%M:%SZ},{volts:.3f},{amperes:.4f},{sensed}\n"
