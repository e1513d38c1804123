"""The reason for a result and the next step, in words that a client can read."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fitting.records import FitResult, Refusal
from fitting.verdicts.findings.catalogue import FINDING_OF_CAUSE, KINDS, finding
from fitting.verdicts.power_records import Estimate, Power
from fitting.verdicts.records import Finding
from fitting.verdicts.wording.power import interval_in_words, percent


class Said(NamedTuple):
    cause: str
    reason: str
    next_step: str


UNCHECKED = {
    "nameplate": "Power against the nameplate: no module type is given.",
    "shared_loss": "A loss of current or voltage that neighbouring strings share, such as even dirt. It "
    "looks the same as weaker sun or warmer modules. Sensors would tell them apart.",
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
_WITH_NEIGHBOURS = (
    "Sweep it again in steady sun, with an irradiance sensor or between sweeps of its neighbours."
)
UNSTEADY = Said("Passing cloud", "The irradiance changed during the sweep.", _AGAIN)
RS_UNREAD = Said(
    "Series resistance not read",
    "Its series resistance had risen at an earlier visit, and this sweep cannot show whether it still has.",
    _AGAIN,
)
NO_CURRENT = Said(
    "No current",
    "It gave next to no current each time that it was swept, though similar strings had sun.",
    "Check its fuse, isolator, cables and connectors for a break.",
)
NO_REFERENCE = Said(
    "Nothing to compare with",
    "It has no module type, and too few similar strings were swept with it.",
    "Give it a module type in the settings.",
)
MAYBE_WARM = (
    "It may only have been warmer than its neighbours. Sweep it again between sweeps of them; if Voc stays "
    "low, look for a shorted bypass diode."
)
CHECK_TRACER = "Most similar strings rose too. Check the tracer and its leads before inspecting them all."

_AGAINST = {"siblings": "similar strings", "nameplate": "its nameplate", "sound": "a sound string"}
# A finding's evidence is written for the module's page. A client reads of strings, and knows no baseline.
_PLAINER = (("similar modules", "similar strings"), ("its baseline", "its first value"), (" (one sweep)", ""))


def shortfall(against: str, loss: Estimate, limit: float) -> str:
    amount = f"{percent(abs(loss.value))} % {'less' if loss.value >= 0 else 'more'}"
    return (
        f"It gives {amount} power than {_AGAINST[against]} ({interval_in_words(loss)}); "
        f"the limit is {percent(limit).removesuffix('.0')} % less."
    )


def within(power: Power) -> str:
    loss, against = (
        (power.behind_siblings, "siblings") if power.behind_siblings else (power.loss, "nameplate")
    )
    if loss is None or not (power.has_nameplate or power.behind_siblings):
        return ""
    side = "less" if loss.value > 0 else "more"
    return f"It gives {percent(abs(loss.value))} % {side} power than {_AGAINST[against]}."


def of_findings(findings: Sequence[Finding], power: Power | None, series: int, amount: str = "") -> Said:
    """The cause is the finding that costs most, or without one the largest part of the loss."""
    costs = {
        FINDING_OF_CAUSE.get(name, name): share for name, share in (power.causes if power else {}).items()
    }
    ordered = sorted(findings, key=lambda each: -costs.get(each.name, 0.0))
    main = ordered[0] if ordered else finding(max(costs, key=costs.__getitem__, default="low_current"), "")
    sentences = [_evidence(each, costs.get(each.name, 0.0), series) for each in ordered]
    if not ordered and costs:
        sentences = [f"The largest part of the loss: {main.title.lower()}."]
    step = KINDS[main.name].string_check if series > 1 else None
    return Said(
        main.title if ordered else "Low power",
        " ".join(filter(None, (amount, *sentences))),
        step or main.next_check,
    )


def _evidence(found: Finding, cost: float, series: int) -> str:
    text = found.evidence
    for term, plainer in _PLAINER:
        text = text.replace(term, plainer)
    if found.name == "series_resistance" and series > 1:
        text = re.sub(r"^Rs is", "Rs per module is", text)
    # Which sweep it was goes without saying, where there is more to tell.
    text = re.sub(r"The one sweep [^.]*\. ?", "", text).strip() or text
    if found.name == "low_voltage" and series > 1 and (substrings := round(3 * series * cost)):
        count, part = (substrings // 3, "module") if substrings % 3 == 0 else (substrings, "substring")
        text += f" That is the voltage of about {count} {part}{'s' * (count > 1)}."
    return text


def near_limit(said: Said) -> Said:
    return Said(
        "Near the limit",
        f"{said.reason} The limit lies within the uncertainty.",
        f"{_WITH_NEIGHBOURS} If it stays low: {said.next_step[0].lower()}{said.next_step[1:]}",
    )


def maybe_cloud(share: float) -> Said:
    return Said(
        "Low current, or a cloud",
        f"Isc is {percent(share)} % below that of strings swept before and after it. One sweep without "
        "an irradiance sensor cannot tell dirt or a fault from a cloud.",
        _WITH_NEIGHBOURS,
    )


def not_rated(fit: FitResult) -> Said:
    if fit.refusal in (Refusal.LOW_LIGHT, Refusal.LOW_CURRENT, None):
        return Said(
            "Too little current",
            "The current is too low to rate the string: the irradiance was under 400 W/m², or the string "
            "is very dirty, shaded or broken.",
            f"{_AGAIN} If the current stays low, check its fuse and connectors.",
        )
    if fit.refusal is Refusal.MODULE_COUNT:
        return Said("Check the module count", fit.reason, "Correct the count in the string's settings.")
    return UNSTEADY if fit.refusal is Refusal.LIGHT_CHANGED else distorted(fit)


def distorted(fit: FitResult) -> Said:
    step = "Check the tracer's leads and range, keep all shade off the string, and sweep it again."
    return Said("Distorted or incomplete sweep", fit.reason, step)


def passed(findings: Sequence[Finding], power: Power) -> Said:
    noted = ", ".join(each.title.lower() for each in findings)
    opening = (
        f"Within the limits, with a finding: {noted}." if noted else "Within the limits, with no finding."
    )
    return Said("", f"{opening} {within(power)}".strip(), "")
