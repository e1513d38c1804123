"""Turns a group's daily summaries into each input's observations."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from fitting.operating import causes, normalising, standings
from fitting.operating.changes import month_start
from fitting.operating.diagnosis import Diagnosis, Losses, Tracks
from fitting.operating.memory import Memory, pack, unpack
from fitting.operating.model import YEAR
from fitting.operating.records import (
    Array,
    Days,
    Estimate,
    GroupObservation,
    Input,
    InputObservation,
    Past,
    SensorChange,
    Series,
)
from fitting.operating.series import daily_series
from fitting.operating.stoppages import find_stoppages, never_ran
from fitting.operating.summaries import SUMMARY, SUMMARY_BYTES

# Where no baseline Rs is known, it is taken as this share of Vmp / Imp.
USUAL_RS = 0.06


def observe(
    days: Days,
    inputs: Sequence[Input] | None = None,
    *,
    as_of: date | None = None,
    past: Past | None = None,
    sunny: Array | None = None,
) -> GroupObservation:
    """Estimate each input's state as of a day, by default the last of `days`.

    With the `past` of an earlier result, only the days from `past.until` on are needed. Leave it out if
    earlier days, the inputs or their baselines have changed. `sunny` are days on which the plant's other
    groups had good light: they tell an outage of this whole group from bad weather.
    """
    count = len(days.summary)
    inputs = [Input()] * count if inputs is None else inputs
    if len(inputs) != count:
        raise ValueError(f"There are {len(inputs)} inputs, but the days are of {count}.")
    if past and as_of and as_of < past.until:
        raise ValueError(f"The past reaches until {past.until}, so it cannot serve for {as_of}.")
    memory = unpack(past, count)
    day, summary = _every_day(days, memory.until, as_of)
    if not summary.size:
        series = Series(days.day[:0], *np.zeros((6, count, 0)))
        return GroupObservation((InputObservation(False),) * count, (), (), series, days.day[:0], past)
    inputs = [_until(each, causes.as_date(day[-1])) for each in inputs]
    sunny_elsewhere = np.isin(day, [] if sunny is None else np.asarray(sunny, "M8[D]").astype(np.int64))
    with np.errstate(all="ignore"):
        return _observe(day, summary, inputs, memory, sunny_elsewhere)


def _every_day(days: Days, start: float, as_of: date | None) -> tuple[Array, Array]:
    """Number the days from 1970, and fill those that are left out."""
    numbers = days.day.astype("M8[D]").astype(np.int64)
    last = np.datetime64(as_of).astype(np.int64) if as_of else numbers.max(initial=0)
    kept = (numbers >= start) & (numbers <= last)
    first = int(start) if np.isfinite(start) else numbers[kept].min(initial=last + 1)
    day = np.arange(first, last + 1, dtype=float)
    summary = np.zeros((len(days.summary), len(day)), SUMMARY)
    summary.view(SUMMARY_BYTES)[:, numbers[kept] - first] = days.summary.view(SUMMARY_BYTES)[:, kept]
    return day, summary


def _until(known: Input, last: date) -> Input:
    repairs, baselines = (
        tuple(day for day in days if day <= last) for days in (known.repairs, known.baselines)
    )
    return replace(known, repairs=repairs, baselines=baselines)


def _observe(
    day: Array, summary: Array, inputs: list[Input], memory: Memory, sunny: Array
) -> GroupObservation:
    size = normalising.sizes(day, summary, memory.size)
    live = np.flatnonzero(np.isfinite(size["first"]))
    load = normalising.loads(summary, size)
    per_kelvin = float(np.median([each.power_per_kelvin or normalising.PER_KELVIN for each in inputs]))
    tracks = Tracks(dict(memory.tracks))
    for name, rows in normalising.against_sensors(day, summary, size, load, per_kelvin).items():
        tracks.add(name, rows)
    relative = normalising.against_siblings(day, summary, size, load) if len(live) > 1 else {}
    for name, table in relative.items():
        for index in live.tolist():
            tracks.add(f"{index} {name}", table[index])

    diagnosis = Diagnosis(tracks, len(live))
    stops = find_stoppages(day, summary, size, [each.inverter for each in inputs], sunny, memory.state)
    to_siblings = standings.against_siblings(summary, size, load, inputs)
    to_nameplate = standings.against_nameplate(summary, load, inputs)
    used = np.asarray(np.isfinite(load).any(-1))
    shares_voltage = (summary["shares_voltage"] & used).sum(1) > used.sum(1) / 2
    observations = [
        InputObservation(False, dead_since=since) for since in never_ran(day, summary, stops.sunny)
    ]
    silent_since = {index: each.first for each in stops.outages for index in each.inputs}
    out = {each.inverter: each.first for each in stops.outages if each.kind == "inverter" and each.ongoing}
    losses: list[Losses | None] = [None] * len(inputs)
    for index in live.tolist():
        last_used, state, dead = day[used[index]].max(initial=0), stops.state[index, -1], stops.dead[index]
        found, rate = diagnosis.of_input(index, inputs[index], last_used, shares_voltage[index], dead)
        seen = InputObservation(
            had_current=True,
            measured=causes.as_date(last_used) if last_used else None,
            peak_current=float(size["current"][index]),
            peak_voltage=float(size["voltage"][index]),
            dead_since=causes.as_date(state["since"]) if dead else None,
            loss_against_siblings=to_siblings[index],
            loss_against_nameplate=to_nameplate[index],
            power_rate=rate,
            energy_lost=float(state["lost"]) if dead else 0.0,
            silent_since=None if dead else silent_since.get(index, out.get(inputs[index].inverter)),
        )
        ohms = float(size["voltage"][index] / size["current"][index])
        observations[index] = _with_losses(seen, found, inputs[index], ohms) if found else seen
        losses[index] = found

    sensors = tuple(_in_units(change, per_kelvin) for change in diagnosis.sensors.values())
    series = daily_series(day, summary, size, losses, relative, stops.stopped)
    past = _remember(day, size, stops.state, tracks, memory)
    return GroupObservation(
        tuple(observations), stops.outages, sensors, series, series.day[stops.sunny], past
    )


def _with_losses(seen: InputObservation, found: Losses, known: Input, ohms: float) -> InputObservation:
    """Fill in the losses. `ohms` is the input's voltage over its current, at peak current."""
    baseline_rs = known.baseline_rs or USUAL_RS * ohms
    first, last = found.voltage_course.baseline
    dates = [each.since for each in (found.resistance, found.voltage, found.current) if each and each.since]
    courses = [each for each in (found.voltage_course, found.current_course) if each and dates]
    return replace(
        seen,
        reference=found.reference,
        baseline=(causes.as_date(first), causes.as_date(last)),
        measured=causes.as_date(found.voltage_course.measured),
        resistance_loss=found.resistance,
        delta_rs=found.resistance.times(ohms),
        rs_rise=found.resistance.times(ohms / baseline_rs),
        baseline_rs=baseline_rs,
        voltage_loss=causes.as_share(found.voltage),
        current_loss=found.current and causes.as_share(found.current),
        loss_against_past=causes.as_share(found.power),
        energy_lost=seen.energy_lost + max(sum(causes.energy_lost(each, min(dates)) for each in courses), 0),
    )


def _in_units(found: SensorChange, per_kelvin: float) -> SensorChange:
    """Turn the fall of a track into what the sensor now reads too much."""
    change = found.change
    if found.sensor == "temperature":
        return replace(found, change=change.times(-1 / per_kelvin))
    value, low, high = (float(np.expm1(each)) for each in (change.value, change.low, change.high))
    return replace(found, change=Estimate(value, low, high, change.since))


def _remember(day: Array, size: Array, state: Array, tracks: Tracks, memory: Memory) -> Past | None:
    """Pack the whole months that ended over a year ago."""
    until = month_start(day[-1] - YEAR)
    if until <= day[0]:
        return None if memory.size is None else pack(memory)
    settled = size.copy()
    settled[~(size["first"] < until)] = np.nan
    return pack(Memory(until, settled, state[:, int(until - day[0]) - 1], tracks.before(until)))
