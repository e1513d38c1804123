"""Reduces a day's sweeps to its summary."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from datetime import date
from statistics import median, median_low
from typing import NamedTuple

from fitting.performance.rating import fit_names_loss
from fitting.records import Datasheet, Diode, Refusal
from fitting.robust import MAD_TO_STD
from fitting.verdicts.days.moments import pack_moments, storable
from fitting.verdicts.days.summary import ALL_DAY, CAUSES, HEAD, MEANS, STOPS_SHORT, SUMS, VERSION, DaySummary
from fitting.verdicts.records import Observation
from fitting.verdicts.rules_of_thumb import BRIGHT_SHARE, heat, open_circuit_voltage

NAN = math.nan
SHADE = (Refusal.STEP, Refusal.KINK)
# A shadow creeps in and out: just before and after it can be seen, it already raises Rs.
SHADE_MARGIN_SECONDS = 20 * 60
# A crew seldom sweeps one string in this many different hours of a day.
LOGGER_HOURS = 3
# Nor does it sweep one more often than this.
_MOST_BY_HAND = 3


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
    cause = max(range(len(CAUSES)), key=lambda index: refusals[CAUSES[index]]) if refusals else 0
    short = sum(seen.fit.accepted and seen.fit.voc is None for seen in observations)
    flags = cause | (STOPS_SHORT if 2 * short > accepted else 0)
    flags |= ALL_DAY * (len({(seen.time + seen.utc_offset) // 3600 for seen in observations}) >= LOGGER_HOURS)
    used = _used(observations, datasheet, by_hand=not flags & ALL_DAY and len(observations) <= _MOST_BY_HAND)
    counts = (len(observations), accepted, len(used), dim, steps, kinks, low_voltage, refusals.total())
    series = min(max([1, *(seen.series for seen in observations)]), 2**32 - 1)
    cable = max((seen.cable_resistance for seen in observations), default=0.0)
    head = HEAD.pack(
        VERSION,
        flags,
        day.toordinal(),
        series,
        *counts,
        *map(storable, (cable, peak or None, *_statistics(used or _best_refused(observations, datasheet)))),
    )
    return DaySummary(head + pack_moments(observations))


def _isc(seen: Observation) -> float:
    """One module's measured Isc, or the nearest thing to it; 0 if there is none."""
    return (seen.fit.isc or seen.fit.imp or 0.0) / max(seen.parallel, 1)


def _refusal(seen: Observation, datasheet: Datasheet | None, peak: float) -> Refusal | None:
    """Return the refusal to count for a sweep.

    To a fit, lost voltage looks like too high a module count or an impossible temperature.
    """
    fit = seen.fit
    # The power tells of low current, so it need not be counted here.
    if fit.refusal is Refusal.LOW_CURRENT:
        return Refusal.LOW_LIGHT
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
        storable(temperature),
        diode.photocurrent,
        open_circuit_voltage(diode),
        diode.a,
        diode.shunt_conductance,
        fit.shunt_conductance_error or 0.0,
        knee,
        seen.time,
    )


def _used(observations: Sequence[Observation], datasheet: Datasheet | None, by_hand: bool) -> list[_Sweep]:
    """The accepted sweeps, less those at the edge of a shadow and those unlike the day's others.

    Of sweeps by hand the last one counts, as it does for the power, with those that agree with it.
    """
    sweeps = [
        _sweep(seen, diode, datasheet)
        for seen in sorted(observations, key=lambda seen: (seen.time, seen.fit.pmp or 0.0))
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
    centre = sweeps[-1].rs if by_hand else median(sweep.rs for sweep in sweeps)
    spread = 0.0 if by_hand else MAD_TO_STD * median(abs(sweep.rs - centre) for sweep in sweeps)
    # The floor does not depend on Rs, so that adding a resistor leaves the choice as it was.
    limit = max(4 * spread, 0.005 * median(sweep.voc / sweep.photocurrent for sweep in sweeps))
    return [sweep for sweep in sweeps if abs(sweep.rs - centre) <= limit]


def _best_refused(observations: Sequence[Observation], datasheet: Datasheet | None) -> list[_Sweep]:
    """Return the brightest rated sweep whose fit names its loss, if there is one."""
    sweeps = [
        _sweep(seen, diode, datasheet)
        for seen in observations
        if seen.fit.performance and fit_names_loss(seen.fit, seen.fit.refusal) and (diode := _diode(seen))
    ]
    return sorted(sweeps, key=lambda sweep: (sweep.photocurrent, sweep.time))[-1:]


def _near(times: list[float], time: float) -> bool:
    index = bisect_left(times, time - SHADE_MARGIN_SECONDS)
    return index < len(times) and times[index] <= time + SHADE_MARGIN_SECONDS


def _mean(values: Sequence[float]) -> float:
    """Average with an exact sum, so that the order of the sweeps cannot change the result."""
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
