"""Gives the one judgement what impedance spectra show: a raised R0, and a second arc that lasts."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from fitting.verdicts.records import BY_STATE, Attention, Fault, Sighting
from pvportal.spectra.models import Diagnosis

if TYPE_CHECKING:
    from fitting.impedance.history import Judgement

SOURCE, R0_KEY, MISMATCH_KEY = "impedance", "r0", "second_arc"
# The attention beside it says how high.
_TITLE = "Impedance shows a high resistance"


def sightings(module_ids: Collection[int]) -> dict[int, Sighting]:
    return {
        each.module_id: Sighting(SOURCE, each.judgement.last_day, tuple(_faults(each.judgement)))
        for each in Diagnosis.objects.filter(module__in=module_ids)
    }


def _faults(judgement: "Judgement") -> Iterator[Fault]:
    # Only a plant with spectra pays for loading scipy.
    from pvportal.spectra import words

    if (state := judgement.state) in BY_STATE:
        said = (_TITLE, words.summary(judgement), words.R0_ADVICE)
        yield Fault(R0_KEY, BY_STATE[state], judgement.since, *said, hazard=True, source=SOURCE)
    if (mismatch := judgement.mismatch) and mismatch.lasting:
        advice = f"{words.MISMATCH_ADVICE} Likely causes: {words.MISMATCH_CAUSES.lower()}"
        said = (words.MISMATCH_TITLE, words.mismatch_evidence(mismatch), advice)
        yield Fault(MISMATCH_KEY, Attention.WATCH, mismatch.since, *said, source=SOURCE)
