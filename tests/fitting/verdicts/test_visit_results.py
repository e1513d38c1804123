from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

import fitting
from fitting.simulate import EXAMPLE_DATASHEET, Faults, Shade, Tracer, build_module, sweep
from fitting.verdicts import Observation, Rules, summarise_day
from fitting.verdicts.decision import Limits
from fitting.verdicts.judging import Judgement
from fitting.verdicts.resistance_verdict import assess_resistance
from fitting.verdicts.strings import StringHistory
from fitting.verdicts.visit.calendar import find_visits, unlogged
from fitting.verdicts.visit.words import in_words, unchecked
from validation import visits

DAY, MODULE = date(2026, 6, 1), build_module(EXAMPLE_DATASHEET)
START = datetime(2026, 6, 1, 11, tzinfo=UTC).timestamp()
DIRTY = {"faults": Faults(soiling=0.12)}


class Outcome:
    def __init__(self, assessment, fit):
        self.assessment, self.result, self.unchecked = assessment, assessment.result, unchecked(assessment)
        self.cause, self.reason, self.next_step = in_words(assessment, fit, 20)


def judge(odd, count=16, sensors=False, sheet=EXAMPLE_DATASHEET, again=(), **limits):
    """`odd` has the unusual sweeps by place. Those at the places `again` are swept once more, later."""
    rng, strings, fits = np.random.default_rng(1), [], []
    for place in range(count):
        options, seen = {"irradiance": 900, "temperature": 48, **odd.get(place, {})}, []
        for later in (0, 4000)[: 1 + (place in again)]:
            curve = sweep(MODULE, rng=rng, tracer=Tracer(sensors=sensors), series=20, **options)
            fit = fitting.fit_curves([curve], sheet)[0]
            seen.append(
                Observation(START + 120 * place + later, fit, 20, 1, 0, curve.irradiance, curve.temperature)
            )
        days = [summarise_day(DAY, seen, sheet).pack()]
        strings.append(StringHistory(days, Rules(), assess_resistance(days, sheet, Rules(), None)))
        fits.append(seen[-1].fit)
    return list(map(Outcome, Judgement(strings, sheet, Limits(**limits), DAY).assessments, fits))


def others(outcomes):
    return {place: (each.result, each.cause) for place, each in enumerate(outcomes) if each.result != "pass"}


@pytest.mark.parametrize(
    ("odd", "result", "cause"),
    [
        ({"faults": Faults(added_rs=0.4)}, "fail", "High series resistance"),
        ({"faults": Faults(lost_modules=1)}, "fail", "Low voltage"),
        ({"faults": Faults(shade=(Shade(0.5, 6, 9),))}, "fail", "Steps in the curve"),
        ({"light_change": 0.08}, "repeat", "Passing cloud"),
        ({"irradiance": 250}, "repeat", "Low current, or a cloud"),
        (DIRTY, "repeat", "Low current, or a cloud"),
        ({"temperature": 52}, "unsure", "Low voltage, or warm modules"),
    ],
)
def test_one_odd_string_gets_its_result_and_the_others_pass(odd, result, cause):
    outcomes = judge({7: odd})
    assert others(outcomes) == {7: (result, cause)}
    assert outcomes[7].reason and outcomes[7].next_step
    assert outcomes[0].unchecked == ("shared_loss",)


def test_low_current_fails_once_a_sensor_or_a_second_sweep_rules_a_cloud_out():
    assert judge({7: DIRTY}, sensors=True)[7].result == "fail"
    assert others(judge({7: DIRTY}, again=range(4, 11))) == {7: ("fail", "Low current")}


@pytest.mark.parametrize(("sensors", "result"), [(True, "fail"), (False, "repeat")])
def test_a_whole_dirty_combiner_does_not_pass_for_being_alike(sensors, result):
    outcomes = judge(dict.fromkeys(range(14, 30), DIRTY), count=44, sensors=sensors)
    assert outcomes[22].result == result
    assert "pass" not in {each.result for each in outcomes[14:30]}


def test_a_plant_that_is_all_worn_fails_by_its_nameplate():
    outcomes = judge({place: {"faults": Faults(added_rs=0.5)} for place in range(16)})
    assert {each.result for each in outcomes} == {"fail"}
    assert "than its nameplate" in outcomes[0].reason


def test_the_limits_decide():
    odd = {7: {"faults": Faults(added_rs=0.3)}}
    loss = judge(odd)[7].assessment.power.behind_siblings.value
    results = [
        judge(odd, siblings=limit, nameplate=0.3, findings_fail=False)[7].result
        for limit in (loss - 0.02, loss - 0.002, loss + 0.02)
    ]
    assert results == ["fail", "unsure", "pass"]
    assert judge(odd, siblings=0.3, nameplate=0.3)[7].result == "fail"


def test_without_a_type_strings_are_judged_by_each_other_and_a_lone_one_cannot_be():
    outcomes = judge({7: {"faults": Faults(added_rs=0.5)}}, sheet=None)
    assert list(others(outcomes)) == [7] and outcomes[7].result == "fail"
    assert "nameplate" in outcomes[0].unchecked
    assert judge({}, count=1, sheet=None)[0].result == "unsure"


@pytest.mark.slow
@pytest.mark.parametrize("setup", visits.SETUPS)
def test_simulated_visits_meet_the_targets(setup):
    attention = total = 0
    for sky, passing in ((visits.STEADY, 0.97), (visits.DRIFTING, 0.97), (visits.PASSING, 0.9)):
        lost, sound = visits.tally(range(7000, 7012), setup, sky)
        assert lost.total() > 25 and not lost["pass"]
        assert sound["pass"] >= passing * sound.total()
        attention, total = attention + sound["fail"], total + sound.total()
    assert total > 1000 and attention <= total / 1000
    assert not visits.tally(range(7000, 7006), setup, visits.DRIFTING, dirty_combiner=True)[0]["pass"]


def on(*days):
    return [DAY + timedelta(days=day) for day in days]


def test_days_make_one_visit_until_a_long_pause_or_the_crew_starts_over():
    swept = dict(zip(on(0, 3, 4, 9, 365), [{1, 2}, {3, 4}, {1}, {1, 2, 3}, {1}], strict=True))
    assert find_visits(swept, {}) == [on(0, 3, 4), on(9), on(365)]
    assert find_visits(swept, dict(zip(on(3, 365), [True, False], strict=True))) == [
        on(0),
        on(3, 4),
        on(9, 365),
    ]


def test_a_loggers_days_are_no_visits_but_those_before_it_came_are():
    assert unlogged(on(0, 365, *range(500, 600, 7))) == on(0, 365)
    assert unlogged(on(*range(0, 360, 30))) == on(*range(0, 360, 30))


def test_shade_on_every_string_is_named_but_is_one_shared_loss():
    outcomes = judge({place: {"faults": Faults(shade=(Shade(0.4, 6, 20),))} for place in range(16)})
    for each in outcomes:
        assert {fault.key: fault.shared for fault in each.assessment.faults} == {"power": True, "steps": True}
        power = each.assessment.power
        assert power.steps.loss == pytest.approx(power.causes["steps"], abs=1e-4)
