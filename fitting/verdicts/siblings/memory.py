"""A loss that only the siblings could show stands until a later sweep could have shown it again.

Otherwise a dirty string would be called fine once it is swept alone, or is missed at the next visit.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array, Basis
from fitting.verdicts.attention import attention_of, by_power
from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.findings.catalogue import finding, in_order
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import Assessment, Finding
from fitting.verdicts.siblings.neighbours import NEIGHBOUR_SECONDS
from fitting.verdicts.wording.caveats import caveats_given, not_checked_since

_CURRENT, _VOLTAGE = "low_current", "low_voltage"


@dataclass(frozen=True, slots=True)
class ProvenLoss:
    power: Power
    findings: tuple[Finding, ...]


def with_memory(
    own: Sequence[Assessment], compared: Sequence[Assessment], earlier: Sequence[ProvenLoss | None]
) -> Iterator[tuple[Assessment, ProvenLoss | None]]:
    """Each sibling's verdict, and what to remember of it. `own` are from before they were `compared`."""
    times = [each.snapshot.times[-1] if each.snapshot and each.snapshot.times else math.nan for each in own]
    swept, suspect = np.array(times), np.array([loss is not None for loss in earlier])
    for place, (alone, beside, loss) in enumerate(zip(own, compared, earlier, strict=True)):
        # When only the failed strings are swept again, they are no yardstick for each other.
        if loss and not _could_show(loss, (alone if _among(suspect, swept, place) else beside).power):
            yield _carried(loss, beside), loss
        else:
            yield beside, _proven(alone, beside)


def _among(suspect: NDArray[np.bool_], swept: Array, place: int) -> bool:
    """Whether half or more of those swept about the same time as this one are suspect."""
    near = np.abs(swept - swept[place]) <= NEIGHBOUR_SECONDS
    near[place] = False
    return bool(near.any() and suspect[near].mean() >= 0.5)


def _proven(own: Assessment, compared: Assessment) -> ProvenLoss | None:
    if not (compared.power and compared.power.basis is Basis.SIBLINGS):
        return None
    new = {_CURRENT, _VOLTAGE} - {found.name for found in own.findings}
    findings = tuple(found for found in compared.findings if found.name in new)
    return (
        ProvenLoss(compared.power, findings)
        if findings or by_power(compared).rank > by_power(own).rank
        else None
    )


def _could_show(loss: ProvenLoss, now: Power | None) -> bool:
    if now is None or now.stale:
        return False
    causes, signs = loss.power.causes, {found.name for found in loss.findings}
    signs = signs or {_CURRENT if causes.get("current", 0) >= causes.get("voltage", 0) else _VOLTAGE}
    like_its_neighbours = now.basis is Basis.SIBLINGS and not (now.doubtful_current or now.needs_repeat)
    checked = {_CURRENT: now.current_checked or like_its_neighbours, _VOLTAGE: now.voltage_checked}
    return all(checked[name] for name in signs)


def _carried(loss: ProvenLoss, compared: Assessment) -> Assessment:
    shown, then = {found.name for found in compared.findings}, day_in_words(loss.power.day)
    older = [
        finding(found.name, f"{found.evidence} That was on {then}.")
        for found in loss.findings
        if found.name not in shown
    ]
    findings, power, caveats = in_order((*compared.findings, *older)), compared.power, compared.caveats
    if power is None or power.excess() < loss.power.excess():
        power, caveats = replace(loss.power, shared_loss=None), (not_checked_since(loss.power.day), *caveats)
    carried = replace(
        compared, power=power, findings=findings, caveats=caveats_given(caveats, findings, compared.rs)
    )
    return replace(carried, attention=attention_of(carried))
