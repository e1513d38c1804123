"""A hand-held tracer that visits each string once a year."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from fitting.simulate import TRACERS, Faults, SimulatedModule, Site, sweep, weather
from fitting.verdicts import Assessment, DaySummary, Rules, State, assess, compare_siblings
from validation.markdown import table
from validation.verdicts_world import (
    DATASHEETS,
    DAY,
    NEW_YEAR,
    Timed,
    calibrations,
    module_type,
    observe,
    specimen,
    summarise,
)

ORDER = 61
# The method was tuned on seeds below 3000.
SEEDS = range(3000, 3020)
STRINGS = 200
EACH_FAULT = 2
LENGTHS = (12, 20)
SITE = Site(latitude=37.0, tilt=32.0, sunshine=0.85)
# Each fault, and the finding that names it.
FAULTS = {
    "+50 % Rs": "series_resistance",
    "A lost module": "low_voltage",
    "A lost substring": "low_voltage",
    "A shunt that takes 6 % of the current": "shunt",
}


@dataclass
class Score:
    """By fault, or "healthy": the strings, those with the right finding, and those with a wrong one."""

    strings: Counter[str] = field(default_factory=Counter)
    right: Counter[str] = field(default_factory=Counter)
    wrong: Counter[str] = field(default_factory=Counter)
    # Faulty strings that lack their finding because their one sweep was refused for another reason.
    refused: int = 0
    covered: list[bool] = field(default_factory=list)

    def add(self, fault: str, verdict: Assessment) -> None:
        names = {finding.name for finding in verdict.findings}
        self.strings[fault] += 1
        self.right[fault] += FAULTS.get(fault) in names
        unjudged = verdict.last_day is None or verdict.stale
        self.refused += fault in FAULTS and FAULTS[fault] not in names and unjudged
        self.wrong[fault] += bool(names - {FAULTS.get(fault)})


def _faults(name: str, module: SimulatedModule) -> Faults:
    load = module.datasheet.vmp / module.datasheet.imp
    options = (
        Faults(added_rs=0.5 * module.rs_at(900, 45)),
        Faults(lost_modules=1),
        Faults(lost_substrings=1),
        Faults(shunt_resistance=load / 0.06),
    )
    return dict(zip(FAULTS, options, strict=True)).get(name, Faults())


def _visit(
    strings: list[SimulatedModule], faults: list[str], series: int, year: int, seed: int
) -> list[list[Timed]]:
    """One sweep of each string, two minutes apart, waiting for 750 W/m² of steady light."""
    rng = np.random.default_rng([seed, year, series])
    start = NEW_YEAR + DAY * (365 * year + int(rng.integers(90, 270)))
    times = start + np.arange(0, 40 * DAY, 120)
    sky = weather(times, seed, SITE)
    steady = np.flatnonzero((sky.irradiance > 750) & (np.abs(sky.light_change) < 0.002))
    tracer = replace(TRACERS["field"], spikes=0.005, sensors=seed % 2 == 0)
    day_errors = rng.normal(1, 0.012, 40)
    visit = []
    for string, fault, at in zip(strings, faults, steady, strict=False):
        error = day_errors[int((times[at] - start) // DAY)] * rng.normal(1, 0.01)
        curve = sweep(
            replace(string, rs=string.rs * error),
            sky.irradiance[at],
            sky.temperature[at] + rng.normal(0, 1.0),
            rng,
            tracer=tracer,
            faults=replace(_faults(fault, string), soiling=rng.uniform(0, 0.03)),
            light_change=sky.light_change[at],
            series=series,
        )
        visit.append([(float(times[at]), curve)])
    return visit


def score_campaign(seed: int, series: int, first: Score, second: Score) -> None:
    """Faults that are there on the first visit; and, in a plant that began healthy, on the second."""
    rng = np.random.default_rng([seed, series])
    sheet = DATASHEETS[seed // 2 % len(DATASHEETS)]
    nominal = module_type(sheet, rng)
    strings = [specimen(nominal, rng, spread=0.5) for _ in range(STRINGS)]
    faults = [*FAULTS] * EACH_FAULT
    faults = rng.permutation(faults + ["healthy"] * (STRINGS - len(faults))).tolist()

    for score, stories in ((first, [faults]), (second, [["healthy"] * STRINGS, faults])):
        visits = [_visit(strings, story, series, year, seed) for year, story in enumerate(stories)]
        histories: list[list[DaySummary]] = [
            summarise(observe([timed for visit in own for timed in visit], sheet, calibration), sheet)
            for calibration, *own in zip(calibrations(visits[0], sheet), *visits, strict=True)
        ]
        verdicts = compare_siblings([assess(days, sheet, Rules()) for days in histories])
        for fault, verdict in zip(faults, verdicts, strict=True):
            score.add(fault, verdict)
            if fault == "healthy" and verdict.state is not State.LEARNING:
                score.covered.append((verdict.delta_rs_low or 0) <= 0 <= (verdict.delta_rs_high or 0))


def section() -> str:
    scores = []
    for series in LENGTHS:
        scores += [Score(), Score()]
        for seed in SEEDS:
            score_campaign(seed, series, *scores[-2:])

    rows: list[list[object]] = [
        [f"{fault}: `{name}`", *(f"{score.right[fault]} of {score.strings[fault]}" for score in scores)]
        for fault, name in FAULTS.items()
    ]
    rows += [
        ["Missed because the one sweep was refused", *(score.refused for score in scores)],
        ["Faulty strings with a wrong finding", *(sum(s.wrong[fault] for fault in FAULTS) for s in scores)],
        [
            "Healthy strings with any finding",
            *(f"{100 * score.wrong['healthy'] / score.strings['healthy']:.2f} %" for score in scores),
        ],
        [
            "Intervals of one sweep against one that hold the truth",
            *(f"{100 * np.mean(score.covered):.1f} %" if score.covered else "" for score in scores),
        ],
    ]
    headings = [
        "",
        *(f"{length} modules, {visit} visit" for length in LENGTHS for visit in ("first", "second")),
    ]
    return f"""## Verdicts from a yearly visit

{len(SEEDS)} simulated campaigns of {STRINGS} two-diode strings for each length of string. Each string is
swept once a year, two minutes after the last, between April and September. Strings differ in make, by up
to 3 % in soiling, and by 1 K (a standard deviation) in temperature. Half the campaigns have sensors. The
seeds were not used for tuning.

{table(headings, rows)}

One substring of 20 modules is 1.7 % of the voltage, which is what 5 K of warming does. Among strings that
differ by 1 K, that is at the edge of what one sweep can show without accusing healthy ones. The interval of
one sweep against one is wider than these data need: a single sweep cannot show its own scatter, so a default
stands in. A string swept more than half an hour from its siblings has no voltage to be compared with.
"""
