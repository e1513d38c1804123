"""Why a string is neither plainly sound nor proven faulty, and what would settle it."""

from typing import NamedTuple

from fitting.verdicts.findings.catalogue import KINDS
from fitting.verdicts.records import Assessment, Doubt
from fitting.verdicts.wording.caveats import SWEEP_BESIDE
from fitting.verdicts.wording.power import loss_in_words, percent


class Said(NamedTuple):
    cause: str
    reason: str
    next_step: str


_BESIDE = f"Sweep it again in steady sun. {SWEEP_BESIDE}"
DOUBTS = {
    Doubt.NOT_RATED: Said(
        "Too little current",
        "its latest sweeps do not show its power. The sun was weak or unsteady, or the module is very dirty "
        "or broken.",
        "Sweep the module in steady, bright sun, with no shade on it.",
    ),
    Doubt.CLOUD: Said(
        "Low current, or a cloud",
        "Isc is {cloud} % below that of its neighbours. One sweep without an irradiance sensor cannot tell "
        "dirt or a fault from a cloud.",
        _BESIDE,
    ),
    Doubt.WRONG_TYPE: Said(KINDS["wrong_type"].title, "{evidence}", KINDS["wrong_type"].next_check),
    Doubt.POWER: Said(
        "Near the limit",
        "it {loss}. It may be past the limit, but the measurement is not exact enough to be sure.",
        _BESIDE,
    ),
    Doubt.VOLTAGE: Said(
        "Low voltage, or warm modules",
        "Voc is a little low. The cause may only be that it was warmer than its neighbours.",
        f"{_BESIDE} If Voc stays low, look for a shorted bypass diode.",
    ),
    Doubt.RESISTANCE: Said(
        "Series resistance near its limit",
        "series resistance (Rs) has risen. It may be past the limit, but more sweeps are needed to be sure.",
        "Sweep again on a few sunny days.",
    ),
    Doubt.DISAGREEMENT: Said(
        "Its sweeps disagree",
        "two of its sweeps differ by more than the light explains, and no repair is logged between them.",
        "If it was repaired, log that, and say which sweep came after. If not, check that both files are "
        "of this string, look for a loose connector, and sweep it again.",
    ),
    Doubt.SHORT: Said(
        "Shorter than its neighbours",
        "Voc is lower than in all its neighbours, by the voltage of one module or more. It was built "
        "shorter, or has lost modules.",
        "Count its modules, and enter the number in series in its settings.",
    ),
    Doubt.NO_REFERENCE: Said(
        "Nothing to compare with",
        "it has no module type, no earlier sweeps, and too few similar strings were swept with it.",
        "Give it a module type in the settings.",
    ),
}


def reason_for_doubt(assessment: Assessment) -> str:
    """Return a sentence or two, the first without its capital."""
    power, evidence = assessment.power, {found.name: found.evidence for found in assessment.findings}
    return DOUBTS[assessment.doubt or Doubt.NOT_RATED].reason.format(
        cloud=percent(power.doubtful_current) if power else "",
        loss=loss_in_words(power) if power else "",
        evidence=evidence.get("wrong_type", ""),
    )
