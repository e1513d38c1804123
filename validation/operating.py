"""Faults added to measured operating data, and what the untouched data raise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, partial

import numpy as np

from fitting.operating import (
    Days,
    Estimate,
    GroupObservation,
    Input,
    InputObservation,
    Readings,
    observe,
    summarise,
)
from validation.markdown import table
from validation.operating_data import measured, one_input, peak_ohms, proven, scaled, spliced, with_resistor

ORDER = 66
# The constants were chosen on the years before these.
SCORED_YEARS = range(2012, 2017)
LAST_DAY = date(2016, 12, 31)
ROOF = [Input("INV1"), Input("INV1"), Input("INV2")]
RDTOOLS_RATES = {"florida": -0.0078, "nevada": 0.0015}


@dataclass(frozen=True, slots=True)
class Trial:
    """A fault of one of the roof's strings, which has `days` to be proven as `name`."""

    title: str
    name: str
    add: Callable[[Readings, int], Readings]
    days: int
    alone: bool = False
    resistor: float = 0.0
    months: range = range(1, 13)


def _resistor(share: float, days: int, *, alone: bool = False) -> Trial:
    return Trial(
        f"Resistor of {100 * share:.0f} %",
        "resistance",
        partial(with_resistor, share=share),
        days,
        alone,
        share,
    )


TRIALS = (
    _resistor(0.03, 91),
    _resistor(0.06, 45),
    _resistor(0.08, 152, alone=True),
    Trial("Two substrings of 30 lost", "voltage", partial(scaled, voltage=28 / 30), 45),
    Trial("Two substrings of 30 lost", "voltage", partial(scaled, voltage=28 / 30), 152, alone=True),
    Trial(
        "Current 10 % down, May to August", "current", partial(scaled, current=0.9), 21, months=range(5, 9)
    ),
)


@cache
def _roof(alone: int | None) -> Days:
    return summarise(measured("roof") if alone is None else one_input(measured("roof"), alone))


def _starts(months: range = range(1, 13)) -> list[date]:
    return [date(year, month, 1) for year in SCORED_YEARS for month in months]


def outcomes(trial: Trial, index: int) -> Iterator[tuple[InputObservation, bool]]:
    """Yield the faulty string for each start, after a sound year, and whether anything else was proven."""
    faulty = trial.add(measured("roof"), index)
    days = summarise(one_input(faulty, index) if trial.alone else faulty)
    for start in _starts(trial.months):
        if (last := start + timedelta(trial.days)) <= LAST_DAY:
            history = spliced(
                _roof(index if trial.alone else None), days, start - timedelta(365), start, last
            )
            inputs = list(observe(history, None if trial.alone else ROOF).inputs)
            seen = inputs.pop(0 if trial.alone else index)
            yield seen, bool(proven(seen) - {trial.name}) or any(map(proven, inputs))


def _trial_row(trial: Trial) -> list[object]:
    found, sized, wrong = [], [], 0
    for index in range(len(ROOF)):
        ohms = trial.resistor * peak_ohms(measured("roof"), index)
        for seen, other in outcomes(trial, index):
            found.append(trial.name in proven(seen))
            wrong += other
            if ohms:
                sized.append(seen.delta_rs is not None and abs(seen.delta_rs.value / ohms - 1) < 0.25)
    title = trial.title + (", alone" if trial.alone else "")
    within = f"{100 * np.mean(sized):.0f} %" if sized else ""
    return [title, trial.days, len(found), f"{100 * np.mean(found):.0f} %", within, wrong]


def dead_found(index: int) -> list[bool]:
    """Say for each start whether a dead string is called dead on the second sunny day."""
    sunny = observe(_roof(None), ROOF).sunny
    days = summarise(scaled(measured("roof"), index, current=0))
    found = []
    for start in _starts():
        second = sunny[sunny >= np.datetime64(start)][1].item()
        history = spliced(_roof(None), days, start - timedelta(365), start, second)
        found.append(observe(history, ROOF).inputs[index].dead_since is not None)
    return found


