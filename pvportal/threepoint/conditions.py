"""Conditions from readings of three points. The alert follows the module, whichever cause is likeliest."""

from collections.abc import Collection

from fitting.threepoint import words
from fitting.verdicts.records import BY_STATE, Attention, Fault, Sighting, State
from pvportal.alerts import figures
from pvportal.alerts.conditions import Condition, Evidence
from pvportal.alerts.models import Severity
from pvportal.plants.models import Plant
from pvportal.threepoint.models import Outcome

NAME = "threepoint"
KEY = SOURCE = "three_points"

_SEVERITIES: dict[str, Severity] = {
    State.WATCH: Severity.WATCH,
    State.AGEING: Severity.WARNING,
    State.SEVERE: Severity.SEVERE,
}


def evidence(plant: Plant) -> Evidence:
    outcomes = Outcome.objects.filter(module__plant=plant)
    conditions = [_condition(each) for each in outcomes.filter(state__in=_SEVERITIES).defer("days_json")]
    learning = outcomes.filter(state=State.LEARNING).values_list("module", flat=True)
    why = "There is a new baseline, or too few readings are usable for a verdict."
    return Evidence(conditions, outcomes=dict.fromkeys(learning, why))


def sightings(module_ids: Collection[int]) -> dict[int, Sighting]:
    found = {}
    for outcome in Outcome.objects.filter(module__in=module_ids).defer("days_json"):
        said = [_condition(outcome)] if outcome.state in BY_STATE else []
        level = BY_STATE.get(State(outcome.state), Attention.NONE)
        faults = (Fault(KEY, level, outcome.since, c.title, c.summary, c.advice, source=SOURCE) for c in said)
        found[outcome.module_id] = Sighting(SOURCE, outcome.latest and outcome.latest[0], tuple(faults))
    return found


def _condition(outcome: Outcome) -> Condition:
    assert outcome.latest
    day, finding = outcome.latest
    numbers = [
        (f"{words.NAMES[name]}, by three points", f"{words.percent(change.value)} %")
        for name, change in finding.changes.items()
        if change and name in finding.causes
    ]
    if finding.causes and (watts := finding.watts[finding.causes[0]]):
        numbers.append(("What that change costs", f"{watts * outcome.facts['panels']:,.1f} W"))
    numbers += [("Readings", f"{finding.readings:,}"), ("Last day of readings", figures.day(day))]
    cause = " or ".join(words.CAUSES[name] for name in finding.causes) or "a loss of power"
    return Condition(
        outcome.module_id,
        KEY,
        _SEVERITIES[outcome.state],
        f"Three points show {cause}",
        words.summary(finding, outcome.state),
        words.advice(finding),
        numbers,
        epoch=str(outcome.period),
    )
