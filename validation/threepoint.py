"""Three-point diagnosis: faults added to measured sweeps, and false alarms on simulated modules."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from fitting import Curve
from fitting.records import Array
from fitting.simulate import EXAMPLE_DATASHEET, Faults, Tracer, build_module, sweep, weather
from fitting.simulate.sky import DAY
from fitting.threepoint.direct import Column
from fitting.threepoint.healthy import CannotTrain
from fitting.threepoint.model import TRIAL_RISE, Model, estimate_changes, train
from fitting.threepoint.readings import Readings, three_points, with_resistor
from fitting.threepoint.verdict import FEWEST_DAYS, diagnose, finding_from_readings
from fitting.verdicts.records import Rules, State
from validation.datasets import datasheet
from validation.markdown import table
from validation.sandia import TYPE, bright

ORDER = 70
STRETCHES, GROUP = 10, 20
MODULES, BASELINE_DAYS, LATER_DAYS = 100, 14, 60
HOURS = np.linspace(10, 14, 12)
Fault = Callable[[Curve, float], Curve]


def _dimmed(curve: Curve, rs: float) -> Curve:
    lost = 0.07 * curve.current.max()
    return replace(curve, voltage=curve.voltage + lost * rs, current=curve.current - lost)


def _shunted(curve: Curve, rs: float) -> Curve:
    lost = (curve.voltage + curve.current * rs) / 25
    return replace(curve, voltage=curve.voltage + lost * rs, current=curve.current - lost)


def _sharper(curve: Curve, rs: float) -> Curve:
    return replace(curve, voltage=0.95 * curve.voltage - 0.05 * curve.current * rs)


# Each with the right cause, and the change to a sweep of a module with that Rs.
FAULTS: dict[str, tuple[str | None, Fault]] = {
    "Healthy": (None, lambda curve, rs: curve),
    "Resistor of 70 % of Rs": ("rs", lambda curve, rs: with_resistor(curve, TRIAL_RISE * rs)),
    "Photocurrent −7 %": ("current", _dimmed),
    "Voltage −1 V (saturation current)": ("voltage", lambda c, rs: replace(c, voltage=c.voltage - 1)),
    "Voltage −5 % (ideality factor)": ("voltage", _sharper),
    "Shunt of 25 Ω": ("shunt", _shunted),
}


@cache
def sandia(fold: int = 0) -> tuple[Model, list[Curve]]:
    """Trained on every other stretch of the record; and the sweeps of the stretches between."""
    sweeps = bright()
    trains = [n * STRETCHES // len(sweeps) % 2 == fold for n in range(len(sweeps))]
    model = train([c for c, used in zip(sweeps, trains, strict=True) if used], datasheet(TYPE))
    return model, [c for c, used in zip(sweeps, trains, strict=True) if not used]


def read(fault: str, fold: int = 0) -> Array:
    """The accepted readings."""
    model, sweeps = sandia(fold)
    points = [three_points(FAULTS[fault][1](curve, model.scale.rs)) for curve in sweeps]
    values = estimate_changes(model, Readings.of(points))[0]
    return values[np.isfinite(values[:, 0])]


def causes(fault: str, fold: int = 0) -> list[str | None]:
    """The likeliest, for each run of `GROUP` readings."""
    values = read(fault, fold)
    findings = [
        finding_from_readings(sandia(fold)[0], run) for run in np.array_split(values, len(values) // GROUP)
    ]
    return [finding.causes[0] if finding and finding.causes else None for finding in findings]


def _sandia_rows() -> Iterator[list[str]]:
    for fault, (right, _) in FAULTS.items():
        values = 100 * np.vstack([read(fault, fold) for fold in (0, 1)])
        named = [cause for fold in (0, 1) for cause in causes(fault, fold)]
        rs = [
            f"{column.mean():+z.1f} ({column.std():.1f})"
            for column in values.T[[Column.RS, Column.NETWORK_RS]]
        ]
        shown = rs if right in (None, "rs") else ["", ""]
        yield [fault, f"{len(values):,}", *shown, f"{named.count(right)} of {len(named)}"]


def _simulated(seed: int) -> dict[str, tuple[bool, str | None]]:
    """For each story: whether an alarm was ever raised, and the likeliest cause at the end."""
    rng, module, start = np.random.default_rng(seed), build_module(EXAMPLE_DATASHEET), 20_000 + 9 * seed
    days = np.repeat(np.arange(BASELINE_DAYS + LATER_DAYS), len(HOURS))
    sky = weather((start + days + np.resize(HOURS, len(days)) / 24) * DAY, seed)
    rs_error, light_error, heat_error = (rng.normal(0, size, days[-1] + 1) for size in (0.015, 0.01, 1.0))
    logger = Tracer(120, sensors=True, current_gain=rng.normal(1, 0.005), voltage_gain=rng.normal(1, 0.003))

    def swept(n: int, tracer: Tracer, faults: Faults, drift: float = 0.0) -> Curve:
        day = days[n]
        today = replace(module, rs=module.rs * (1 + rs_error[day]))
        dirty = replace(faults, soiling=faults.soiling + 0.0005 * day)
        light, heat, change = sky.irradiance[n], sky.temperature[n], sky.light_change[n]
        curve = sweep(today, light, heat, rng, tracer=tracer, faults=dirty, light_change=change)
        assert curve.irradiance is not None and curve.temperature is not None
        sensed = curve.temperature + heat_error[day] + drift
        return replace(curve, irradiance=curve.irradiance * (1 + light_error[day]), temperature=sensed)

    lit = np.flatnonzero(sky.irradiance > 600)
    early, late = lit[days[lit] < BASELINE_DAYS], lit[days[lit] >= BASELINE_DAYS]
    model = train([swept(n, Tracer(sensors=True), Faults()) for n in early], EXAMPLE_DATASHEET)
    stories = {
        "Healthy": (Faults(), 0.0),
        "Healthy; the thermometer reads 3 K low": (Faults(), -3.0),
        "Healthy; the thermometer reads 6 K low": (Faults(), -6.0),
        "Healthy; 5 % more dirt": (Faults(soiling=0.05), 0.0),
        "Rs +35 %": (Faults(added_rs=0.35 * model.scale.rs), 0.0),
        "Rs +70 %": (Faults(added_rs=0.7 * model.scale.rs), 0.0),
        "20 % more dirt": (Faults(soiling=0.2), 0.0),
        "A lost substring": (Faults(lost_substrings=1), 0.0),
        "Shunt of 25 Ω": (Faults(shunt_resistance=25), 0.0),
    }
    outcomes, ordinals = {}, date(2024, 1, 1).toordinal() + days[late]
    for story, (faults, drift) in stories.items():
        values = estimate_changes(
            model, Readings.of([three_points(swept(n, logger, faults, drift)) for n in late])
        )[0]
        verdict = diagnose(model, values, ordinals, Rules())
        now, first_judged = verdict.now, list(verdict.days)[FEWEST_DAYS - 1 : FEWEST_DAYS]
        if not first_judged:
            raise CannotTrain("Too few readings are within the trained range.")
        alarmed = verdict.state != State.OK or [verdict.since] != first_judged
        outcomes[story] = (alarmed, now.causes[0] if now and now.causes else None)
    return outcomes


def _simulated_table() -> tuple[int, str]:
    modules = []
    for seed in range(MODULES):
        try:
            modules.append(_simulated(seed))
        except CannotTrain:
            continue
    rows = []
    for story in modules[0]:
        named = Counter(module[story][1] or "none" for module in modules).most_common()
        alarms = sum(module[story][0] for module in modules)
        rows.append([story, alarms, ", ".join(f"{cause} {count}" for cause, count in named)])
    return len(modules), table(["After the baseline", "Modules alerted", "Likeliest cause at the end"], rows)


def section() -> str:
    headings = ["Added to the sweep", "Readings", "ΔRs, direct fit", "ΔRs, networks", "Right cause"]
    trained, simulated = _simulated_table()
    used = {sandia(fold)[0].method for fold in (0, 1)}
    return f"""## Three points

Sandia National Laboratories' measured sweeps above 700 W/m², cut into {STRETCHES} stretches. Every other
stretch trains, the rest are read, and then the other way round. Faults are added to the measured curve by
calculation, and three of its points are taken. ΔRs is in % of Rs: the mean, and in brackets one reading's
standard deviation. Guejia Burbano published +61.1 (13.3) for such a resistor and −2.2 (15.4) for a healthy
module. A cause is named for each run of {GROUP} readings; for the healthy module, none is right. The trial at
training chose the {" and the ".join(sorted(used))}.

{table(headings, _sandia_rows())}

Simulated two-diode modules, starting in every season: {BASELINE_DAYS} days of sweeps, then {LATER_DAYS} days
of up to {len(HOURS)} readings. Of {MODULES}, {trained} had enough good sweeps and readings to be judged.
The sensors err by 2 % and 1.5 K a reading, and by 1 % and 1 K a day. Rs errs by 1.5 % a day, dirt grows by
0.05 % a day, and the irradiance changes between the points. The readings come from another instrument than
the sweeps, whose gains err by 0.5 % in current and 0.3 % in voltage, and none is from the baseline's days.
A module counts as alerted if it ever was.

{simulated}
"""
