"""A string's result at a visit, in words that a client can read."""

import re

from fitting.records import Basis, FitResult, Refusal
from fitting.verdicts.findings.catalogue import with_string_checks
from fitting.verdicts.power.causes import SUBSTRINGS_PER_MODULE
from fitting.verdicts.records import POWER_FAULT, Assessment, Doubt, Fault, Result
from fitting.verdicts.wording.causes import causes_in_words, costs_by_fault
from fitting.verdicts.wording.doubts import DOUBTS, Said, reason_for_doubt
from fitting.verdicts.wording.power import loss_in_words, percent
from fitting.verdicts.wording.sentences import age_of_evidence, next_step

UNCHECKED = {
    "nameplate": "Power against the nameplate: no module type is given.",
    "shared_loss": "A loss of current or voltage that neighbouring strings share, such as even dirt. It "
    "looks the same as weaker sun or warmer modules. Sensors would show which it is.",
    "calibration": "A loss just past the nameplate limit that all strings share. It lies within the "
    "uncertainty of the sensors and of the datasheet.",
    "siblings": "Power against similar strings: too few were swept at about the same time.",
    "current": "Low current, such as from dirt: there was neither an irradiance reading nor a steady sky "
    "over similar strings.",
    "voltage": "A small loss of voltage: there was neither a temperature reading nor a similar string to "
    "compare with.",
    "rs": "Series resistance: the irradiance was too low for it, or the sweep too short.",
}

_AGAIN = "Sweep it again in steady, bright sun."
# Evidence is written for the module's page. A client reads of strings, and knows no baseline.
_PLAINER = (
    ("similar modules", "similar strings"),
    ("its baseline", "its first value"),
    ("The module ", "It "),
)


def in_words(assessment: Assessment, fit: FitResult, series: int) -> Said:
    """`fit` is that of the sweep in the string's row."""
    if assessment.result is Result.FAIL:
        said = _failed(assessment, series)
    elif assessment.doubt is Doubt.NOT_RATED:
        said = _not_rated(fit)
    elif assessment.doubt:
        reason = reason_for_doubt(assessment)
        said = DOUBTS[assessment.doubt]._replace(reason=reason[0].upper() + reason[1:])
    else:
        said = _passed(assessment)
    reason = said.reason
    for term, plainer in _PLAINER:
        reason = reason.replace(term, plainer)
    return Said(said.cause, reason, with_string_checks(said.next_step) if series > 1 else said.next_step)


def _failed(assessment: Assessment, series: int) -> Said:
    """The reason gives the power lost, and then the faults by what they cost."""
    costs = costs_by_fault(assessment)
    faults = sorted(
        assessment.faults, key=lambda fault: (fault.key != POWER_FAULT, -costs.get(fault.key, 0.0))
    )
    said = [
        *(_evidence(fault, costs.get(fault.key, 0.0), series) for fault in faults),
        age_of_evidence(assessment),
    ]
    return Said(", ".join(causes_in_words(assessment)), " ".join(filter(None, said)), next_step(assessment))


def _evidence(fault: Fault, cost: float, series: int) -> str:
    if series == 1:
        return fault.evidence
    if fault.key == "low_voltage" and (substrings := round(SUBSTRINGS_PER_MODULE * series * cost)):
        modules, rest = divmod(substrings, SUBSTRINGS_PER_MODULE)
        count, part = (substrings, "substring") if rest else (modules, "module")
        return f"{fault.evidence} That is the voltage of about {count} {part}{'s' * (count > 1)}."
    return re.sub(r"^Rs is", "Rs per module is", fault.evidence)


def _not_rated(fit: FitResult) -> Said:
    if fit.refusal in (Refusal.LOW_LIGHT, Refusal.LOW_CURRENT, None):
        return Said(
            "Too little current",
            "The current is too low to judge the string: the irradiance was under 400 W/m², or the string "
            "is very dirty, shaded or broken.",
            f"{_AGAIN} If the current stays low, check its fuse and connectors.",
        )
    if fit.refusal is Refusal.MODULE_COUNT:
        return Said("Check the module count", fit.reason, "Correct the count in the string's settings.")
    if fit.refusal is Refusal.LIGHT_CHANGED:
        return Said("Passing cloud", "The irradiance changed during the sweep.", _AGAIN)
    step = "Check the tracer's leads and range, keep all shade off the string, and sweep it again."
    return Said("Distorted or incomplete sweep", fit.reason, step)


def _passed(assessment: Assessment) -> Said:
    power, noted = assessment.power, (*assessment.findings, *assessment.remarks)
    accepted = power and power.accepted
    sentences = ["No worse than the state that was accepted for it." if accepted else "Within the limits."]
    if power and power.loss:
        sentences.append(f"It {loss_in_words(power, interval=False)}.")
    if noted:
        sentences.append(f"Remark: {', '.join(each.title.lower() for each in noted)}.")
    if power and power.group_shortfall:
        lacks = percent(power.group_shortfall)
        sentences.append(
            f"Its whole group has {lacks} % less current than the others: dirt, or another orientation?"
        )
    return Said("", " ".join(sentences), "")


def unchecked(assessment: Assessment) -> tuple[str, ...]:
    """Return the keys of `UNCHECKED` that apply to a string."""
    power = assessment.power
    if power is None or assessment.result is Result.REPEAT:
        return ()
    sensed = power.basis is Basis.SENSORS and power.has_nameplate
    behind, high = power.behind_siblings, power.loss and power.loss.high
    applies = {
        "nameplate": not power.has_nameplate,
        "shared_loss": power.has_nameplate and not sensed,
        "calibration": sensed
        and behind
        and high
        and high - (behind.high or 0) - power.allowed > assessment.loss_limits[0],
        "siblings": behind is None,
        "current": not power.current_checked,
        "voltage": not power.voltage_checked,
        "rs": (assessment.rs is None or assessment.stale) and not assessment.findings,
    }
    return tuple(name for name, it_does in applies.items() if it_does)
