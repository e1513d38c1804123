"""A module's R0 against its baseline c + d/G, and whether a second arc lasts."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
from scipy.special import stdtrit

from fitting.records import Datasheet
from fitting.robust import robust_std
from fitting.verdicts.records import Rules, State, Thresholds, ThresholdUnit

LEAST_IRRADIANCE = 200.0
LEAST_IN_BASELINE, LEAST_RECENT = 5, 3
# R0 climbs steeply towards dim light, but levels off in bright, so a baseline reaches further that way.
_DIMMER, _BRIGHTER = 0.95, 1.5
_LEAST_LIGHT_RATIO = 1.1
# The thesis's measured R0 scatters about this much round its own c + d/G.
_LEAST_SCATTER = 0.025
# R0 may rise with heat as fast as copper does. Without temperatures, a change of season is allowed for.
_PER_KELVIN, _UNKNOWN_KELVIN = 0.004, 20.0
_CONFIDENCE = 0.99
_RAISED = (State.WATCH, State.AGEING, State.SEVERE)


@dataclass(frozen=True, slots=True)
class Observation:
    """A usable spectrum. `r0` is per module, without the cable; `doubt` of it may be a faint arc."""

    day: date
    r0: float
    irradiance: float | None
    temperature: float | None = None
    arcs: int = 1
    doubt: float = 0.0

    @property
    def light(self) -> float:
        """The irradiance, or 0 if this R0 cannot be compared: beside a second arc it is poorly determined."""
        irradiance = self.irradiance or 0.0
        return irradiance if self.arcs == 1 and irradiance >= LEAST_IRRADIANCE else 0.0


@dataclass(frozen=True, slots=True)
class Baseline:
    """R0 = c + d/G in Ω, learnt between `dimmest` and `brightest` W/m². `scatter` is that of one spectrum."""

    first_day: date
    last_day: date
    spectra: int
    days: int
    c: float
    d: float
    dimmest: float
    brightest: float
    scatter: float
    # The mean and the variance of 1/G. The variance is 0 if the light varied too little to give d.
    centre: float
    spread: float
    temperature: float | None
    doubt: float

    def at(self, irradiance: float) -> float:
        return self.c + self.d / irradiance

    def covers(self, irradiance: float) -> bool:
        return _DIMMER * self.dimmest <= irradiance <= _BRIGHTER * self.brightest and self.at(irradiance) > 0


@dataclass(frozen=True, slots=True)
class R0Change:
    """Recent R0 minus the baseline's `expected` at the same irradiance, with its interval, in Ω."""

    first_day: date
    last_day: date
    spectra: int
    expected: float
    ohm: float
    low: float
    high: float
    temperature_known: bool

    @property
    def percent(self) -> float:
        return 100 * self.ohm / self.expected


@dataclass(frozen=True, slots=True)
class Mismatch:
    """`with_two` of the `recent` spectra have a second arc. Only a `lasting` one deserves an alert."""

    with_two: int
    recent: int
    lasting: bool
    from_the_start: bool
    since: date | None = None


@dataclass(frozen=True, slots=True)
class Judgement:
    """`since` is when R0 rose. `last_day` is of the last spectrum, once enough have come to show a fault."""

    state: State = State.LEARNING
    baseline: Baseline | None = None
    change: R0Change | None = None
    mismatch: Mismatch | None = None
    since: date | None = None
    last_day: date | None = None


def assess_spectra(
    observations: Sequence[Observation], rules: Rules, datasheet: Datasheet | None = None
) -> Judgement:
    """Of one period's spectra, in order of time. The datasheet serves thresholds that are in % of power.

    A state is entered on a day when the whole interval is past its threshold, and left when the estimate
    is back under it, so that a module at the threshold does not come and go.
    """
    usable = [each for each in observations if each.light]
    found = Judgement(baseline=_baseline(usable, rules), mismatch=_mismatch(observations, rules))
    if len(observations) >= LEAST_RECENT:
        found = replace(found, last_day=observations[-1].day)
    if not (baseline := found.baseline):
        return found
    later = [each for each in usable if each.day > baseline.last_day and baseline.covers(each.light)]
    latest, level, ceiling, since = None, 0, len(_RAISED), None
    # Backwards, since only the days since R0 was last within its threshold can matter.
    for recent in reversed(_windows(later, rules)):
        if len(recent) < LEAST_RECENT or not ceiling:
            break
        change = _change(baseline, recent)
        limits = _limits(rules.thresholds, change.expected, datasheet)
        sure, likely = (sum(value >= limit for limit in limits) for value in (change.low, change.ohm))
        latest, level, ceiling = latest or change, max(level, min(sure, ceiling)), min(ceiling, likely)
        if ceiling:
            raised = (each.day for each in recent if each.r0 - baseline.at(each.light) >= limits[0])
            since = next(raised, change.last_day)
    if not latest:
        return found
    return replace(found, state=(State.OK, *_RAISED)[level], change=latest, since=since if level else None)


