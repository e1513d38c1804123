"""Finds dead and silent inputs, and outages of a whole inverter or its logger."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from fitting.operating.arrays import highest, mean, median, only, quantile
from fitting.operating.causes import as_date
from fitting.operating.filters import NO_CURRENT
from fitting.operating.records import Array, Outage

# On a sunny day the current reaches this share of its peak, or the sensor this share of 1,000 W/m².
SUNNY = 0.5
# An input is dead, or an inverter is out, after this many sunny days without current.
DEAD_DAYS = 2
# A logger is out after this many days without a reading, and an input after as many sunny ones.
SILENT_DAYS = 3
# Where nothing tells of the sun, snow excuses this many days without current.
SNOW_DAYS = 30
# An input's state at the end of a day: when its present stop began, the sunny days and Wh that the stop
# has cost, and the last days on which it gave a reading, and a usable one.
STATE = np.dtype([(name, "<f8") for name in ("since", "sunny_days", "lost", "heard", "used")])


@dataclass(frozen=True, slots=True)
class Stoppages:
    """`state` and `stopped` are [input, day]; `dead` is for each input, as of the last day."""

    state: Array
    stopped: Array
    dead: Array
    outages: tuple[Outage, ...]
    sunny: Array


def find_stoppages(
    day: Array, summary: Array, size: Array, inverters: Sequence[str], sunny_elsewhere: Array, before: Array
) -> Stoppages:
    """Follow each input's stops through `day`, which has every day. `before` is its `STATE` until then."""
    heard = (summary["readings"] >= 3) & (day >= size["first"][:, None])
    light = only(summary["peak"] / size["current"][:, None], heard)
    best = highest(light, axis=0)[0]
    sensed = highest(only(summary["peak_irradiance"], heard & ~summary["freezing"]), axis=0)[0] / 1000
    sunny = (best > SUNNY) | (sensed > SUNNY)
    running = light > NO_CURRENT * np.fmax(best, SUNNY)
    # An input whose readings cover only the night has not stopped.
    whole_day = summary["readings"] >= highest(summary["readings"].astype(float), axis=0) / 2
    has_sensor = (summary["peak_irradiance"] > 0).any(0)
    no_snow = _in_bright_season(summary, running) | _outlasts_snow(heard, running)
    expected = sunny | sunny_elsewhere | (~has_sensor & ~running.any(0) & no_snow)
    stopped = heard & whole_day & ~running & expected

    rating = (size["current"] * size["voltage"])[:, None]
    full_hours = median(only(summary["energy"] / rating, running), axis=0)
    full_hours = np.where(np.isnan(full_hours), expected * median(full_hours), full_hours)
    state = np.zeros(summary.shape, STATE)
    state["sunny_days"] = _since_last(running, stopped, before["sunny_days"])
    state["lost"] = _since_last(running, np.nan_to_num(heard * rating * full_hours), before["lost"])
    began = stopped & (state["sunny_days"] == 1)
    state["since"] = _last_day(began, day, before["since"])
    state["heard"] = _last_day(heard, day, before["heard"])

    dead = state["sunny_days"][:, -1] >= DEAD_DAYS
    outages: list[Outage] = []
    known = np.isfinite(size["first"])
    for inverter in dict.fromkeys(inverters):
        own = known & (np.array(inverters) == inverter)
        if not own.any():
            continue
        last_heard = state["heard"][own].max(0)
        silent = (last_heard > 0) & (day - last_heard >= SILENT_DAYS)
        for first, last in _runs(silent):
            outages.append(Outage("logger", inverter, as_date(last_heard[first] + 1), *_end(day, last)))
        # One input cannot show an outage, unless it is all there is and it keeps its voltage.
        has_voltage = highest(only(summary["highest_voltage"][own], stopped[own])) > size["voltage"][own] / 2
        if own.sum() == 1 and not (known.sum() == 1 and has_voltage.all()):
            continue
        for first, last in _runs((state["sunny_days"][own] >= DEAD_DAYS).all(0)):
            since = state["since"][own, first].max()
            outages.append(Outage("inverter", inverter, as_date(since), *_end(day, last)))
            if last == len(day) - 1:
                dead[own] &= state["since"][own, -1] < since - DEAD_DAYS
    used = summary["count"].sum(-1) >= 3
    state["used"] = _last_day(used, day, before["used"])
    missed = (sunny & used.any(0) & (day > state["used"][:, -1:])).sum(1)
    unusable = known & (missed >= SILENT_DAYS) & (state["sunny_days"][:, -1] < DEAD_DAYS)
    outages += _of_inputs(unusable, state["used"][:, -1], inverters, outages, day)
    return Stoppages(state, stopped, dead, tuple(outages), sunny)


def _of_inputs(
    unusable: Array, last_used: Array, inverters: Sequence[str], others: Sequence[Outage], day: Array
) -> list[Outage]:
    """Gather the inputs that fell silent together, unless their whole inverter is out."""
    out = {each.inverter for each in others if each.ongoing}
    together = defaultdict(list)
    for index in np.flatnonzero(unusable).tolist():
        if inverters[index] not in out:
            together[inverters[index], as_date(last_used[index] + 1)].append(index)
    return [
        Outage("inputs", inverter, first, as_date(day[-1]), True, tuple(own))
        for (inverter, first), own in together.items()
    ]


def never_ran(day: Array, summary: Array, sunny: Array) -> list[date | None]:
    """Date the inputs that have given no current at all, on enough days of good light for the others."""
    whole_day = summary["readings"] >= np.maximum(summary["readings"].max(0) / 2, 3)
    flowed = (summary["peak"] > NO_CURRENT * highest(summary["peak"], axis=0))[:, sunny].any(1, keepdims=True)
    idle = whole_day & sunny & ~flowed & flowed.any()
    return [as_date(day[own][0]) if own.sum() >= DEAD_DAYS else None for own in idle]


def _in_bright_season(summary: Array, running: Array) -> Array:
    """Find the days after a fortnight that was bright for this plant. Snow cannot explain a stop then."""
    worked = running.any(0)
    energy = mean(only(summary["energy"], running), axis=0)[0, worked]
    if len(energy) < 2:
        return np.asarray(worked)
    fortnight = np.convolve(energy, np.ones(14))[: len(energy)] / np.arange(1, len(energy) + 1).clip(max=14)
    return (fortnight > 0.6 * quantile(energy, 0.9))[np.maximum(np.cumsum(worked) - 1, 0)]


def _outlasts_snow(heard: Array, running: Array) -> Array:
    """Find the days of each stop of the whole group that is too long for snow."""
    found = np.zeros(heard.shape[1], bool)
    for first, last in _runs(running.sum(0) == 0):
        found[first : last + 1] = heard[:, first : last + 1].any(0).sum() >= SNOW_DAYS
    return found


def _last_day(flags: Array, day: Array, before: Array) -> Array:
    """Give each input's latest flagged day so far, for every day."""
    return np.maximum(np.maximum.accumulate(flags * day, axis=1), before[:, None])


def _since_last(reset: Array, amounts: Array, before: Array) -> Array:
    """Add up the amounts from day to day, starting again after each day of `reset`."""
    total = np.cumsum(amounts, axis=1) + before[:, None]
    return total - np.maximum.accumulate(total * reset, axis=1)


def _runs(flags: Array) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return zip(edges[::2], edges[1::2] - 1, strict=True)


def _end(day: Array, last: int) -> tuple[date, bool]:
    return as_date(day[last]), bool(last == len(day) - 1)
