"""Gives the one judgement what three points show. It is one fault, whichever cause is likeliest."""

from collections.abc import Collection

from fitting.threepoint import words
from fitting.verdicts.records import BY_STATE, Fault, Sighting, State
from pvportal.threepoint.models import Outcome

KEY = SOURCE = "three_points"


def sightings(module_ids: Collection[int]) -> dict[int, Sighting]:
    outcomes = Outcome.objects.filter(module__in=module_ids).defer("days_json")
    return {outcome.module_id: _sighting(outcome) for outcome in outcomes}


def _sighting(outcome: Outcome) -> Sighting:
    if outcome.state == State.LEARNING or not outcome.latest:
        return Sighting(SOURCE, None)
    (day, finding), state = outcome.latest, State(outcome.state)
    if state not in BY_STATE:
        return Sighting(SOURCE, day)
    cause = " or ".join(words.CAUSES[name] for name in finding.causes) or "a loss of power"
    said = (f"Three points show {cause}", words.summary(finding, state), words.advice(finding))
    hazard = not {"rs", "voltage"}.isdisjoint(finding.causes)
    return Sighting(SOURCE, day, (Fault(KEY, BY_STATE[state], outcome.since, *said, hazard, SOURCE),))
