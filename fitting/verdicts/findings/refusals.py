"""Findings from refusals that persist, so that a faulty module does not just go quiet."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from fitting.records import Refusal
from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.days.history import History
from fitting.verdicts.days.summary import CAUSE_BITS, CAUSES
from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.records import UNDATED, Finding
from fitting.verdicts.rules_of_thumb import BRIGHT_SHARE

# In dull weather the window reaches back, up to LONGEST_WINDOW days, until it holds this many bright sweeps.
ENOUGH_SWEEPS = 20
LONGEST_WINDOW = 30
# Refusals that hint at no fault of the module are a finding once they fill this many days.
UNUSABLE_DAYS = 3
# Rain or wind usually takes droppings and leaves away within this many days.
DIRT_DAYS = 30

_CAUSES = {
    Refusal.NO_RESULT: "the fit finds no result",
    Refusal.TOO_FEW_POINTS: "they have too few points",
    Refusal.COVERAGE: "they cover too little of the curve",
    Refusal.MODULE_COUNT: "they do not match the module count",
    Refusal.LIGHT_CHANGED: "the irradiance changes during them",
    Refusal.POOR_FIT: "the model does not fit them",
    Refusal.IMPOSSIBLE: "the result is impossible",
}


def persistent_refusals(history: History, recent_days: int, light_known: bool) -> list[Finding]:
    """Judge the latest sweeps in good sun: those of the recent period, or all since the last usable one."""
    table = history.table
    lit = table["sweeps"] > table["dim"]
    if np.array_equal(table["accepted"], table["sweeps"] - table["dim"]):
        return []
    if not light_known:
        lit &= ~(table["peak"] < BRIGHT_SHARE * np.fmax.reduce(table["peak"][-365:]))
    days = table[np.flatnonzero(lit)[::-1][: max(recent_days, LONGEST_WINDOW)]]
    if not days.size:
        return []
    age, bright = days["day"][0] - days["day"], days["sweeps"] - days["dim"]
    window = (age < recent_days) | ((age < LONGEST_WINDOW) & (bright.cumsum() - bright < ENOUGH_SWEEPS))
    run = days["accepted"].cumsum() == 0
    # A run of refusals that ends the history has to last a few days, or span two visits.
    lasting = run.sum() >= UNUSABLE_DAYS or age[run].max(initial=0) >= LONGEST_WINDOW
    return _judge(days[window]) or (_judge(days[run]) if lasting else [])


def lone_kink(history: History) -> bool:
    """Whether the latest day's only sweep in good sun had a kink, which is too little for a finding."""
    day = history.table[-1]
    return bool(day["kinks"] == day["sweeps"] - day["dim"] == 1)


def steps_are_new(history: History) -> bool:
    """Whether most sweeps in good sun were usable on some day of the last weeks."""
    days = history.table[history.every_day > history.every_day[-1] - DIRT_DAYS]
    lit = days["sweeps"] - days["dim"]
    return bool((2 * days["accepted"] >= lit)[lit > 0].any())


def _judge(days: NDArray[np.void]) -> list[Finding]:
    total, accepted = int(days["sweeps"].sum() - days["dim"].sum()), int(days["accepted"].sum())
    if accepted >= total / 2:
        return []
    steps, kinks, low = (int(days[name].sum()) for name in ("steps", "kinks", "low_voltage"))
    first = date.fromordinal(days["day"][-1])
    of, since = (
        ("", "") if first == UNDATED else (f" of {day_in_words(first)}", f" since {day_in_words(first)}")
    )

    def share(count: int) -> str:
        if total == 1:
            return f"The one sweep{of}"
        return f"{count} of the {total} sweeps in good sun{since}"

    silent = len(days) >= UNUSABLE_DAYS and accepted <= total / 10
    most = total / 4 if silent else total / 2
    found = []
    # A kink is faint enough for noise to make one, so it takes two.
    if steps + kinks > most and (steps or kinks > 1):
        found.append(finding("steps", f"{share(steps + kinks)} had a step or a kink."))
    if low > most:
        found.append(finding("low_voltage", f"{share(low)} had a lower Voc than temperature can explain."))
    if silent and not found:
        cause = _CAUSES[CAUSES[int(np.bincount(days["flags"] & CAUSE_BITS, days["unusable"]).argmax())]]
        evidence = f"{share(total - accepted)} were not usable, most often because {cause}."
        found.append(finding("unusable_sweeps", evidence))
    return found
