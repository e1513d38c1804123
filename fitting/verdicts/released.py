"""The functions that judge one module at a time, as `fitting.verdicts` exports them."""

import math
from base64 import b64decode, b64encode
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fitting.records import Datasheet
from fitting.verdicts.days.summary import DaySummary
from fitting.verdicts.judging import Judgement
from fitting.verdicts.power.losses import BASELINE
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import Assessment, Inputs, Prior, Rules, Snapshot, State
from fitting.verdicts.resistance.cost import with_sensed_changes
from fitting.verdicts.resistance_verdict import assess_resistance
from fitting.verdicts.sky.shortfalls import CURRENT, VOLTAGE
from fitting.verdicts.strings import StringHistory, start_of
from fitting.verdicts.wording.caveats import poor_baseline

_LATEST_SWEEPS = 24


def assess(
    days: Sequence[DaySummary],
    datasheet: Datasheet | None,
    rules: Rules,
    prior: Prior | None = None,
    earlier: Power | None = None,
) -> Assessment:
    """Judge one module by itself. The result depends on the set of days, not on their order.

    `prior` is from `pool_priors`, and `earlier` the `power` of the module's period before this one. Raises
    ValueError if two summaries are of one day, or a period has no days.
    """
    if min(rules.baseline_days, rules.recent_days) < 1:
        raise ValueError("The baseline and the recent window must each be at least one day long.")
    if not days:
        return Assessment(State.LEARNING)
    inputs = Inputs(tuple(b64encode(day).decode() for day in _in_order(days)), datasheet, rules, prior)
    judgement = Judgement([_history_of(inputs)], datasheet)
    verdict = judgement.assessments[0]
    if (power := verdict.power) and power.has_nameplate and power.loss and earlier and earlier.baseline:
        fall = 1 - (power.baseline or 1 - power.loss.value) / earlier.baseline
        if earlier.has_nameplate and fall - power.allowed >= rules.loss_limits[0]:
            verdict = replace(
                verdict, caveats=(*verdict.caveats, poor_baseline(fall, "its previous baseline"))
            )
    if verdict.loss and power and power.change:
        changes = np.expm1(-judgement.decision.losses.parts[BASELINE, :, judgement.last_step[0]]).tolist()
        current, voltage = changes[CURRENT] if power.current_checked else None, changes[VOLTAGE]
        loss = with_sensed_changes(verdict.loss, current, voltage if power.voltage_checked else None)
        verdict = replace(verdict, loss=loss)
    snapshot = _snapshot(verdict.snapshot or Snapshot(), judgement, -math.inf, math.inf)
    if power and power.change and verdict.baseline:
        before = _snapshot(
            Snapshot(), judgement, verdict.baseline.start.toordinal(), verdict.baseline.end.toordinal()
        )
        snapshot = replace(snapshot, before=before)
    return replace(verdict, snapshot=replace(snapshot, inputs=inputs))


def _history_of(inputs: Inputs) -> StringHistory:
    days = list(map(b64decode, inputs.days))
    return StringHistory(
        days, inputs.rules, assess_resistance(days, inputs.datasheet, inputs.rules, inputs.prior)
    )


def compare_siblings(assessments: Sequence[Assessment]) -> list[Assessment]:
    """Add what the siblings show to what `assess` returned. One that gains nothing comes back as it is."""
    inputs = {
        at: each.snapshot.inputs
        for at, each in enumerate(assessments)
        if each.snapshot and each.snapshot.inputs
    }
    # Sweeps that have only a date stay in the order given.
    undated = {at for at, each in enumerate(assessments) if each.snapshot and each.snapshot.date_only}
    strings = {at: _history_of(each) for at, each in inputs.items()}
    days = {at: string.days for at, string in strings.items()}
    indices = sorted(inputs, key=lambda at: () if at in undated else (start_of(days[at][-1]), *days[at]))
    compared = list(assessments)
    if indices:
        judged = Judgement([strings[at] for at in indices], inputs[indices[0]].datasheet).assessments
        for at, verdict in zip(indices, judged, strict=True):
            own = assessments[at]
            if (
                verdict.rank
                or verdict.findings != own.findings
                or (verdict.power and verdict.power.behind_siblings)
                or verdict.caveats != own.caveats
            ):
                compared[at] = replace(verdict, snapshot=own.snapshot, loss=own.loss)
    return compared


class PowerDay(NamedTuple):
    """`watts` is one module's power at STC; without a datasheet, only its changes mean anything."""

    day: date
    performance: float
    watts: float


def power_history(
    days: Sequence[DaySummary], datasheet: Datasheet | None, rules: Rules, by_sensors: bool = True
) -> list[PowerDay]:
    """Return the performance of each day's best sweeps: by the sensors, if any, or by the curve."""
    packed = _in_order(days if by_sensors else [day.without_sensors() for day in days])
    judgement = Judgement([StringHistory(packed, rules, Assessment(State.LEARNING))], datasheet)
    power = judgement.assessments[0].power
    columns = (column.tolist() for column in judgement.daily_performance(0))
    return [
        PowerDay(date.fromordinal(day), value, value * power.rated)
        for day, value in zip(*columns, strict=True)
        if power
    ]


def _in_order(days: Sequence[DaySummary]) -> list[bytes]:
    dated = sorted((day.day, day.pack()) for day in days)
    for (day, _), (following, _) in pairwise(dated):
        if day == following:
            raise ValueError(f"There is more than one summary of {day}.")
    return [packed for _, packed in dated]


def _snapshot(snapshot: Snapshot, judgement: Judgement, first: float, last: float) -> Snapshot:
    """Add the latest single sweeps between two ordinals."""
    sweeps, sheet = judgement.sweeps, judgement.datasheet
    chosen = np.flatnonzero(
        (sweeps.day >= first) & (sweeps.day <= last) & (sweeps.current > 0) & sweeps.steady
    )
    rows = chosen[
        sweeps.day[chosen] > sweeps.day[chosen].max(initial=0) - sweeps.strings[0].rules.recent_days
    ]
    rows = rows[-_LATEST_SWEEPS:]
    irradiances, temperatures = (
        tuple(value if value == value else None for value in column[rows].tolist())
        for column in (sweeps.irradiance, sweeps.temperature)
    )
    snapshot = replace(
        snapshot,
        rated_current=sheet.isc if sheet else None,
        date_only=not sweeps.timed[rows].all(),
        times=tuple(sweeps.time[rows].tolist()),
        currents=tuple(sweeps.current[rows].tolist()),
        voltages=tuple(sweeps.voltage[rows].tolist()),
        irradiances=irradiances,
        temperatures=temperatures,
    )
    if not (rated := rows[np.isfinite(sweeps.ratings["curve"][rows])]).size:
        return snapshot
    row = rated[np.argsort(sweeps.ratings["curve"][rated])[len(rated) // 2]]
    rating = sweeps.ratings[row]
    return replace(
        snapshot,
        by_curve=float(rating["curve"]),
        by_curve_high=float(rating["curve_high"]),
        lost_voltage=float(rating["curve_voltage"]),
        fill_factor=float(sweeps.power[row] / (sweeps.current[row] * sweeps.voltage[row])),
    )
