"""Names a string's faults and what they cost, in the same words on its page, at a visit and in lists."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from fitting.verdicts.findings.catalogue import FINDING_OF_CAUSE
from fitting.verdicts.power_records import NEARLY_ALL, Power
from fitting.verdicts.records import POWER_FAULT, RS_FAULT, SWEEPS, Assessment, Fault

NO_CURRENT = "No current"
OPEN_CIRCUIT_CHECK = "Check its fuses, its connectors and the tracer's leads: the circuit is open or shorted."
_OF_SHAPE = ("steps", "series_resistance", "shunt", "round_knee")


def is_dead(power: Power | None) -> bool:
    return bool(power and sum(power.causes.values()) > NEARLY_ALL and "current" in power.causes)


def worded(fault: Fault, power: Power | None) -> Fault:
    """Reword a fault: in a dead string, low power, current and voltage read "No current" alike."""
    if is_dead(power) and fault.source == SWEEPS and fault.key in (POWER_FAULT, "low_current", "low_voltage"):
        return replace(fault, title=NO_CURRENT, advice=OPEN_CIRCUIT_CHECK)
    return fault


def costs_by_finding(power: Power | None, found: Collection[str]) -> dict[str, float]:
    """Return the shares of the power that are lost, by the name of the finding that goes with each.

    An unexplained loss of fill factor goes to the costliest of the `found` deviations of the curve's shape.
    """
    costs: dict[str, float] = defaultdict(float)
    causes = power.causes if power else {}
    seen = [name for name in _OF_SHAPE if name in found]
    named = FINDING_OF_CAUSE | ({"shape": max(seen, key=lambda name: causes.get(name, 0.0))} if seen else {})
    for cause, share in causes.items():
        costs[named.get(cause, cause)] += share
    return dict(costs)


def costs_by_fault(assessment: Assessment) -> dict[str, float]:
    """Return the same shares by the key of the fault."""
    costs = costs_by_finding(assessment.power, [found.name for found in assessment.findings])
    return costs | {RS_FAULT: costs.get("series_resistance", 0.0)}


def causes_in_words(assessment: Assessment) -> list[str]:
    """Name the faults: no current first, then the most urgent, then the costliest.

    Low power is named only if nothing explains it. A dead string's other faults are from when it worked.
    """
    costs, named = costs_by_fault(assessment), [worded(each, assessment.power) for each in assessment.faults]
    faults = sorted(
        [fault for fault in named if fault.key != POWER_FAULT or fault.title == NO_CURRENT] or named,
        key=lambda fault: (-fault.attention.rank, not fault.hazard, -costs.get(fault.key, 0.0)),
    )
    return sorted(dict.fromkeys(fault.title for fault in faults), key=lambda title: title != NO_CURRENT)
