"""Site visits: how often a string that has lost power passes, and how often a sound one fails."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

import fitting
from fitting.records import Curve
from fitting.simulate import TRACERS, Faults, Shade, Site, Tracer, build_module, sweep, weather
from fitting.simulate.visit import SimulatedString, sound_string, sweep_strings
from fitting.verdicts import Assessment, Observation, Rules, summarise_day
from fitting.verdicts.judging import Judgement
from fitting.verdicts.records import Result
from fitting.verdicts.resistance_verdict import assess_resistance
from fitting.verdicts.strings import StringHistory
from validation.markdown import table
from validation.verdicts_world import DATASHEETS

ORDER = 64
# The rule was tuned on seeds below 7000.
SEEDS = range(7000, 7040)
FAULTY_SHARE, LARGE_LOSS, COMBINER = 0.15, 0.08, 12
QUESTIONED = "questioned"
SETUPS = {"sensors": "With sensors", "times": "No sensors", "dates": "No sensors, no time of day"}
SKIES = STEADY, DRIFTING, PASSING, CLEAR, BROKEN = (
    "Steady",
    "Drifting",
    "Passing cloud",
    "The sun's path",
    "Broken cloud",
)
SUNSHINE = {CLEAR: 1.0, BROKEN: 0.6}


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


def _swept(
    strings: list[SimulatedString],
    times: list[datetime],
    sky: str,
    tracer: Tracer,
    seed: int,
    rng: np.random.Generator,
) -> list[Curve]:
    if sky in SUNSHINE:
        return sweep_strings(strings, times, Site(sunshine=SUNSHINE[sky]), tracer, seed, rng)
    hours = np.array([(each - min(times)).total_seconds() / 3600 for each in times])
    light = rng.uniform(750, 950) * (1 + (sky != STEADY) * rng.uniform(-0.08, 0.08) * hours / hours.max())
    heat = 22 + 0.03 * light + rng.normal(0, 1.0, len(hours))
    clouded = rng.choice(len(hours), rng.integers(1, len(hours) // 10 + 1) * (sky == PASSING), replace=False)
    light[clouded] *= rng.uniform(0.3, 0.95, len(clouded))
    return [
        sweep(
            each.module,
            g * rng.normal(1, 0.004),
            t,
            rng,
            tracer=tracer,
            faults=each.faults,
            series=each.series,
        )
        for each, g, t in zip(strings, light, heat, strict=True)
    ]


def visit(seed: int, setup: str, sky: str, dirty_combiner: bool = False) -> list[tuple[float, Assessment]]:
    """Simulate a first visit. Returns each string's true loss and its assessment."""
    rng = np.random.default_rng(seed)
    sheet, series = DATASHEETS[seed % len(DATASHEETS)], int(rng.integers(10, 29))
    nominal = build_module(sheet)
    strings = [sound_string(nominal, series, rng) for _ in range(rng.integers(12 + 12 * dirty_combiner, 81))]
    strings = [replace(s, faults=_fault(s, rng)) if rng.random() < FAULTY_SHARE else s for s in strings]
    combiner = np.arange(len(strings)) // COMBINER
    if dirty_combiner:
        dirty, dirt = rng.integers(len(strings) // COMBINER), Faults(soiling=rng.uniform(0.09, 0.15))
        strings = [
            replace(s, faults=dirt if at == dirty else Faults())
            for at, s in zip(combiner, strings, strict=True)
        ]
    tracer = replace(TRACERS[("field", "field", "logger")[seed % 3]], sensors=setup == "sensors")
    times = _times(len(strings), Site(sunshine=SUNSHINE.get(sky, 1.0)), seed, rng)
    # The crew takes the combiners in any order, and the strings of each by their numbers.
    times = [
        times[turn] for turn in np.argsort(np.argsort(rng.random(len(strings))[combiner], kind="stable"))
    ]
    curves = _swept(strings, times, sky, tracer, seed, rng)
    if tracer.sensors:
        gain, offset = rng.normal(1, 0.015), rng.normal(-1, 1.5)
        curves = [
            replace(c, irradiance=c.irradiance * gain, temperature=c.temperature + offset) for c in curves
        ]
    day, histories = times[0].date(), []
    noon = datetime.combine(day, time(12), UTC)
    for at, moment, curve, fit in zip(
        combiner, times, curves, fitting.fit_curves(curves, sheet), strict=True
    ):
        when = (noon if setup == "dates" else moment).timestamp()
        seen = Observation(
            when, fit, series, 1, 0.0, curve.irradiance, curve.temperature, 0.0, setup == "dates"
        )
        days = [summarise_day(day, [seen], sheet).pack()]
        histories.append(StringHistory(days, Rules(), assess_resistance(days, sheet, Rules(), None), str(at)))
    losses = (0.0 if each.faults == Faults() else each.true_loss for each in strings)
    return list(zip(losses, Judgement(histories, sheet).assessments, strict=True))


def tally(
    seeds: range, setup: str, sky: str, dirty_combiner: bool = False
) -> tuple[Counter[str], Counter[str]]:
    """Count the results of the strings that lost much, and of the sound ones."""
    lost: Counter[str] = Counter()
    sound: Counter[str] = Counter()
    for seed in seeds:
        for loss, verdict in visit(seed, setup, sky, dirty_combiner):
            asked = verdict.result is Result.PASS and verdict.power and verdict.power.group_shortfall
            lost[QUESTIONED if asked else verdict.result] += loss >= LARGE_LOSS
            sound[verdict.result] += loss == 0
    return lost, sound


def _share(counts: Counter[str], *results: str) -> str:
    return f"{100 * sum(counts[result] for result in results) / counts.total():.1f} %"


def section() -> str:
    rows = []
    for setup, name in SETUPS.items():
        for sky in SKIES:
            lost, sound = tally(SEEDS, setup, sky)
            of_sound = (f"{sound.total():,}", _share(sound, Result.PASS), sound[Result.FAIL])
            rows.append((name, sky, *of_sound, lost.total(), _share(lost, Result.FAIL), lost[Result.PASS]))
    shared = []
    for setup, name in SETUPS.items():
        lost = tally(SEEDS[:20], setup, DRIFTING, dirty_combiner=True)[0]
        shared.append((name, *(_share(lost, each) for each in (Result.FAIL, QUESTIONED, Result.PASS))))
    headings = (
        "Set-up",
        "Sky",
        "Sound",
        "Pass",
        "Get attention",
        "Lost 8 % or more",
        "Fail",
        "Pass unquestioned",
    )
    return f"""## Results of a site visit

{len(SEEDS)} simulated first visits for each row, on seeds that nothing was tuned on, with the default limits.
A plant has 12 to 80 strings of 10 to 28 modules, each swept once, one to four minutes apart.
{100 * FAULTY_SHARE:.0f} % of them have a fault: added resistance, dirt, lost modules or substrings, shade,
cracks, a shunt or PID. Sensors have an error of 2 % and 1.5 K in each reading, and about as much again in
their calibration. A drifting sky changes by up to 8 %, passing cloud meets up to a tenth of the sweeps, and
broken cloud up to half.

{table(headings, rows)}

In 20 more visits under a drifting sky, all {COMBINER} strings of one combiner have lost 9 to 15 % to dirt:

{table(("Set-up", "Fail", "Their group is questioned", "Pass unquestioned"), shared)}
"""
