"""Gathers what a visit shows of each string, beside the others of its type and orientation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from statistics import median

from fitting.records import Basis, FitResult, Refusal
from fitting.verdicts.attention import attention_of
from fitting.verdicts.findings.catalogue import FROM_FITS, finding, in_order
from fitting.verdicts.power_records import Estimate, Power
from fitting.verdicts.records import Assessment, Snapshot, State
from fitting.verdicts.siblings.comparison import compare_siblings
from fitting.verdicts.siblings.neighbours import STEADY_SKY, Shortfall, shortfalls
from fitting.verdicts.siblings.sky import dimming
from fitting.verdicts.siblings.untyped import compare_untyped
from fitting.verdicts.visit.records import Swept

# Sweeps this far apart do not meet the same small cloud.
_OTHER_CLOUD_SECONDS = 10 * 60


@dataclass(frozen=True, slots=True)
class Evidence:
    assessment: Assessment
    fit: FitResult
    # The share of the current that is missing, and that a cloud could have taken as well as a fault.
    doubtful_current: float
    # The share by which Voc falls short of the siblings'; 1 where they cannot tell.
    low_voltage: float
    # The loss against the nameplate of a typical sibling.
    usual_loss: Estimate | None
    # Its Rs had risen at an earlier visit, and could not be read at this one.
    rs_was_high: bool


def best_sweep(fits: Sequence[FitResult]) -> int:
    """The place of the best valid sweep: rated, in steady sun, usable for Rs, then with the most power."""

    def merit(place: int) -> tuple[object, ...]:
        fit = fits[place]
        steady = fit.refusal is not Refusal.LIGHT_CHANGED
        power = fit.pmp if fit.performance is None else fit.performance
        return fit.performance is not None, fit.fill_factor is not None, steady, fit.accepted, power or 0.0

    return max(range(len(fits)), key=merit)


def gather(strings: Sequence[Swept], first_day: date, typed: bool) -> list[Evidence]:
    own = [_of_this_visit(string, first_day) for string in strings]
    compared = compare_siblings(own) if typed else compare_untyped(own)
    snapshots = [assessment.snapshot or Snapshot() for assessment in own]
    (currents, voltages), (dimmed, dips) = shortfalls(snapshots), dimming(snapshots)
    usual = _usual_loss([each.power for each in compared if each.power])
    for place, found in currents.items():
        if _low_again(compared[place], found):
            compared[place] = _with_low_current(compared[place], found)
            currents[place] = replace(found, certain=True)
    return [
        Evidence(
            assessment,
            string.fit,
            _doubtful_current(
                assessment.power, currents.get(place), dimmed.get(place, 0.0), dips.get(place, 0.0)
            ),
            voltages[place].fraction if place in voltages else 1.0,
            usual,
            string.assessment.state not in (State.LEARNING, State.OK) and assessment.rs is None,
        )
        for place, (string, assessment) in enumerate(zip(strings, compared, strict=True))
    ]


def _of_this_visit(string: Swept, first_day: date) -> Assessment:
    """The assessment, without findings from an earlier visit or from a sweep that a better one replaced."""
    own, fit = string.assessment, string.fit
    gone = {"unusable_sweeps", *(["steps"] if fit.accepted and not fit.steps else [])}
    if own.power and own.power.day < first_day:
        own = replace(own, power=None)
        gone |= {finding.name for finding in own.findings}
    if own.last_day and own.last_day < first_day:
        snapshot = own.snapshot and replace(own.snapshot, rs=None, rs_error=None, shape=None)
        own = replace(own, state=State.LEARNING, rs=None, delta_rs=None, loss=None, snapshot=snapshot)
        causes = own.power.causes if own.power else {}
        gone |= set(FROM_FITS) - causes.keys()
    if not any(finding.name in gone for finding in own.findings) and own is string.assessment:
        return own
    own = replace(own, findings=tuple(finding for finding in own.findings if finding.name not in gone))
    return replace(own, attention=attention_of(own))


def _low_again(assessment: Assessment, found: Shortfall) -> bool:
    """Whether a later sweep between steady neighbours, however few, confirms a low current."""
    power, times = assessment.power, assessment.snapshot.times if assessment.snapshot else ()
    unproven = found.low and not found.certain and power is not None and power.basis is Basis.SIBLINGS
    return unproven and found.sweeps > 1 and max(times) - min(times) >= _OTHER_CLOUD_SECONDS


def _with_low_current(assessment: Assessment, found: Shortfall) -> Assessment:
    def with_it(loss: Estimate | None) -> Estimate | None:
        if loss is None or loss.low is None:
            return loss
        value, low = (1 - (1 - each) * (1 - found.fraction) for each in (loss.value, loss.low))
        return Estimate(value, low, 2 * value - low)

    power = assessment.power
    assert power
    evidence = (
        f"Isc is {100 * found.fraction:.1f} % below that of similar modules swept just before and after it "
        f"({found.sweeps} sweeps)."
    )
    power = replace(
        power,
        loss=with_it(power.loss),
        behind_siblings=with_it(power.behind_siblings),
        causes=power.causes | {"current": found.fraction},
        current_checked=True,
        doubtful_current=0.0,
    )
    findings = in_order((*assessment.findings, finding("low_current", evidence)))
    return replace(assessment, power=power, findings=findings)


def _doubtful_current(power: Power | None, found: Shortfall | None, dimmed: float, dip: float) -> float:
    if power is None or (power.basis is Basis.SENSORS and power.has_nameplate):
        return 0.0
    if found is None:
        # The sky was too unsteady to compare currents, so only the brightest sweeps are beyond doubt.
        own = dimmed
    else:
        proven = found.certain and (not found.by_clear_sky or found.sweeps > 1)
        own = 0.0 if proven else max(found.fraction, 0.0)
    return max(own, dip if dip > 1.5 * STEADY_SKY else 0.0)


def _usual_loss(powers: Sequence[Power]) -> Estimate | None:
    losses = [power.loss for power in powers if power.loss and power.behind_siblings and power.has_nameplate]
    if not losses:
        return None
    lows = [loss.low for loss in losses if loss.low is not None]
    highs = [loss.high for loss in losses if loss.high is not None]
    value = median(loss.value for loss in losses)
    return Estimate(value, median(lows) if lows else None, median(highs) if highs else None)
