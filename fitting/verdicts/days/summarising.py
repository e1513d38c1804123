"""Reduces a day's sweeps to its summary."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import islice
from statistics import median, median_low
from typing import NamedTuple

from fitting.records import Datasheet, Diode, Refusal
from fitting.verdicts.days.summary import CAUSES, HEAD, MEANS, MOMENT, STOPS_SHORT, SUMS, VERSION, DaySummary
from fitting.verdicts.records import Observation
from fitting.verdicts.rules_of_thumb import BRIGHT_SHARE, heat, open_circuit_voltage

NAN = math.nan
SHADE = (Refusal.STEP, Refusal.KINK)
# A shadow creeps in and out: just before and after it can be seen, it already raises Rs.
SHADE_MARGIN_SECONDS = 20 * 60
MOST_MOMENTS = 8
FEWEST_MOMENTS = 4


class _Sweep(NamedTuple):
    """The fields from `rs` to `knee` are the summary's `MEANS`."""

    rs: float
    rs_error: float
    irradiance: float
    temperature: float
    photocurrent: float
    voc: float
    a: float
    shunt: float
    shunt_error: float
    knee: float
    time: float


def summarise_day(day: date, observations: Sequence[Observation], datasheet: Datasheet | None) -> DaySummary:
    """Summarise all of one module's sweeps on one local day, refused ones too, in any order."""
    peak = max((_isc(seen) for seen in observations), default=0.0)
    refusals = Counter(_refusal(seen, datasheet, peak) for seen in observations if not seen.fit.accepted)
    accepted = len(observations) - refusals.total()
    dim, steps, kinks, low_voltage = (
        refusals.pop(kind, 0) for kind in (Refusal.LOW_LIGHT, *SHADE, Refusal.LOW_VOLTAGE)
    )
    cause = max(range(len(CAUSES)), key=lambda place: refusals[CAUSES[place]]) if refusals else 0
    short = sum(seen.fit.accepted and seen.fit.voc is None for seen in observations)
    flags = cause | (STOPS_SHORT if 2 * short > accepted else 0)
    used = _used(observations, datasheet)
    counts = (len(observations), accepted, len(used), dim, steps, kinks, low_voltage, refusals.total())
    series = min(max([1, *(seen.series for seen in observations)]), 2**32 - 1)
    head = HEAD.pack(
        VERSION, flags, day.toordinal(), series, *counts, *map(_storable, (peak or None, *_statistics(used)))
    )
    return DaySummary(head + _moments(observations))


def _storable(value: float | None) -> float:
    """Sensors can hold anything, and the summary has single precision."""
    return value if value is not None and abs(value) < 1e30 else NAN


def _isc(seen: Observation) -> float:
    """One module's measured Isc, or the nearest thing to it; 0 if there is none."""
    return (seen.fit.isc or seen.fit.imp or 0.0) / max(seen.parallel, 1)


def _refusal(seen: Observation, datasheet: Datasheet | None, peak: float) -> Refusal | None:
    """A module count that seems too high, or a heat beyond belief, is how lost voltage looks to a fit."""
    fit = seen.fit
    if datasheet is None:
        return Refusal.LOW_LIGHT if peak and _isc(seen) < BRIGHT_SHARE * peak else fit.refusal
    if fit.refusal is Refusal.IMPOSSIBLE and fit.temperature is not None and fit.temperature > 85:
        return Refusal.LOW_VOLTAGE
    if fit.refusal in (Refusal.MODULE_COUNT, Refusal.NO_RESULT) and fit.voc:
        return Refusal.LOW_VOLTAGE if fit.voc / seen.series < 0.8 * datasheet.voc else fit.refusal
    return fit.refusal


def _diode(seen: Observation) -> Diode | None:
    diode = seen.fit.diode
    return diode if diode and min(diode.photocurrent, diode.saturation_current, diode.a) > 0 else None


def _sweep(seen: Observation, diode: Diode, datasheet: Datasheet | None) -> _Sweep:
    fit = seen.fit
    # Without a datasheet a fit only repeats the sensors, which may be junk.
    irradiance, temperature = (fit.irradiance, fit.temperature) if datasheet else (None, None)
    knee = NAN
    if fit.vmp and fit.imp:
        # How far the measured maximum power point lies below the fitted curve, as a share of the current.
        current = fit.imp / seen.parallel
        junction = fit.vmp / seen.series + current * diode.rs
        lost = diode.saturation_current * math.expm1(min(junction / diode.a, 600.0))
        knee = (diode.photocurrent - lost - diode.shunt_conductance * junction) / current - 1
    return _Sweep(
        diode.rs - seen.cable_resistance,
        fit.rs_error or 0.0,
        irradiance if irradiance and irradiance > 0 else NAN,
        _storable(temperature),
        diode.photocurrent,
        open_circuit_voltage(diode),
        diode.a,
        diode.shunt_conductance,
        fit.shunt_conductance_error or 0.0,
        knee,
        seen.time,
    )


