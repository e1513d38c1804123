"""A diagnosis in sentences, the same on the page and in an alert."""

from fitting.impedance.history import LEAST_IN_BASELINE, LEAST_RECENT, Judgement, Mismatch
from fitting.verdicts.records import State

R0_ADVICE = (
    "Check the analyser's leads and clips, then the module's connectors and junction box. "
    "An I-V sweep in bright sun can confirm it."
)
MISMATCH_TITLE = "Impedance suggests mismatched cells"
MISMATCH_CAUSES = "Partial shade, uneven dirt, cracked cells, or different modules in one string."
MISMATCH_ADVICE = "Look for shade or dirt at the hour of measuring. If there is none, take a thermal image."


def summary(judgement: Judgement) -> str:
    if not judgement.baseline:
        return (
            f"R0 has no baseline yet: it needs {LEAST_IN_BASELINE} spectra that show no mismatch, at a "
            "known irradiance."
        )
    if not (change := judgement.change):
        return f"R0 has a baseline. A change shows after {LEAST_RECENT} more spectra at a similar irradiance."
    if judgement.state != State.OK:
        return f"R0 is {change.ohm:.3f} Ω ({change.percent:.0f} %) above its baseline at the same irradiance."
    if change.low > 0:
        return f"R0 is {change.percent:.0f} % above its baseline, but not proven to be past a threshold."
    return "R0 shows no clear rise above its baseline."


def mismatch_evidence(mismatch: Mismatch) -> str:
    text = (
        f"{mismatch.with_two} of the latest {mismatch.recent} usable spectra show two semicircles, not one."
    )
    if mismatch.recent == 1:
        text = "The only usable spectrum shows two semicircles, not one."
    if not mismatch.lasting:
        return f"{text} It raises an alert only if it lasts."
    if mismatch.from_the_start:
        return f"{text} The first spectra had it too, so it may be how the module is built."
    return text
