"""Notices when nearly all sweeps are refused, so that a faulty module does not just go quiet."""

from datetime import date

import numpy as np

from fitting.records import Refusal
from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.days.summary import CAUSE_BITS, CAUSES
from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.records import Finding
from fitting.verdicts.rules_of_thumb import BRIGHT_SHARE

# Refusals that hint at no fault of the module are a finding once they fill this many sunny days.
UNUSABLE_DAYS = 3

_CAUSES = {
    Refusal.NO_RESULT: "the fit finds no result",
    Refusal.TOO_FEW_POINTS: "they have too few points",
    Refusal.COVERAGE: "they cover too little of the curve",
    Refusal.MODULE_COUNT: "their voltage or current does not fit the number of modules",
    Refusal.LIGHT_CHANGED: "the irradiance changes during them",
    Refusal.POOR_FIT: "the model does not fit them",
    Refusal.IMPOSSIBLE: "the result is impossible",
}


def unusable_sweeps(history: DayHistory, light_known: bool) -> list[Finding]:
    """Judge the sweeps in good sun since the last day on which more than a tenth were usable."""
    days = history.table
    if len(days) < UNUSABLE_DAYS:
        return []
    lit = days["sweeps"] > days["dim"]
    if not light_known:
        lit &= ~(days["peak"] < BRIGHT_SHARE * np.fmax.reduce(days["peak"][-365:]))
    days = days[lit][::-1]
    bright = days["sweeps"] - days["dim"]
    days = days[(10 * days["accepted"] > bright).cumsum() == 0]
    total = int(bright[: len(days)].sum())
    # Steps and lost voltage are findings of their own.
    if len(days) < UNUSABLE_DAYS or 4 * days["unusable"].sum() < 3 * total:
        return []
    cause = _CAUSES[CAUSES[int(np.bincount(days["flags"] & CAUSE_BITS, days["unusable"]).argmax())]]
    evidence = (
        f"{total - days['accepted'].sum()} of the {total} sweeps in good sun since "
        f"{day_in_words(date.fromordinal(days['day'][-1]))} were not usable, most often because {cause}."
    )
    return [finding("unusable_sweeps", evidence)]
