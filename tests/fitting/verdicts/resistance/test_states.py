import random
from dataclasses import replace
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from fitting import key_points
from fitting.simulate import Faults, Shade, Tracer
from fitting.verdicts import (
    Assessment,
    State,
    Thresholds,
    ThresholdUnit,
    compare_siblings,
    headline,
    next_step,
    pool_priors,
)
from tests.fitting.verdicts.logger import (
    BASELINE,
    FORTNIGHT,
    MODULE,
    RS,
    SHEET,
    WEEK,
    aged,
    date_of,
    holds,
    logged,
    names,
    observed,
    swept,
    verdict,
    width,
)
from validation.verdicts_world import summarise


def test_a_module_is_learning_until_a_sweep_counts_after_its_baseline():
    assert verdict([]) == Assessment(State.LEARNING)
    assert verdict(logged(range(3), light=300)).baseline is None
    learning = verdict(BASELINE)
    assert (learning.state, learning.delta_rs, learning.own_prior) == (State.LEARNING, None, None)
    assert (learning.baseline.days, learning.baseline.sweeps, learning.baseline.end) == (14, 42, date_of(13))
    assert verdict(BASELINE + logged([14])).state is State.OK


@pytest.mark.parametrize(("share", "state"), [(0, "ok"), (0.18, "watch"), (0.4, "ageing"), (1.0, "severe")])
def test_each_state_is_reached_with_an_interval_around_the_truth(share, state):
    result = verdict(BASELINE + aged(WEEK, share))
    assert result.state == state
    assert holds(result, share * RS) and width(result) < 0.08 * RS
    assert names(result) == (["series_resistance"] if share else [])


def test_an_estimate_past_the_threshold_is_not_enough_while_its_interval_is_not():
    result = verdict(logged([0], hours=(12,)) + aged([365], 0.13, hours=(12,)))
    assert result.delta_rs > result.thresholds_ohm[0] > result.delta_rs_low
    assert result.state is State.OK
    assert headline(result).startswith("Not yet certain") and "Sweep again" in next_step(result)


def test_a_state_is_left_only_well_below_its_threshold():
    flagged, hovering = aged(WEEK, 0.2), aged(range(37, 50), 0.095)
    assert verdict(BASELINE + hovering).state is State.OK
    held = verdict(BASELINE + flagged + hovering)
    assert (held.state, held.since) == (State.WATCH, date_of(30))
    recovered = verdict(BASELINE + flagged + hovering + logged(range(50, 60)))
    assert recovered.state is State.OK and date_of(50) <= recovered.since <= date_of(56)


def test_a_jump_goes_to_its_state_in_one_step():
    days = logged(range(30)) + aged(WEEK, 1.2)
    states = [verdict(days[:count]).state for count in range(30, 38)]
    assert states == [State.OK] * 4 + [State.SEVERE] * 4


@pytest.mark.parametrize("others", [range(29, 30), range(24, 30)])
def test_one_wild_day_raises_no_alarm_but_is_mentioned(others):
    result = verdict(BASELINE + logged(others) + aged([30], 3.0))
    assert result.state is State.OK and holds(result, 0)
    assert any("latest day differs" in caveat for caveat in result.caveats)


def test_summer_is_not_taken_for_ageing():
    winter = logged(FORTNIGHT, warmth=15)
    summer = logged(range(180, 187), warmth=62)
    assert fmean(day.rs for day in summer) > 1.1 * fmean(day.rs for day in winter)
    result = verdict(winter + summer)
    assert result.state is State.OK and holds(result, 0)


def test_moving_to_reference_conditions_does_not_scale_an_added_resistor():
    plain, added = (verdict(BASELINE + logged(WEEK, warmth=10, faults=Faults(ohms))) for ohms in (0.0, 0.1))
    assert added.delta_rs - plain.delta_rs == pytest.approx(0.1, abs=0.002)


def test_one_sweep_against_one_gives_a_verdict_with_a_wider_interval():
    result = verdict(logged([0], hours=(12,)) + aged([365], 0.5, hours=(12,), warmth=30))
    assert result.state is State.AGEING and holds(result, 0.5 * RS)
    assert width(result) > 2 * width(verdict(BASELINE + aged(WEEK, 0.5)))
    assert result.baseline.coefficients_from == "default"


def test_coefficients_borrowed_from_the_type_beat_the_default():
    steep = replace(MODULE, rs_per_kelvin=0.006)
    priors = [verdict(logged(range(15), module=steep, seed=seed)).own_prior for seed in range(12)]
    prior = pool_priors(priors)
    assert prior == pool_priors(priors[::-1]) and pool_priors(priors[:2]) is None
    assert pool_priors([*priors, replace(priors[0], per_kelvin=0.1)]).per_kelvin < 1.15 * prior.per_kelvin
    visits = logged([0], module=steep, hours=(12,), warmth=25) + logged(
        [365], module=steep, hours=(12,), warmth=60
    )
    alone, helped = verdict(visits), verdict(visits, prior=prior)
    assert helped.baseline.coefficients_from == "type"
    assert abs(helped.delta_rs) < abs(alone.delta_rs) and width(helped) < 0.7 * width(alone)
    days = BASELINE + logged(WEEK)
    assert verdict(days, prior=prior).own_prior == verdict(days).own_prior


