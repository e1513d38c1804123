"""Inverters' own scans of five real plants, judged with no datasheet and no answers."""

import csv
import io
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import fitting
from fitting.calibration.specimen import full_sun
from fitting.records import Curve
from fitting.verdicts import Assessment, Observation, Rules, summarise_day
from fitting.verdicts.judging import Judgement
from fitting.verdicts.records import Result
from fitting.verdicts.resistance_verdict import assess_resistance
from fitting.verdicts.strings import StringHistory
from fitting.verdicts.visit.calendar import find_visits
from validation.datasets import DATA
from validation.markdown import table

ORDER = 63
TUNED_ON, HELD_OUT = "abcd", "e"
# The share of the power that a fault takes, and which of a scan's sound strings get it.
TAKEN, EVERY = 1 / 8, 6

Name = tuple[str, str]


class Scan(NamedTuple):
    time: datetime
    curve: Curve
    sound: bool


@cache
def plant(letter: str) -> dict[Name, list[Scan]]:
    """Return the scans of each input that ever had current, in order of inverter and input."""
    with (DATA / "scans" / f"plant_{letter}_sweeps.csv").open(encoding="utf-8") as listing:
        sound = {(row[0], row[1], row[2]): row[-1] == "True" for row in list(csv.reader(listing))[1:]}
    points = defaultdict(list)
    with zipfile.ZipFile(DATA / "scans" / f"plant_{letter}.zip") as archive:
        for name in archive.namelist():
            for *key, voltage, current in list(csv.reader(io.StringIO(archive.read(name).decode())))[1:]:
                points[tuple(key)].append((float(voltage), float(current)))
    live, scans = {key[:2] for key in sound}, defaultdict(list)
    for key in sorted(points, key=lambda key: (key[0], len(key[1]), key[1], key[2])):
        if key[:2] in live:
            time = datetime.fromisoformat(key[2]).replace(tzinfo=UTC)
            scans[key[:2]].append(Scan(time, Curve(*np.array(points[key]).T), sound.get(key, False)))
    return scans


def _days(scans: list[Scan]) -> dict[date, bytes]:
    first_weeks = [scan.curve for scan in scans if (scan.time - scans[0].time).days < 14]
    fits = fitting.fit_curves([scan.curve for scan in scans], None, calibration=full_sun(first_weeks))
    by_day = defaultdict(list)
    for scan, fit in zip(scans, fits, strict=True):
        by_day[scan.time.date()].append(Observation(scan.time.timestamp(), fit))
    return {day: summarise_day(day, seen, None).pack() for day, seen in by_day.items()}


def _judge(days: dict[Name, dict[date, bytes]], first: date, last: date) -> dict[Name, Assessment]:
    strings = []
    for (inverter, _), own in days.items():
        packed = [each for day, each in own.items() if day <= last]
        strings.append(
            StringHistory(packed, Rules(), assess_resistance(packed, None, Rules(), None), inverter)
        )
    return dict(zip(days, Judgement(strings, None, visit_from=first).assessments, strict=True))


def sound_rows(letter: str) -> Iterator[tuple[Name, date, Assessment]]:
    """Yield the row of each string at each visit, if its sweep is marked sound."""
    scans = plant(letter)
    days, swept = {name: _days(own) for name, own in scans.items()}, defaultdict(set)
    for number, own in enumerate(days.values()):
        for day in own:
            swept[day].add(number)
    for visit in find_visits(swept, {}):
        for name, verdict in _judge(days, visit[0], visit[-1]).items():
            during = [scan for scan in scans[name] if scan.time.date() in visit]
            time = verdict.power and verdict.power.sweep and verdict.power.sweep[0]
            shown = [scan for scan in during if scan.time.timestamp() == time] or during
            if shown and shown[-1].sound:
                yield name, visit[-1], verdict


def _with_resistor(curve: Curve) -> Curve:
    def power(ohms: float) -> float:
        return float(((curve.voltage - ohms * curve.current) * curve.current).max())

    ohms = brentq(lambda ohms: power(ohms) - (1 - TAKEN) * power(0), 0, 1000)
    voltage = curve.voltage - ohms * curve.current
    return replace(curve, voltage=voltage[voltage >= 0], current=curve.current[voltage >= 0])


FAULTS: dict[str, Callable[[Curve], Curve]] = {
    "A resistor": _with_resistor,
    "Lost voltage": lambda curve: replace(curve, voltage=(1 - TAKEN) * curve.voltage),
    "Lost current": lambda curve: replace(curve, current=(1 - TAKEN) * curve.current),
}


def damaged_rows(letter: str, fault: str, offsets: range = range(EVERY)) -> Iterator[tuple[Name, Assessment]]:
    """Damage every sixth sound string at the last scan that has some, and yield their rows."""
    last = max(scan.time.date() for own in plant(letter).values() for scan in own if scan.sound)
    scans = {name: [scan for scan in own if scan.time.date() <= last] for name, own in plant(letter).items()}
    scans = {name: own for name, own in scans.items() if own}
    sound = [name for name, own in scans.items() if own[-1].sound and own[-1].time.date() == last]
    days = {name: _days(own) for name, own in scans.items()}
    for offset in offsets:
        damaged = {
            name: _days(
                [*scans[name][:-1], scans[name][-1]._replace(curve=FAULTS[fault](scans[name][-1].curve))]
            )
            for name in sound[offset::EVERY]
        }
        verdicts = _judge(days | damaged, last, last)
        yield from ((name, verdicts[name]) for name in damaged)


def _row(label: str, counts: Counter[Result]) -> tuple[str, ...]:
    results = (Result.PASS, Result.UNSURE, Result.REPEAT, Result.FAIL)
    return label, f"{counts.total():,}", *(f"{100 * counts[each] / counts.total():.1f} %" for each in results)


def section() -> str:
    sound = [
        _row(
            f"{letter}{', held out' * (letter in HELD_OUT)}",
            Counter(row[-1].result for row in sound_rows(letter)),
        )
        for letter in TUNED_ON + HELD_OUT
    ]
    damaged = [
        _row(
            f"{fault}; {label}",
            Counter(v.result for letter in letters for _, v in damaged_rows(letter, fault)),
        )
        for label, letters in (("a to d", TUNED_ON), ("e", HELD_OUT))
        for fault in FAULTS
    ]
    results = ("Rows", "Pass", "Unsure", "Repeat", "Fail")
    return f"""## Inverters' scans of real plants

Five plants' own I-V scans (alwifhrz/iv-curve-analysis), with no datasheet, sensor or answer. A sweep counts
as sound if its scan was bright and it lies within about 2 % of that scan's medians. The limits were chosen on
plants a to d. Each visit's rows whose sweep is sound:

{table(("Plant", *results), sound)}

At each plant's last scan with sound strings, every sixth of them in turn loses an eighth of its power:

{table(("Simulated fault; plants", *results), damaged)}
"""
