import random

import pytest

from fitting.simulate import Faults
from fitting.verdicts import Assessment, State, compare_siblings, headline
from fitting.verdicts.wording.caveats import ALL_ROSE, CURRENT_UNKNOWN, VOLTAGE_UNKNOWN
from tests.fitting.verdicts.logger import (
    HEALTHY,
    RS,
    SENSORS,
    SHEET,
    aged,
    logged,
    names,
    observed,
    swept,
    verdict,
)
from validation.verdicts_world import summarise


def plant(count, fault, days=(0,), seconds_apart=0, hours=(12,), **options):
    """Strings of 12 modules, of which the third has the fault."""
    options |= {"series": 12, "hours": hours}
    return [
        verdict(logged(days, seed=n, delay=n * seconds_apart, faults=fault if n == 2 else HEALTHY, **options))
        for n in range(count)
    ]


def findings(assessments):
    return {place: names(result) for place, result in enumerate(assessments) if result.findings}


@pytest.mark.parametrize("count", [3, 5, 30])
@pytest.mark.parametrize(
    ("fault", "name"),
    [
        (Faults(added_rs=0.5 * RS), "series_resistance"),
        (Faults(lost_modules=1), "low_voltage"),
        (Faults(soiling=0.12), "low_current"),
        (Faults(shunt_resistance=50), "shunt"),
    ],
)
def test_the_outlier_is_named_on_the_first_visit(count, fault, name):
    own = plant(count, fault)
    assert findings(own) == {}
    assert findings(compare_siblings(own)) == {2: [name]}


def test_one_lost_substring_of_a_string_is_found():
    assert findings(compare_siblings(plant(30, Faults(lost_substrings=1), seconds_apart=120))) == {
        2: ["low_voltage"]
    }


def test_first_visits_are_ranked_and_stay_learning():
    compared = compare_siblings(plant(8, Faults(added_rs=0.5 * RS)))
    assert sorted(result.rank.place for result in compared) == list(range(1, 9))
    worst = compared[2]
    assert (worst.state, worst.rank.place, worst.rank.of) == (State.LEARNING, 1, 8)
    assert worst.rank.percent == pytest.approx(52, abs=6) and "the highest of 8 similar" in headline(worst)


def test_a_module_that_was_bad_from_the_start_is_still_named_later():
    compared = compare_siblings(plant(8, Faults(added_rs=0.5 * RS), days=(0, 365)))
    assert (compared[2].state, compared[2].rank) == (State.OK, None)
    assert findings(compared) == {2: ["series_resistance"]}


def test_siblings_swept_together_lift_the_caveats():
    for result in compare_siblings(plant(5, HEALTHY)):
        assert not {CURRENT_UNKNOWN, VOLTAGE_UNKNOWN} & set(result.caveats)


def test_one_low_sweep_minutes_from_the_others_may_be_a_cloud_but_repeats_are_not():
    once = compare_siblings(plant(8, Faults(soiling=0.12), seconds_apart=120))
    assert findings(once) == {} and "may have been a cloud" in once[2].caveats[-1]
    same_minute = plant(8, Faults(soiling=0.12), seconds_apart=120, hours=(12, 12.001, 12.002, 12.003))
    assert findings(compare_siblings(same_minute)) == {}
    thrice = plant(8, Faults(soiling=0.12), seconds_apart=120, days=range(3))
    assert findings(compare_siblings(thrice)) == {2: ["low_current"]}


def test_a_sensor_that_follows_the_siblings_rules_out_a_cloud():
    def visit(n):
        faults = Faults(soiling=0.15) if n == 2 else HEALTHY
        return verdict(
            logged([0], hours=(11,), delay=120 * n, light=950 + 4 * n, seed=n, faults=faults, tracer=SENSORS)
        )

    assert findings(compare_siblings([visit(n) for n in range(60)])) == {2: ["low_current"]}


def test_a_module_too_dirty_to_count_is_still_compared():
    compared = compare_siblings(plant(5, Faults(soiling=0.5)))
    assert compared[2].baseline is None and findings(compared) == {2: ["low_current"]}


def test_siblings_swept_on_other_days_say_nothing_of_current_or_voltage():
    own = [
        verdict(summarise(observed(swept([n, 400 + n], warmth=20 + 10 * n, light=1100 - 70 * n)), SHEET))
        for n in range(5)
    ]
    assert all(after is before for after, before in zip(compare_siblings(own), own, strict=True))


def test_the_order_of_the_siblings_does_not_matter():
    own = plant(30, Faults(lost_modules=1), days=range(3))
    order = random.Random(0).sample(range(30), 30)
    compared = compare_siblings(own)
    assert compare_siblings([own[place] for place in order]) == [compared[place] for place in order]


def test_too_few_siblings_change_nothing():
    own = [*plant(3, Faults(added_rs=RS))[1:], Assessment(State.LEARNING)]
    assert compare_siblings(own) == own and compare_siblings([]) == []


def test_a_rise_in_all_the_siblings_casts_doubt_on_the_tracer():
    own = [verdict(logged([0], seed=n) + aged([365], 0.5, seed=n)) for n in range(4)]
    assert all(ALL_ROSE in result.caveats for result in compare_siblings(own))
    assert not any(
        ALL_ROSE in result.caveats for result in compare_siblings(own[:2] + plant(3, HEALTHY, (0, 365)))
    )


def test_sweeps_given_one_time_but_taken_in_different_light_cause_no_finding():
    lights = (1000, 1005, 850, 995)
    own = [verdict(logged([0], hours=(12,), light=g, seed=n, tracer=SENSORS)) for n, g in enumerate(lights)]
    assert findings(compare_siblings(own)) == {}