def alerts(
    days: Days, inputs: list[Input] | None, first: date, every: int = 7
) -> list[tuple[date, set[str]]]:
    """Look at the days as they come, from `first` on, and list each fault as it becomes proven."""
    raised, past = [], None
    standing: list[set[str]] = [set() for _ in days.summary]
    for today in np.arange(first, days.day[-1], every, dtype="M8[D]").tolist():
        group = observe(days, inputs, as_of=today, past=past)
        now, past = [proven(each) for each in group.inputs], group.past
        raised += [(today, new - old) for new, old in zip(now, standing, strict=True) if new - old]
        standing = now
    return raised


@cache
def whole(name: str) -> GroupObservation:
    return observe(summarise(measured(name)))


def maryland_share_found() -> float:
    """Add a 5 % resistor from July, and give its ΔRs less the untouched run's, over the truth."""
    readings = measured("maryland")
    faulty = summarise(with_resistor(readings, 0, 0.05))
    days = spliced(summarise(readings), faulty, date(2017, 1, 1), date(2017, 7, 1), date(2017, 12, 31))
    touched, untouched = observe(days).inputs[0].delta_rs, whole("maryland").inputs[0].delta_rs
    assert touched and untouched
    return (touched.value - untouched.value) / (0.05 * peak_ohms(readings, 0))


def _percent(estimate: Estimate | None) -> str:
    assert estimate
    return f"{100 * estimate.value:+.2f} % ({100 * estimate.low:+.2f} to {100 * estimate.high:+.2f})"


def _listed(raised: list[tuple[date, set[str]]]) -> str:
    return "; ".join(f"{' and '.join(sorted(names))} on {day}" for day, names in raised) or "none"


def section() -> str:
    dead = [found for index in range(len(ROOF)) for found in dead_found(index)]
    rows = [*map(_trial_row, TRIALS), ["Dead", "2 sunny", len(dead), f"{100 * np.mean(dead):.0f} %", "", ""]]
    first = date(SCORED_YEARS[0], 1, 1)
    alone = [each for index in range(len(ROOF)) for each in alerts(_roof(index), None, first)]
    lost = whole("florida").inputs[0].voltage_loss
    assert lost
    others = [
        ["Roof, 15 string-years: faults raised", _listed(alerts(_roof(None), ROOF, first))],
        ["The same, each string alone", _listed(alone)],
        *(
            [
                f"{name.title()}: yearly rate (RdTools: {100 * rate:+.2f} %)",
                _percent(whole(name).inputs[0].power_rate),
            ]
            for name, rate in RDTOOLS_RATES.items()
        ),
        ["Florida: lost voltage", f"{100 * lost.value:.0f} % since {lost.since}"],
        [
            "Nevada, 9 years: faults raised",
            _listed(alerts(summarise(measured("nevada")), None, date(2011, 9, 1))),
        ],
        [
            "Six days with snow: faults raised",
            _listed(alerts(summarise(measured("snow")), None, date(2022, 1, 5), 1)),
        ],
        [
            "Maryland: ΔRs of a 5 % resistor, less the untouched",
            f"{100 * maryland_share_found():.0f} % of it",
        ],
    ]
    return f"""## Operating data

Faults were added by calculation to each of three measured strings without sensors (Markus Allwang's roof),
at every month from 2012 to 2016, after one sound year. The constants come from earlier years and from
Florida, but for the three weeks that a change must last without a thermometer: that was set after false
alarms in these years. No physical fault has been tested.

{table(["Fault", "Days allowed", "Starts", "Proven", "ΔRs within 25 %", "Another fault proven"], rows)}

Untouched data were looked at weekly. The other plants are NREL's, NIST's and pvanalytics'.

{table(["Check", "Result"], others)}
"""
