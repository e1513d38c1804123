"""Judges a string that has given no current for days, where no sensor or sibling told that from night."""

from dataclasses import replace
from datetime import date

import numpy as np

from fitting.verdicts.arrays import Indices
from fitting.verdicts.findings.catalogue import finding, in_order
from fitting.verdicts.power_records import Estimate
from fitting.verdicts.records import Assessment, Attention, Fault
from fitting.verdicts.sky.sweeps import Sweeps
from fitting.verdicts.strings import MENDING, start_of
from fitting.verdicts.wording.causes import NO_CURRENT, OPEN_CIRCUIT_CHECK

_FEWEST_DAYS = 3
_KEY = "low_current"


def dark_days(sweeps: Sweeps, index: int) -> Indices:
    """Return the ordinals of a string's last days, if it gave no current on enough of them."""
    count = sweeps.days_without_current[index]
    if count < _FEWEST_DAYS:
        return np.zeros(0, np.intp)
    return sweeps.days["day"][sweeps.string_of_day == index][-count:].astype(np.intp)


def without_current(verdict: Assessment, days: Indices, sweeps: Sweeps, index: int) -> Assessment:
    """Add the fault of an open circuit, and the loss of all power, to a string that was dark on `days`.

    It may be snow, so the loss is proven only if other strings had sunshine on one of those days.
    """
    proven = np.isin(days, sweeps.day[sweeps.ratings["lit"]]).any()
    evidence = f"It gave no current on the last {len(days)} days that it was swept. " + (
        "In that time, other strings worked in sunshine."
        if proven
        else "Unless the module is under snow, its circuit is open."
    )
    attention = Attention.SEVERE if proven else Attention.WATCH
    since: date | None = date.fromordinal(days[0])
    if older := next((each for each in verdict.faults if each.key == _KEY), None):
        attention, since = max(attention, older.attention, key=lambda each: each.rank), older.since
    string = sweeps.strings[index]
    last_sweep = sweeps.time[sweeps.string == index].max(initial=start_of(string.days[-1]))
    waiting = bool(last_sweep < string.last(*MENDING))
    fault = Fault(
        _KEY, attention, since, NO_CURRENT, evidence, OPEN_CIRCUIT_CHECK, awaits_measurement=waiting
    )
    if power := verdict.power:
        least = 1.0 if proven else (power.loss and power.loss.low) or 0.0
        power = replace(
            power,
            day=date.fromordinal(days[-1]),
            loss=Estimate(1.0, least, 1.0),
            change=power.change and Estimate(-1.0, -1.0, -least),
            causes={"current": 1.0},
            behind_siblings=None,
            steps=None,
            sweep=None,
            stale=False,
        )
    findings = [each for each in verdict.findings if each.name != _KEY]
    return replace(
        verdict,
        findings=in_order((*findings, finding(_KEY, evidence))),
        faults=(fault, *(each for each in verdict.faults if each.key != _KEY)),
        power=power,
    )
