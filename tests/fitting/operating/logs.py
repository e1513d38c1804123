"""Simulated plants for the tests of operating data."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from fitting.operating import Readings, summarise
from fitting.simulate.operating import String, operate

FIRST = date(2021, 3, 1)
SOUND = String()


def day(number):
    return FIRST + timedelta(number)


def log(strings, days, *, sensors=False, minutes=30, **options):
    found = operate(strings, FIRST, days, np.random.default_rng(1), minutes=minutes, **options)
    readings = Readings(found.time, found.voltage, found.current)
    if sensors:
        return replace(readings, irradiance=found.irradiance, module_temperature=found.module_temperature)
    return readings


def with_faults(*faults, days, siblings=3, **options):
    """Summarise a plant whose first string has the faults."""
    return summarise(log([String(faults=faults), *[SOUND] * siblings], days, **options))


def between(readings, first, last=10_000):
    return (readings.time >= np.datetime64(day(first))) & (readings.time < np.datetime64(day(last)))
