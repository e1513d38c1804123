"""Says what to do next about a string. Every page, mail and command takes its words from here."""

from collections.abc import Iterable

from fitting import verdicts
from fitting.verdicts import Assessment
from fitting.verdicts.records import SWEEPS
from pvportal.alerts.catalogue import fault_sources, kind_of
from pvportal.alerts.models import Alert
from pvportal.alerts.sources.faults import of_modules
from pvportal.plants.models import Module
from pvportal.plants.nouns import about


def next_step(module: Module, assessment: Assessment, repaired: bool) -> str:
    """Return the next step. `repaired` says whether the module is among the `just_repaired`."""
    faults = assessment.faults
    if faults and (repaired or all(fault.awaits_measurement for fault in faults)):
        # Where sweeps showed a fault, a sweep is the check.
        fault = min(faults, key=lambda each: each.source != SWEEPS)
        return about(kind_of(fault_sources()[fault.source], fault.key).check, module)
    return about(verdicts.next_step(assessment), module)


def just_repaired(module_ids: Iterable[int]) -> set[int]:
    """Return those whose alerts all wait for a measurement. Alerts know of a repair before the verdict."""
    alerts = Alert.objects.filter(of_modules(), module__in=module_ids, active=True)
    rows = alerts.values_list("module", "repair")
    not_waiting = {module for module, repair in rows if repair != Alert.Repair.WAITING}
    return {module for module, _ in rows} - not_waiting
