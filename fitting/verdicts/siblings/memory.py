"""A loss that only the siblings could show stands until a later sweep could have shown it again.

Otherwise a dirty string would be called fine once it is swept alone, or is missed at the next visit.
"""

from dataclasses import dataclass

from fitting.freezing import replace
from fitting.records import Basis
from fitting.verdicts.attention import attention_of, by_power
from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.findings.catalogue import finding, in_order
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import Assessment, Finding
from fitting.verdicts.wording.caveats import caveats_given, not_checked_since

_CURRENT, _VOLTAGE = "low_current", "low_voltage"


@dataclass(frozen=True, slots=True)
class ProvenLoss:
    power: Power
    findings: tuple[Finding, ...]


def with_memory(
    own: Assessment, compared: Assessment, earlier: ProvenLoss | None
) -> tuple[Assessment, ProvenLoss | None]:
    """The verdict, and what to remember. `own` is the module's assessment before it was `compared`."""
    if earlier and not _could_show(earlier, compared.power):
        return _carried(earlier, compared), earlier
    if not (compared.power and compared.power.basis is Basis.SIBLINGS):
        return compared, None
    new = {_CURRENT, _VOLTAGE} - {found.name for found in own.findings}
    findings = tuple(found for found in compared.findings if found.name in new)
    proven = findings or by_power(compared).rank > by_power(own).rank
    return compared, ProvenLoss(compared.power, findings) if proven else None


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
