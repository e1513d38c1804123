"""Site visits: how often a string that has lost power passes, and how often a sound one fails."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
from fitting.verdicts.visit.records import Limits, Outcome, Result, Swept
from fitting.verdicts.visit.rule import judge_visit

import fitting
from fitting.simulate import TRACERS, Faults, Shade, Site, build_module, weather
from fitting.simulate.visit import SimulatedString, sound_string, sweep_strings
from fitting.verdicts import Observation, Rules, assess, summarise_day
from validation.markdown import table
from validation.verdicts_world import DATASHEETS

ORDER = 64
# The rule was tuned on seeds below 1000.
SEEDS = range(5000, 5060)
FAULTY_SHARE, LARGE_LOSS, COMBINER = 0.15, 0.08, 12
NOT_PASSED = (Result.FAIL, Result.UNSURE, Result.REPEAT)
SETUPS = {"sensors": "With sensors", "times": "No sensors", "dates": "No sensors, no time of day"}
SKIES = {"Clear": 0.97, "Broken cloud": 0.6}


def _fault(string: SimulatedString, rng: np.random.Generator) -> Faults:
    sheet, series = string.module.datasheet, string.series
    load = sheet.vmp / sheet.imp
    weak = Shade(rng.uniform(0.25, 0.9), int(rng.integers(1, 12)), int(rng.integers(3, series)))
    kinds = (
        Faults(added_rs=rng.uniform(0.05, 0.3) * load),
        Faults(soiling=rng.uniform(0.05, 0.25)),
        Faults(lost_modules=int(rng.integers(1, 4))),
        Faults(lost_substrings=int(rng.integers(2, series // 2 + 3))),
        Faults(shade=(weak,)),
        Faults(cracks=(replace(weak, depth=rng.uniform(0.15, 0.4)),)),
        Faults(shunt_resistance=load / rng.uniform(0.05, 0.25)),
        Faults(pid=rng.uniform(0.2, 0.7)),
    )
    return kinds[rng.integers(len(kinds))]


def _times(count: int, site: Site, seed: int, rng: np.random.Generator) -> list[datetime]:
    """The crew stays at home unless at least half of the sweeps would be in the sun."""
    minutes = rng.uniform(1, 4, count).cumsum()
    while True:
        day = date(2025, 3, 15) + timedelta(days=int(rng.integers(200)))
        start = datetime.combine(day, time(12), UTC) + timedelta(
            minutes=rng.uniform(-60, 60) - minutes[-1] / 2
        )
        if np.median(weather(start.timestamp() + 60 * minutes, seed, site).irradiance) > 650:
            return [start + timedelta(minutes=minute) for minute in minutes.tolist()]


def visit(
    seed: int, setup: str, sunshine: float, dirty_combiner: bool = False
) -> list[tuple[SimulatedString, float, Outcome]]:
    """A first visit: each string with its true loss and its outcome."""
    rng, site = np.random.default_rng(seed), Site(sunshine=sunshine)
    sheet, series = DATASHEETS[seed % len(DATASHEETS)], int(rng.integers(10, 29))
    nominal = build_module(sheet)
    strings = [sound_string(nominal, series, rng) for _ in range(rng.integers(12, 81))]
    strings = [replace(s, faults=_fault(s, rng)) if rng.random() < FAULTY_SHARE else s for s in strings]
    if dirty_combiner:
        first, dirt = (
            COMBINER * rng.integers(len(strings) // COMBINER),
            Faults(soiling=rng.uniform(0.09, 0.15)),
        )
        strings = [
            replace(s, faults=dirt if 0 <= at - first < COMBINER else Faults())
            for at, s in enumerate(strings)
        ]
    tracer = replace(TRACERS[("field", "field", "logger")[seed % 3]], sensors=setup == "sensors")
    times = _times(len(strings), site, seed, rng)
    # The crew takes the combiners in any order, and the strings of each by their numbers.
    turns = np.argsort(
        np.argsort(rng.random(len(strings))[np.arange(len(strings)) // COMBINER], kind="stable")
    )
    times = [times[turn] for turn in turns]
    curves = sweep_strings(strings, times, site, tracer, seed, rng)
    if tracer.sensors:
        gain, offset = rng.normal(1, 0.015), rng.normal(-1, 1.5)
        curves = [
            replace(c, irradiance=c.irradiance * gain, temperature=c.temperature + offset) for c in curves
        ]
    day, swept = times[0].date(), []
    noon = datetime.combine(day, time(12), UTC)
    for moment, curve, fit in zip(times, curves, fitting.fit_curves(curves, sheet), strict=True):
        when = (noon if setup == "dates" else moment).timestamp()
        seen = Observation(
            when, fit, series, 1, 0.0, curve.irradiance, curve.temperature, 0.0, setup == "dates"
        )
        swept.append(Swept(assess([summarise_day(day, [seen], sheet)], sheet, Rules()), fit))
    outcomes = judge_visit(swept, Limits(), day)
    return [
        (s, 0.0 if s.faults == Faults() else s.true_loss, o) for s, o in zip(strings, outcomes, strict=True)
    ]


def tally(
    seeds: range, setup: str, sunshine: float, dirty_combiner: bool = False
) -> tuple[Counter[Result], Counter[Result]]:
    """The results of the strings that lost much, and of the sound ones."""
    strings = [each for seed in seeds for each in visit(seed, setup, sunshine, dirty_combiner)]
    return (
        Counter(outcome.result for _, loss, outcome in strings if loss >= LARGE_LOSS),
        Counter(outcome.result for _, loss, outcome in strings if loss == 0),
    )


def _share(counts: Counter[Result], *results: Result, decimals: int = 1) -> str:
    return f"{100 * sum(counts[result] for result in results) / counts.total():.{decimals}f} %"


def section() -> str:
    rows = []
    for setup, name in SETUPS.items():
        for sky, sunshine in SKIES.items():
            lost, sound = tally(SEEDS, setup, sunshine)
            caught = _share(lost, *NOT_PASSED)
            others = (_share(sound, result) for result in (Result.UNSURE, Result.REPEAT))
            figures = (f"{sound.total():,}", _share(sound, Result.FAIL, decimals=2), *others)
            rows.append((name, sky, lost.total(), caught, _share(lost, Result.FAIL), *figures))
    shared = [
        (name, _share(tally(SEEDS[:20], setup, SKIES["Clear"], True)[0], *NOT_PASSED))
        for setup, name in SETUPS.items()
    ]
    headings = (
        "Set-up",
        "Sky",
        "Lost 8 % or more",
        "Do not pass",
        "Fail",
        "Sound",
        "Fail",
        "Unsure",
        "Repeat",
    )
    return f"""## Results of a site visit

{len(SEEDS)} simulated first visits for each row, on seeds that the rule was not tuned on, with the default
limits and no commissioning date. A plant has 12 to 80 strings of 10 to 28 modules, each swept once, one to
four minutes apart. {100 * FAULTY_SHARE:.0f} % of the strings have a fault: added resistance, dirt, lost
modules or substrings, shade, cracks, a shunt or PID. Sensors have an error of 2 % and 1.5 K in each reading,
and about as much again in their calibration. The crew goes only when at least half of the sweeps are in the
sun.

{table(headings, rows)}

A loss that neighbours share is harder. In 20 more visits under a clear sky, all {COMBINER} strings of one
combiner have lost 9 to 15 % to dirt. Without a sensor that shows only as a dip between the combiners swept
before and after it, and the report lists it under "Not checked".

{table(("Set-up", "Of the dirty combiner, do not pass"), shared)}
"""
