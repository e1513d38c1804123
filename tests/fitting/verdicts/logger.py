"""Simulated sweeps taken through the real fit and screening to daily summaries."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from fitting import calibrate
from fitting.simulate import EXAMPLE_DATASHEET, Faults, Tracer, build_module, sweep
from fitting.verdicts import Rules, assess
from validation.verdicts_world import DAY, NEW_YEAR, day_of, observe, summarise

SHEET = EXAMPLE_DATASHEET
MODULE = build_module(SHEET)
RS = MODULE.rs_at(900, 45)
CALIBRATION = calibrate([sweep(MODULE, 900, 45, np.random.default_rng(n)) for n in range(12)], SHEET)
SENSORS = Tracer(sensors=True)
HEALTHY = Faults()


def date_of(day):
    return day_of(NEW_YEAR) + timedelta(days=day)


def swept(days, *, module=MODULE, hours=(10, 12, 14), warmth=45, light=900, seed=0, delay=0, **options):
    """The weather depends on the day and the hour alone, so that siblings share it."""
    sweeps = []
    for day in days:
        rng = np.random.default_rng([seed, day])
        today = replace(module, rs=module.rs * rng.normal(1, 0.008))
        for hour in hours:
            sky = np.random.default_rng([day, round(60 * hour)])
            irradiance, temperature = light * sky.uniform(0.9, 1.15), warmth + sky.uniform(-8, 8)
            time = NEW_YEAR + day * DAY + 3600 * hour + delay
            sweeps.append((time, sweep(today, irradiance, temperature, rng, **options)))
    return sweeps


def observed(sweeps, sheet=SHEET):
    return observe(sweeps, sheet, CALIBRATION if sheet else None)


def logged(days, *, sheet=SHEET, **options):
    return summarise(observed(swept(days, **options), sheet), sheet)


def aged(days, share, **options):
    return logged(days, faults=Faults(added_rs=share * RS), **options)


def verdict(days, sheet=SHEET, prior=None, **rules):
    return assess(days, sheet, Rules(**rules), prior)


def names(assessment):
    return [finding.name for finding in assessment.findings]


def holds(assessment, truth):
    return assessment.delta_rs_low < truth < assessment.delta_rs_high


def width(assessment):
    return assessment.delta_rs_high - assessment.delta_rs_low


FORTNIGHT, WEEK = range(14), range(30, 37)
BASELINE = logged(FORTNIGHT)
