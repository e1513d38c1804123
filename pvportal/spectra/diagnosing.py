"""From a module's fitted spectra, its settings and the weather to its diagnosis."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

from fitting.impedance.history import (
    LEAST_IN_BASELINE,
    LEAST_IRRADIANCE,
    LEAST_RECENT,
    Baseline,
    Judgement,
    Observation,
    assess_spectra,
)
from fitting.verdicts.records import BY_STATE, Rules
from pvportal.health.codec import dump
from pvportal.health.models import SEVERITY, Period
from pvportal.health.periods import rules_for
from pvportal.plants.models import MaintenanceEvent, Module
from pvportal.spectra.models import Diagnosis, SpectrumFit
from pvportal.sweeps.models import string_size
from pvportal.weather import station

Light = Diagnosis.Light
Work = MaintenanceEvent.Kind


@dataclass(frozen=True)
class _Candidate:
    """A period's judgement with one source of irradiance. `irradiance` is by the spectrum's id."""

    light: Light
    irradiance: dict[int, float | None]
    judgement: Judgement

    @property
    def preference(self) -> tuple[int, int, bool, int]:
        """Prefer the most recent, then the milder, so that a sensor that reads high raises no alarm."""
        found = self.judgement
        latest = found.change.last_day.toordinal() if found.change else 0
        known = sum(value is not None for value in self.irradiance.values())
        return latest, -SEVERITY[found.state], found.baseline is not None, known


def diagnose(module: Module) -> tuple[Diagnosis | None, list[SpectrumFit]]:
    """Return the diagnosis (None without spectra) and the fits whose columns changed. Save nothing."""
    rows = SpectrumFit.objects.filter(spectrum__module=module).select_related("spectrum")
    fits = list(rows.defer("result_json", "spectrum__points").order_by("spectrum__time", "spectrum__digest"))
    before = [(fit.r0, fit.irradiance, fit.expected_r0) for fit in fits]
    diagnosis = _follow(module, fits) if fits else None
    pairs = zip(fits, before, strict=True)
    return diagnosis, [fit for fit, old in pairs if (fit.r0, fit.irradiance, fit.expected_r0) != old]


def _follow(module: Module, fits: list[SpectrumFit]) -> Diagnosis:
    """Go through the module's periods. A fault stands until enough spectra after the work show otherwise."""
    events = list(module.events.all())
    accepted = max((event.time for event in events if event.kind == Work.ACCEPTED), default=None)
    shown = [fit.spectrum.time for fit in fits if fit.spectrum.time and not fit.refusal]
    # The spectra that showed an accepted state are its baseline.
    start = min([time for time in shown if accepted and time <= accepted][-LEAST_IN_BASELINE:], default=None)
    standing: Diagnosis | None = None
    held: list[SpectrumFit] = []
    for period in module.periods.select_related("module_type"):
        own = [fit for fit in fits if _is_in_period(period, fit)]
        own = [fit for fit in own if not (start and fit.spectrum.time and fit.spectrum.time < start)]
        work = {event.kind for event in events if event.time == period.start}
        faulty = bool(standing and (standing.state in BY_STATE or standing.lasting_mismatch))
        # Another module has its own R0, and so has another analyser. But a new analyser mends nothing.
        if Work.REPLACEMENT in work or (Work.TRACER in work and not faulty):
            held = []
        found, used = _diagnose_period(module, period, held + own, start is not None), held + own
        if baseline := found.judgement.baseline:
            held = [fit for fit in used if fit.expected_r0 and _day_of(fit, module) <= baseline.last_day]
        found.spectra = len(fits)
        if earlier := len(fits) - len(used):
            found.left_out.append((earlier, "from before the last entry in the maintenance log"))
        if standing and faulty:
            is_tested = sum(not fit.refusal and bool(fit.spectrum.time) for fit in own) >= LEAST_RECENT
            is_tested &= bool(found.judgement.change or not (held and standing.state in BY_STATE))
            found = _begun_as(standing, found) if is_tested else standing
        standing = found
    assert standing
    return standing


def _day_of(fit: SpectrumFit, module: Module) -> date:
    return fit.spectrum.time.astimezone(module.plant.zone).date() if fit.spectrum.time else date.max


def _begun_as(before: Diagnosis, now: Diagnosis) -> Diagnosis:
    """Give a fault that outlasts a repair the day on which it first began."""
    then, found = before.judgement, now.judgement
    if then.since and found.since:
        found = replace(found, since=then.since)
    if then.mismatch and then.mismatch.lasting and found.mismatch and found.mismatch.with_two > 1:
        found = replace(found, mismatch=replace(found.mismatch, lasting=True, since=then.mismatch.since))
        now.lasting_mismatch = True
    now.judgement, now.judgement_json = found, dump(found)
    return now


