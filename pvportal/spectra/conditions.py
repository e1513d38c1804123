"""Conditions from impedance spectra: a raised R0, and a second arc that lasts."""

from collections.abc import Collection, Iterator

from django.db.models import Q

from fitting.verdicts.records import LEVELS, Fault, Sighting, State
from pvportal.alerts import figures
from pvportal.alerts.conditions import Condition, Evidence
from pvportal.alerts.models import Severity
from pvportal.plants.models import Plant
from pvportal.spectra.models import Diagnosis

NAME, SOURCE = "spectra", "impedance"
R0_KEY, MISMATCH_KEY = "r0", "second_arc"

_STATES: dict[str, tuple[Severity, str]] = {
    State.WATCH: (Severity.WATCH, "Impedance shows a raised resistance"),
    State.AGEING: (Severity.WARNING, "Impedance shows ageing"),
    State.SEVERE: (Severity.SEVERE, "Impedance shows severe ageing"),
}


def evidence(plant: Plant) -> Evidence:
    diagnoses = Diagnosis.objects.filter(module__plant=plant)
    flagged = diagnoses.filter(Q(state__in=_STATES) | Q(lasting_mismatch=True))
    alerted = plant.alerts.filter(source=NAME, active=True).values_list("module", "key", "epoch")
    present = diagnoses.filter(module__in=alerted.values("module")).defer("judgement_json").in_bulk()
    outcomes = {}
    for module, key, epoch in alerted:
        if module not in present:
            outcomes[module] = "The spectra that showed it were withdrawn."
        elif epoch != str(present[module].period):
            outcomes[module] = "The maintenance log starts a new baseline for later spectra."
        elif key == R0_KEY and present[module].state == State.LEARNING:
            outcomes[module] = "Too few spectra are usable for a verdict now."
    return Evidence([found for each in flagged for found in _conditions(each)], outcomes=outcomes)


def sightings(module_ids: Collection[int]) -> dict[int, Sighting]:
    found = {}
    for diagnosis in Diagnosis.objects.filter(module__in=module_ids):
        day = diagnosis.judgement.change and diagnosis.judgement.change.last_day
        faults = (
            Fault(c.key, LEVELS[c.severity - 1], day, c.title, c.summary, c.advice, c.key == R0_KEY, SOURCE)
            for c in _conditions(diagnosis)
        )
        found[diagnosis.module_id] = Sighting(SOURCE, day, tuple(faults))
    return found


def _conditions(diagnosis: Diagnosis) -> Iterator[Condition]:
    from pvportal.spectra import words

    judgement, module, epoch = diagnosis.judgement, diagnosis.module_id, str(diagnosis.period)
    if diagnosis.state in _STATES and (change := judgement.change):
        numbers = [
            ("ΔR0", f"{figures.signed(change.ohm, 3)} Ω"),
            ("Interval of ΔR0", f"{figures.signed(change.low, 3)} to {figures.signed(change.high, 3)} Ω"),
            ("Baseline R0 at this irradiance", f"{change.expected:.3f} Ω"),
            ("Last spectrum compared", figures.day(change.last_day)),
        ]
        sentences = (words.summary(judgement), words.R0_ADVICE)
        yield Condition(module, R0_KEY, *_STATES[diagnosis.state], *sentences, numbers, epoch)
    if (mismatch := judgement.mismatch) and mismatch.lasting:
        advice = f"{words.MISMATCH_ADVICE} Likely causes: {words.MISMATCH_CAUSES.lower()}"
        sentences = (words.mismatch_evidence(mismatch), advice)
        numbers = [("Recent spectra that show it", f"{mismatch.with_two} of {mismatch.recent}")]
        yield Condition(
            module, MISMATCH_KEY, Severity.WATCH, words.MISMATCH_TITLE, *sentences, numbers, epoch
        )
