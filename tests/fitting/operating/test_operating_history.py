"""Faults over time: repairs, baselines, stops, and the past that one call hands to the next."""

import numpy as np
import pytest

from fitting.operating import Days, Input, observe, summarise
from fitting.simulate.operating import Fault, String
from tests.fitting.operating.logs import FIRST, SOUND, between, day, log, with_faults
from validation.operating_data import proven


def first(days, number, **known):
    return observe(days, [Input(**known), *[Input()] * (len(days.summary) - 1)], as_of=day(number)).inputs[0]


def since(days, past):
    kept = days.day >= np.datetime64(past.until)
    return Days(days.day[kept], days.summary[:, kept])


@pytest.fixture(scope="module")
def lasting():
    resistor, dead = Fault(day(75), ohms=3), Fault(day(200), lost_current=1)
    return summarise(
        log([String(faults=(resistor,)), String(faults=(dead,)), SOUND, SOUND], 1100, minutes=60)
    )


def test_a_fault_does_not_become_the_baseline_by_lasting(lasting):
    for number in range(150, 1100, 190):
        seen = first(lasting, number)
        assert proven(seen) == {"resistance"}
        assert abs((seen.delta_rs.since - day(75)).days) <= 2


def test_the_past_stands_in_for_the_old_days(lasting):
    past = observe(lasting, as_of=day(500)).past
    for number in (700, 900, 901, 1099):
        group = observe(since(lasting, past), as_of=day(number), past=past)
        past = group.past
    assert len(group.series.day) < 600
    assert (day(1099) - past.until).days < 400
    for carried, whole in zip(group.inputs, observe(lasting).inputs, strict=True):
        assert (proven(carried), carried.dead_since) == (proven(whole), whole.dead_since)
        assert (carried.baseline, carried.delta_rs.since) == (whole.baseline, whole.delta_rs.since)
        assert carried.delta_rs.value == pytest.approx(whole.delta_rs.value, abs=0.05)
        assert carried.energy_lost == pytest.approx(whole.energy_lost, rel=0.02)


def test_a_past_that_does_not_fit_is_refused(lasting):
    past = observe(lasting, as_of=day(500)).past
    with pytest.raises(ValueError, match="past is of 4 inputs"):
        observe(Days(lasting.day, lasting.summary[:2]), past=past)
    with pytest.raises(ValueError, match="cannot serve"):
        observe(lasting, as_of=day(10), past=past)


def test_an_accepted_baseline_ends_the_fault(lasting):
    assert proven(first(lasting, 299, baselines=(day(300),))) == {"resistance"}
    assert first(lasting, 303, baselines=(day(300),)).delta_rs is None
    later = first(lasting, 400, baselines=(day(300),))
    assert later.delta_rs.value == pytest.approx(0, abs=0.3)
    assert later.baseline[0] >= day(300)


def test_a_logged_repair_is_no_measurement(lasting):
    repairs = (day(160),)
    assert first(lasting, 163, repairs=repairs).measured < day(160)
    for number in (160, 163, 170, 200):
        seen = first(lasting, number, repairs=repairs)
        assert proven(seen) == {"resistance"}
        assert seen.delta_rs.since < day(80)
    assert seen.measured > day(160)


@pytest.mark.parametrize("repairs", [(), (day(130),)])
def test_readings_show_a_fault_gone(repairs):
    days = with_faults(Fault(day(60), day(130), ohms=3), days=150)
    assert proven(first(days, 129, repairs=repairs)) == {"resistance"}
    assert first(days, 149, repairs=repairs).rs_rise.high < 0.2
    assert proven(first(days, 149, repairs=repairs)) == set()


def test_an_input_that_stops_is_dead_and_one_that_never_ran_is_no_string():
    stops, unused = (String(faults=(Fault(start, lost_current=1),)) for start in (day(3), FIRST))
    days = summarise(log([stops, unused, SOUND, SOUND], 9))
    group = observe(days)
    assert [each.dead_since for each in group.inputs] == [day(3), FIRST, None, None]
    assert [each.had_current for each in group.inputs] == [True, False, True, True]
    assert group.inputs[0].energy_lost == pytest.approx(days.summary["energy"][2, 3:].sum(), rel=0.15)
    assert first(days, 3).dead_since is None
    assert not group.outages


def test_an_inverter_that_stops_is_one_outage():
    stops = String(faults=(Fault(day(20), day(26), lost_current=1),))
    days = summarise(log([stops, stops, SOUND, SOUND], 30))
    inputs = [Input(name) for name in "aabb"]
    during = observe(days, inputs, as_of=day(25))
    assert [(each.kind, each.inverter, each.first, each.ongoing) for each in during.outages] == [
        ("inverter", "a", day(20), True)
    ]
    assert not any(each.dead_since for each in during.inputs)
    assert [(each.last, each.ongoing) for each in observe(days, inputs).outages] == [(day(25), False)]


def test_a_logger_that_falls_silent_is_one_outage():
    (outage,) = observe(summarise(log([SOUND] * 3, 20)), as_of=day(30)).outages
    assert (outage.kind, outage.first, outage.ongoing) == ("logger", day(20), True)


@pytest.mark.parametrize("inputs", [1, 3])
def test_a_stop_in_winter_is_reported_once_it_outlasts_snow(inputs):
    readings = log([SOUND] * inputs, 340)
    stopped = between(readings, 290)
    readings.current[:, between(readings, 260)] *= 0.4
    readings.current[:, stopped] = 0
    days = summarise(readings)
    assert not observe(days, as_of=day(310)).outages
    assert [(each.kind, each.first) for each in observe(days).outages] == [("inverter", day(290))]


def test_inputs_that_fall_silent_together_are_one_outage_and_keep_its_day():
    readings = log([SOUND] * 5, 480, minutes=60)
    readings.current[:2, between(readings, 30)] = np.nan
    days = summarise(readings)
    for group in (observe(days, as_of=day(45)), observe(days, past=observe(days).past)):
        assert [(each.kind, each.first, each.inputs) for each in group.outages] == [
            ("inputs", day(30), (0, 1))
        ]
        assert [each.silent_since for each in group.inputs] == [day(30)] * 2 + [None] * 3


def test_snow_on_all_strings_is_no_outage():
    readings = log([SOUND] * 2, 30, sensors=True)
    readings.current[:, between(readings, 20)] = 0
    assert [each.kind for each in observe(summarise(readings)).outages] == ["inverter"]
    readings.module_temperature[between(readings, 20)] = -2
    group = observe(summarise(readings))
    assert not group.outages
    assert not any(each.dead_since for each in group.inputs)
