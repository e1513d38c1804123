"""Verdicts on measured sweeps."""

from dataclasses import replace
from datetime import UTC, date
from functools import cache

import numpy as np

from fitting.verdicts import Assessment, Rules, State, assess, compare_siblings
from pvportal.readers import RawSweep, read, sources_from_paths
from validation.datasets import curves, data_path, datasheet, with_resistor, without_sensors
from validation.markdown import table
from validation.verdicts_world import (
    DAY,
    NEW_YEAR,
    Timed,
    calibrations,
    day_of,
    first_days,
    observe,
    summarise,
)

ORDER = 62
RESISTOR, RESISTOR_FROM = 0.1, date(2019, 4, 1)
PAIRS = 2000


@cache
def _sdle() -> list[Timed]:
    """The files hold local time, which is taken for UTC so that days end at midnight."""
    items = read(sources_from_paths([data_path("sdle/sweeps.zip")]))
    times = [item.time.replace(tzinfo=UTC) for item in items if isinstance(item, RawSweep) and item.time]
    timed = [(time.timestamp(), curve) for time, curve in zip(times, curves("sdle/sweeps.zip"), strict=True)]
    return sorted(timed, key=lambda sweep: sweep[0])


def sdle_verdicts(added: float = 0.0, known_type: bool = True, sensors: bool = True) -> list[Assessment]:
    """The verdict as it stood at the end of each day."""
    sheet = datasheet("sdle/datasheet.json") if known_type else None
    sweeps = [
        (
            time,
            with_resistor(
                curve if sensors else without_sensors(curve), added * (day_of(time) >= RESISTOR_FROM)
            ),
        )
        for time, curve in _sdle()
    ]
    calibration = calibrations([first_days(sweeps)], sheet)[0] if sheet else None
    days = summarise(observe(sweeps, sheet, calibration), sheet)
    return [assess(days[: count + 1], sheet, Rules()) for count in range(len(days))]


def sdle_as_siblings(count: int = 4) -> list[Assessment]:
    """The sweeps dealt out in turn to make siblings, which differ only by ten minutes of real weather."""
    sheet = datasheet("sdle/datasheet.json")
    observations = observe(_sdle(), sheet, calibrations([first_days(_sdle())], sheet)[0])
    histories = [summarise(observations[turn::count], sheet) for turn in range(count)]
    return [
        verdict
        for today in sorted({day.day for day in histories[0]})
        for verdict in compare_siblings(
            [assess([day for day in days if day.day <= today], sheet, Rules()) for days in histories]
        )
    ]


def sandia_pairs(pairs: int = PAIRS) -> list[Assessment]:
    """Random pairs of the usable sweeps, as two visits a year apart."""
    sheet = datasheet("sandia/datasheet.json")
    sweeps = [(NEW_YEAR, without_sensors(curve)) for curve in curves("sandia/sweeps.zip")]
    seen = [one for one in observe(sweeps, sheet, calibrations([sweeps[::20]], sheet)[0]) if one.fit.accepted]
    chosen = np.random.default_rng(1000).integers(len(seen), size=(pairs, 2))
    visits = ([seen[first], replace(seen[second], time=NEW_YEAR + 365 * DAY)] for first, second in chosen)
    return [assess(summarise(visit, sheet), sheet, Rules()) for visit in visits]


def _row(label: str, verdicts: list[Assessment]) -> list[str]:
    last = verdicts[-1]
    states = dict.fromkeys(
        f"`{verdict.state}`" for verdict in verdicts if verdict.state is not State.LEARNING
    )
    names = sorted({f"`{finding.name}`" for verdict in verdicts for finding in verdict.findings})
    change = f"{last.delta_rs:.4f} ({last.delta_rs_low:.4f} to {last.delta_rs_high:.4f})"
    return [label, " → ".join(states), change, ", ".join(names) or "none"]


def section() -> str:
    rows = [
        _row("As measured", sdle_verdicts()),
        _row(f"{RESISTOR} Ω added from 1 April", sdle_verdicts(RESISTOR)),
        _row("As measured, without datasheet or sensors", sdle_verdicts(0.0, False, False)),
        _row("The same with the resistor", sdle_verdicts(RESISTOR, False, False)),
    ]
    siblings, pairs = sdle_as_siblings(), sandia_pairs()
    held = sum((pair.delta_rs_low or 0) <= 0 <= (pair.delta_rs_high or 0) for pair in pairs)
    flagged = sum(pair.state is not State.OK or bool(pair.findings) for pair in pairs)
    return f"""## Verdicts on measured sweeps

One module over two months (SDLE Research Center, Case Western Reserve University), judged anew at the end
of each day. It really drifts, and its irradiance sensor is unreliable.

{table(["Sweeps", "States", "Last ΔRs in Ω (95 % interval)", "Findings on any day"], rows)}

With those sweeps dealt out in turn to four make-believe siblings, which then differ only by real weather,
{sum(bool(verdict.findings) for verdict in siblings)} of {len(siblings)} daily verdicts have a finding.

Of {len(pairs):,} random pairs of one module's sweeps (Sandia National Laboratories), each judged as one sweep
against one without sensors, {flagged} are flagged or have a finding, and {held:,} of the intervals hold zero.
"""
