"""A diagnosis in sentences, the same on the page and in an alert."""

from fitting.impedance.history import LEAST_IN_BASELINE, LEAST_RECENT, Judgement, Mismatch
from fitting.verdicts.records import State

R0_ADVICE = (
    "Check the analyser's leads and clips, then the module's connectors and junction box. "
    "An I-V sweep in bright sun can confirm it."
)
MISMATCH_TITLE = "Mismatch: a second arc"
MISMATCH_CAUSES = "Partial shade, uneven dirt, cracked cells, or unlike modules in one string."
MISMATCH_ADVICE = "Look for shade or dirt at the hour of measuring. If there is none, take a thermal image."


def summary(judgement: Judgement) -> str:
    if not judgement.baseline:
        return f"R0 has no baseline yet: that takes {LEAST_IN_BASELINE} spectra of one arc, in known light."
    if not (change := judgement.change):
        return f"R0 has a baseline. A verdict takes {LEAST_RECENT} spectra after its days, in similar light."
    if judgement.state != State.OK:
        return f"R0 is {change.ohm:.3f} Ω ({change.percent:.0f} %) above its baseline in the same light."
    if change.low > 0:
        return f"R0 is {change.percent:.0f} % above its baseline, but not surely past a threshold."
    return "R0 shows no clear rise above its baseline."


def mismatch_evidence(mismatch: Mismatch) -> str:
    text = f"A second arc is in {mismatch.with_two} of the latest {mismatch.recent} spectra that count."
    if mismatch.recent == 1:
        text = "A second arc is in the only spectrum that counts."
    if not mismatch.lasting:
        return f"{text} It raises an alert only if it lasts."
    if mismatch.from_the_start:
        return f"{text} The first spectra had it too, so it may be how the module is built."
    return text