def _windows(observations: Sequence[Observation], rules: Rules) -> list[Sequence[Observation]]:
    """The recent spectra as of each day. The period reaches further back if it has too few."""
    days, windows = [each.day for each in observations], []
    for end, day in enumerate(days, 1):
        if end == len(days) or days[end] != day:
            start = bisect_left(days, day - timedelta(days=rules.recent_days - 1))
            windows.append(observations[max(0, min(start, end - LEAST_RECENT)) : end])
    return windows


def _temperature(observations: Sequence[Observation]) -> float | None:
    known = [each.temperature for each in observations if each.temperature is not None]
    return float(np.median(known)) if 2 * len(known) > len(observations) else None


def _doubt(observations: Sequence[Observation]) -> float:
    return float(np.median([each.doubt for each in observations]))


def _baseline(usable: list[Observation], rules: Rules) -> Baseline | None:
    if len(usable) < LEAST_IN_BASELINE:
        return None
    first = rules.baseline_start or usable[0].day
    last = rules.baseline_end or max(
        first + timedelta(days=rules.baseline_days - 1), usable[LEAST_IN_BASELINE - 1].day
    )
    own = [each for each in usable if first <= each.day <= last]
    if len(own) < LEAST_IN_BASELINE:
        return None
    light, r0 = np.array([(each.light, each.r0) for each in own]).T
    x = 1 / light
    spread = float(x.var()) if light.max() >= _LEAST_LIGHT_RATIO * light.min() else 0.0
    d = float(np.mean((x - x.mean()) * r0)) / spread if spread else 0.0
    c = float(r0.mean() - d * x.mean())
    baseline = Baseline(
        *(own[0].day, own[-1].day, len(own), len({each.day for each in own}), c, d),
        *(float(light.min()), float(light.max())),
        scatter=float(np.std(r0 - c - d * x, ddof=2)),
        centre=float(x.mean()),
        spread=spread,
        temperature=_temperature(own),
        doubt=_doubt(own),
    )
    return baseline if r0.min() > 0 else None


def _change(baseline: Baseline, recent: Sequence[Observation]) -> R0Change:
    """The spectra of one day share their errors, such as a clip's contact, so days are what is counted."""
    light, r0 = np.array([(each.light, each.r0) for each in recent]).T
    expected = baseline.c + baseline.d / light
    ohm, typical = float(np.median(r0 - expected)), float(expected.mean())
    own_scatter = float(robust_std(r0 - expected))
    scatter = max(baseline.scatter, _LEAST_SCATTER * typical)
    leverage = (float(np.mean(1 / light)) - baseline.centre) ** 2 / baseline.spread if baseline.spread else 0
    variance = math.pi / 2 * max(scatter, own_scatter) ** 2 / len({each.day for each in recent})
    variance += scatter**2 * (1 / baseline.days + leverage / baseline.spectra)
    half = float(stdtrit(baseline.spectra + len(recent) - 3, (1 + _CONFIDENCE) / 2)) * math.sqrt(variance)

    now, then = _temperature(recent), baseline.temperature
    warmer, cooler = (_UNKNOWN_KELVIN,) * 2 if now is None or then is None else (now - then, then - now)
    below, above = (half + _PER_KELVIN * max(kelvin, 0) * typical for kelvin in (warmer, cooler))
    # A faint mismatch that has come since the baseline must not pass for ageing.
    below += max(0.0, _doubt(recent) - baseline.doubt)
    known = now is not None and then is not None
    return R0Change(recent[0].day, recent[-1].day, len(recent), typical, ohm, ohm - below, ohm + above, known)


def _limits(thresholds: Thresholds, expected: float, datasheet: Datasheet | None) -> list[float]:
    """The three thresholds in Ω."""
    scale = 1.0 if thresholds.unit == ThresholdUnit.OHM else expected / 100
    if thresholds.unit == ThresholdUnit.POWER:
        if not datasheet:
            return _limits(Thresholds(), expected, None)
        scale = datasheet.vmp / datasheet.imp / 100  # A resistance R takes I²R of V·I.
    return [scale * limit for limit in (thresholds.watch, thresholds.ageing, thresholds.severe)]


def _mismatch(observations: Sequence[Observation], rules: Rules) -> Mismatch | None:
    """A mismatch lasts from when most recent spectra show it (three at least, on two days) until few do."""
    lasting, since = False, None
    double: list[Observation] = []
    recent: Sequence[Observation] = ()
    for recent in _windows(observations, rules):
        double = [each for each in recent if each.arcs > 1]
        share, days = len(double) / len(recent), {each.day for each in double}
        lasting = share > 0.25 if lasting else share > 0.5 and len(double) >= LEAST_RECENT and len(days) > 1
        since = (since or min(days)) if lasting else None
    if not double:
        return None
    from_the_start = all(each.arcs > 1 for each in observations[:LEAST_RECENT])
    return Mismatch(len(double), len(recent), lasting, from_the_start, since)
