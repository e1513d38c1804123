"""Finds an alert's kind from its source and key."""

from fitting.verdicts.records import POWER_FAULT, SWEEPS
from fitting.verdicts.wording.causes import NO_CURRENT
from pvportal.alerts.kinds import AlertKind
from pvportal.alerts.sweep_kinds import SWEEP_KINDS
from pvportal.evidence import kinds

# The `source` of the alerts that sweeps raise.
FROM_SWEEPS = "verdicts"


def fault_sources() -> dict[str, str]:
    """Return the `source` that an alert has, for each `source` that a fault can have."""
    return {SWEEPS: FROM_SWEEPS} | {kind.source or kind.name: kind.name for kind in kinds()}


def order_of_naming(source: str, key: str, title: str) -> tuple[bool, ...]:
    """Sort a string's alerts as its page names faults: no current first, and low power after its causes."""
    return source not in fault_sources().values(), title != NO_CURRENT, key == POWER_FAULT


def kind_of(source: str, key: str) -> AlertKind:
    listed = {FROM_SWEEPS: SWEEP_KINDS} | {kind.name: kind.alert_kinds for kind in kinds()}
    return listed.get(source, {}).get(key) or AlertKind()