def _is_in_period(period: Period, fit: SpectrumFit) -> bool:
    if (time := fit.spectrum.time) is None:
        return period.end is None
    return (period.start or time) <= time and (period.end is None or time < period.end)


def _diagnose_period(module: Module, period: Period, fits: list[SpectrumFit], accepted: bool) -> Diagnosis:
    rules = rules_for(period)
    rules = replace(rules, baseline_start=None, baseline_end=None) if accepted else rules
    logged_weather = station.nearest(module.plant, [fit.spectrum.time for fit in fits])
    lights: dict[Light, dict[int, float | None]] = {Light.SENSOR: {}, Light.CURRENT: {}}
    temperatures = {}
    for fit, (irradiance, temperature) in zip(fits, logged_weather, strict=True):
        spectrum = fit.spectrum
        series, parallel = string_size(module, spectrum.series, spectrum.parallel)
        if fit.terminal_r0 is not None:
            fit.r0 = fit.terminal_r0 * parallel / series - module.cable_share(series, parallel)
        temperatures[fit.pk] = temperature if spectrum.temperature is None else spectrum.temperature
        lights[Light.SENSOR][fit.pk] = irradiance if spectrum.irradiance is None else spectrum.irradiance
        lights[Light.CURRENT][fit.pk] = None
        if spectrum.current and period.module_type:
            lights[Light.CURRENT][fit.pk] = 1000 * abs(spectrum.current) / parallel / period.module_type.imp

    candidates = (_candidate(period, rules, fits, *each, temperatures) for each in lights.items())
    candidate = max(candidates, key=lambda candidate: candidate.preference)
    left_out: Counter[str] = Counter()
    for fit in fits:
        baseline = candidate.judgement.baseline
        fit.irradiance, fit.expected_r0 = candidate.irradiance[fit.pk], None
        if why := _why_not_compared(module, fit, baseline):
            left_out[why] += 1
        elif baseline and fit.irradiance:
            fit.expected_r0 = baseline.at(fit.irradiance)
    mismatch = candidate.judgement.mismatch
    return Diagnosis(
        module=module,
        period=period.number,
        state=candidate.judgement.state,
        lasting_mismatch=bool(mismatch and mismatch.lasting),
        light=candidate.light if any(candidate.irradiance.values()) else "",
        left_out=[(count, why) for why, count in left_out.most_common()],
        unchecked=sum(
            not fit.refusal and (not fit.spectrum.voltage or fit.spectrum.current is None) for fit in fits
        ),
        judgement_json=dump(candidate.judgement),
    )


def _candidate(
    period: Period,
    rules: Rules,
    fits: list[SpectrumFit],
    light: Light,
    irradiance: dict[int, float | None],
    temperatures: dict[int, float | None],
) -> _Candidate:
    module, observations = period.module, []
    for fit in fits if module.name != Module.MIXED else ():
        if not fit.refusal and fit.spectrum.time and fit.r0 is not None and fit.arcs:
            day = _day_of(fit, module)
            series, parallel = string_size(module, fit.spectrum.series, fit.spectrum.parallel)
            conditions, doubt = (
                (irradiance[fit.pk], temperatures[fit.pk]),
                fit.terminal_r0_doubt * parallel / series,
            )
            observations.append(Observation(day, fit.r0, *conditions, fit.arcs, doubt))
    datasheet = period.module_type.datasheet if period.module_type else None
    return _Candidate(light, irradiance, assess_spectra(observations, rules, datasheet))


def _why_not_compared(module: Module, fit: SpectrumFit, baseline: Baseline | None) -> str:
    light = fit.irradiance
    reasons = (
        (module.name == Module.MIXED, "of several modules, which can be named on their upload's page"),
        (fit.refusal, "not usable, for the reasons in the list"),
        (not fit.spectrum.time, "without a time"),
        (fit.arcs != 1, "with a sign of mismatched cells, which makes R0 uncertain"),
        (fit.r0 is not None and fit.r0 <= 0, "with less resistance than is set for the cable alone"),
        (
            light is None,
            "at an unknown irradiance: give the irradiance in the file or a weather log, or else the DC "
            "current and the module's type",
        ),
        (light is not None and light < LEAST_IRRADIANCE, f"under {LEAST_IRRADIANCE:g} W/m²"),
        (
            baseline and light and not baseline.covers(light),
            "at an irradiance that the baseline does not cover",
        ),
    )
    return next((why for applies, why in reasons if applies), "")