def _used(observations: Sequence[Observation], datasheet: Datasheet | None) -> list[_Sweep]:
    """The accepted sweeps, less those at the edge of a shadow and those unlike the day's others."""
    sweeps = [
        _sweep(seen, diode, datasheet)
        for seen in observations
        if seen.fit.accepted and (diode := _diode(seen))
    ]
    if len(sweeps) < 2:
        return sweeps
    if any(math.isnan(sweep.irradiance) for sweep in sweeps):
        bright = BRIGHT_SHARE * max(sweep.photocurrent for sweep in sweeps)
        sweeps = [sweep for sweep in sweeps if sweep.photocurrent >= bright]
    if shaded := sorted(seen.time for seen in observations if seen.fit.refusal in SHADE):
        sweeps = [sweep for sweep in sweeps if not _near(shaded, sweep.time)] or sweeps
    # A sweep that the model fits far worse than the day's others holds something that screening missed.
    worst = 3 * median_low(sweep.rs_error for sweep in sweeps)
    sweeps = [sweep for sweep in sweeps if sweep.rs_error <= worst]
    centre = median(sweep.rs for sweep in sweeps)
    spread = 1.4826 * median(abs(sweep.rs - centre) for sweep in sweeps)
    # The floor does not depend on Rs, so that adding a resistor leaves the choice as it was.
    limit = max(4 * spread, 0.005 * median(sweep.voc / sweep.photocurrent for sweep in sweeps))
    return [sweep for sweep in sweeps if abs(sweep.rs - centre) <= limit]


def _near(times: list[float], time: float) -> bool:
    place = bisect_left(times, time - SHADE_MARGIN_SECONDS)
    return place < len(times) and times[place] <= time + SHADE_MARGIN_SECONDS


def _mean(values: Sequence[float]) -> float:
    """The sum is exact, so the order of the sweeps cannot change it."""
    return math.fsum(values) / len(values) if values else NAN


def _statistics(used: list[_Sweep]) -> tuple[float, ...]:
    """The summary's `MEANS`, then its `SUMS`."""
    if len(used) < 2:
        return (used[0][: len(MEANS)] if used else (NAN,) * len(MEANS)) + (0.0,) * len(SUMS)
    mean = _Sweep(*map(_mean, zip(*used, strict=True)))._replace(
        irradiance=1 / _mean([1 / sweep.irradiance for sweep in used]),
        photocurrent=1 / _mean([1 / sweep.photocurrent for sweep in used]),
        knee=median([sweep.knee for sweep in used if not math.isnan(sweep.knee)] or [NAN]),
    )
    if math.isnan(mean.temperature):
        heats = [heat(math.log(sweep.voc), math.log(sweep.photocurrent)) for sweep in used]
    else:
        heats = [sweep.temperature for sweep in used]
    mean_heat = _mean(heats)
    t = [value - mean_heat for value in heats]
    x = [mean.photocurrent / sweep.photocurrent - 1 for sweep in used]
    y = [sweep.rs - mean.rs for sweep in used]
    pairs = ((t, t), (t, x), (x, x), (t, y), (x, y), (y, y))
    return mean[: len(MEANS)] + tuple(math.fsum(map(float.__mul__, *pair)) for pair in pairs)


def _moments(observations: Sequence[Observation]) -> bytes:
    """The sweep nearest the middle of each bright hour, so that siblings choose the same times unasked.

    A short visit spans too few hours for its sensors to be checked, so it keeps some more.
    """
    candidates = sorted(
        (abs(seen.time % 3600 - 1800), seen.time // 3600, ends[0], _moment(seen, *ends))
        for seen in observations
        if (ends := _ends(seen))
    )
    hourly = {hour: (current, packed) for _, hour, current, packed in reversed(candidates)}
    brightest = sorted(hourly.values(), reverse=True)[:MOST_MOMENTS]
    bright = brightest[0][0] / 2 if brightest else 0.0
    kept = [packed for current, packed in brightest if current >= bright]
    spare = (packed for *_, current, packed in candidates if current >= bright and packed not in kept)
    return b"".join([*kept, *islice(spare, max(FEWEST_MOMENTS - len(kept), 0))])


def _moment(seen: Observation, current: float, voltage: float) -> bytes:
    sensors = _storable(seen.measured_irradiance), _storable(seen.measured_temperature)
    return MOMENT.pack(seen.time, current, voltage, *sensors)


def _ends(seen: Observation) -> tuple[float, float] | None:
    """One module's Isc and Voc: as measured if the sweep reaches them, else from a trusted fit."""
    fit = seen.fit
    if fit.refusal in (*SHADE, Refusal.LIGHT_CHANGED):
        return None
    current = fit.isc / seen.parallel if fit.isc else 0.0
    voltage = fit.voc / seen.series if fit.voc else 0.0
    trusted = fit.refusal in (None, Refusal.LOW_LIGHT, Refusal.LOW_VOLTAGE)
    if not (current and voltage) and trusted and (diode := _diode(seen)):
        current = current or diode.photocurrent / (1 + diode.rs * diode.shunt_conductance)
        voltage = voltage or open_circuit_voltage(diode)
    return (current, voltage) if 1e-5 < current < 1e9 and 1e-5 < voltage < 1e9 else None