def test_without_a_datasheet_there_is_a_verdict_and_a_caveat():
    dull = logged(range(37, 45), sheet=None, light=150)
    days = logged(FORTNIGHT, sheet=None, warmth=20) + aged(WEEK, 0.5, sheet=None, warmth=55) + dull
    result = verdict(days, None)
    assert result.state is State.AGEING and holds(result, 0.5 * RS)
    assert result.last_day == date_of(36) and not result.baseline.conditions_known
    assert any("has no type" in caveat for caveat in result.caveats)


def test_partial_sweeps_give_a_verdict():
    near_the_peak = Tracer(power_window=0.5)
    result = verdict(logged(FORTNIGHT, tracer=near_the_peak) + aged(WEEK, 0.5, tracer=near_the_peak))
    assert result.state is State.AGEING and holds(result, 0.5 * RS)


def test_the_operator_can_choose_the_baseline():
    days = aged(FORTNIGHT, 0.5) + logged(WEEK) + aged(range(60, 67), 0.4)
    assert verdict(days).state is State.OK
    assert "well below its baseline" in verdict(days[:21]).caveats[0]
    for chosen in ({"baseline_end": date_of(40)}, {}):
        assert verdict(days, baseline_start=date_of(20), **chosen).state is State.AGEING
    empty = verdict(days, baseline_start=date_of(20), baseline_end=date_of(25))
    assert empty.state is State.LEARNING and "chosen baseline" in empty.caveats[0]


def test_thresholds_in_ohms_and_in_power():
    days = BASELINE + logged(WEEK, faults=Faults(added_rs=0.1))
    in_ohms = verdict(days, thresholds=Thresholds(0.05, 0.2, 0.6, ThresholdUnit.OHM))
    assert (in_ohms.state, in_ohms.thresholds_ohm) == (State.WATCH, (0.05, 0.2, 0.6))
    in_power = verdict(days, thresholds=Thresholds(1, 2, 20, ThresholdUnit.POWER))
    assert in_power.state is State.AGEING
    model = in_power.loss.baseline_model
    powers = [key_points(replace(model, rs=model.rs + rise)).pmp for rise in in_power.thresholds_ohm]
    assert powers == pytest.approx([share * key_points(model).pmp for share in (0.99, 0.98, 0.8)])


def test_a_cable_entered_too_long_is_pointed_out_and_raises_no_alarm():
    seen = [replace(one, cable_resistance=1.0) for one in observed(swept(range(30)))]
    result = verdict(summarise(seen, SHEET))
    assert result.state is State.OK and min(result.thresholds_ohm) > 0
    assert "cable" in result.caveats[0]


def test_the_order_of_the_days_does_not_matter_and_a_day_may_not_come_twice():
    days = BASELINE + aged(WEEK, 0.4)
    assert verdict(random.Random(1).sample(days, len(days))) == verdict(days)
    with pytest.raises(ValueError, match="more than one summary of 2024-01-01"):
        verdict([*days, days[0]])
    with pytest.raises(ValueError, match="at least one day"):
        verdict(days, recent_days=0)


ODD = [
    {},
    {"light": 100},
    {"faults": Faults(added_rs=2.0)},
    {"faults": Faults(shunt_resistance=5)},
    {"faults": Faults(shade=(Shade(0.5),))},
    {"faults": Faults(lost_substrings=2)},
    {"tracer": Tracer(power_window=0.2)},
    {"tracer": Tracer(points=5)},
    {"tracer": Tracer(200, 0.0, 0.0)},
]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.dictionaries(st.integers(0, 30) | st.integers(0, 900), st.sampled_from(ODD), max_size=10),
    st.lists(st.none() | st.floats(), min_size=2, max_size=2),
    st.sampled_from([SHEET, None]),
    st.sampled_from([(12,), (10, 12, 14)]),
    st.tuples(st.integers(1, 400), st.integers(1, 400)),
    st.sampled_from([0.0, RS, 5.0]),
)
@pytest.mark.slow
def test_any_history_gives_a_verdict_that_survives_json(story, readings, sheet, hours, lengths, cable):
    seen = observed([one for day, odd in story.items() for one in swept([day], hours=hours, **odd)], sheet)
    extras = {
        "measured_irradiance": readings[0],
        "measured_temperature": readings[1],
        "cable_resistance": cable,
    }
    days = summarise([replace(one, **extras) for one in seen], sheet)
    own = verdict(days, sheet, baseline_days=lengths[0], recent_days=lengths[1])
    adapter = TypeAdapter(Assessment)
    for result in (own, compare_siblings([own] * 12)[0]):
        assert adapter.validate_json(adapter.dump_json(result)) == result
        assert headline(result).endswith(".") and next_step(result).endswith(".")
