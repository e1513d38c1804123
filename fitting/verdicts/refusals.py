"""Findings from refusals that persist, so that a faulty module does not just go quiet."""

from datetime import date

import numpy as np

from fitting.records import Refusal
from fitting.verdicts.advice import finding
from fitting.verdicts.history import History
from fitting.verdicts.records import Finding
from fitting.verdicts.summary import CAUSES

# In dull weather the window reaches back, up to LONGEST_WINDOW days, until it holds this many bright sweeps.
ENOUGH_SWEEPS = 20
LONGEST_WINDOW = 30

_CAUSES = {
    Refusal.NO_RESULT: "the fit finds no result",
    Refusal.TOO_FEW_POINTS: "they have too few points",
    Refusal.COVERAGE: "they cover too little of the curve",
    Refusal.MODULE_COUNT: "they do not match the module count",
    Refusal.LIGHT_CHANGED: "the light changes during them",
    Refusal.POOR_FIT: "the model does not fit them",
    Refusal.IMPOSSIBLE: "the result is impossible",
}


def persistent_refusals(history: History, recent_days: int) -> list[Finding]:
    """Judge the latest sweeps that had light enough."""
    bright = history.table["sweeps"].astype(np.int64) - history.table["dim"]
    lit = np.flatnonzero(bright)[::-1][: max(recent_days, LONGEST_WINDOW)]
    if not lit.size:
        return []
    age = history.every_day[lit[0]] - history.every_day[lit]
    later = bright[lit].cumsum() - bright[lit]
    lit = lit[(age < recent_days) | ((age < LONGEST_WINDOW) & (later < ENOUGH_SWEEPS))]
    days, total = history.table[lit], int(bright[lit].sum())
    if days["accepted"].sum() > total / 2:
        return []
    steps, kinks, low, unusable = (
        int(days[name].sum()) for name in ("steps", "kinks", "low_voltage", "unusable")
    )
    since = date.fromordinal(days["day"][-1])

    def share(count: int) -> str:
        if total == 1:
            return f"The one sweep of {since}"
        return f"{count} of the {total} sweeps in good light since {since}"

    found = []
    # A kink is faint enough for noise to make one, so it takes two.
    if steps + kinks > total / 2 and (steps or kinks > 1):
        found.append(finding("steps", f"{share(steps + kinks)} had a step or a kink."))
    if low > total / 2:
        found.append(finding("low_voltage", f"{share(low)} had less voltage than heat can explain."))
    if not found and len(days) >= 3 and days["accepted"].sum() <= total / 10 and unusable:
        cause = CAUSES[int(np.bincount(days["cause"], days["unusable"]).argmax())]
        refused = total - int(days["accepted"].sum())
        found.append(
            finding("unusable_sweeps", f"{share(refused)} were refused, most often because {_CAUSES[cause]}.")
        )
    return found
