from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from fitting.threepoint.direct import Column
from fitting.threepoint.model import estimate_changes
from fitting.threepoint.readings import Readings
from fitting.threepoint.verdict import diagnose
from fitting.verdicts.records import Rules, State, Thresholds, ThresholdUnit
from tests.fitting.threepoint.simulated import model, readings
from tests.needs import shared_data
from validation import threepoint as measured

FIRST = date(2026, 4, 1)
EACH_DAY = 8


def days_of(count, seed=1, **faults):
    return readings(EACH_DAY * count, seed, **faults)


def judged(curves, rules=None, trained=None):
    days = FIRST.toordinal() + np.arange(len(curves)) // EACH_DAY
    return diagnose(
        trained or model(), estimate_changes(model(), Readings.of(curves))[0], days, rules or Rules()
    )


@pytest.mark.parametrize(
    ("faults", "state", "causes"),
    [
        ({}, State.OK, ()),
        ({"soiling": 0.07}, State.OK, ("current",)),
        ({"soiling": 0.2}, State.WATCH, ("current",)),
        ({"added_rs": 0.22}, State.AGEING, ("rs",)),
        ({"added_rs": 0.22, "soiling": 0.08}, State.AGEING, ("rs",)),
        ({"added_rs": 0.6}, State.SEVERE, ("rs",)),
        ({"lost_substrings": 1}, State.AGEING, ("voltage",)),
        ({"shunt_resistance": 20}, State.AGEING, ("shunt",)),
    ],
)
def test_each_fault_gets_its_cause_and_state(faults, state, causes):
    verdict = judged(days_of(7, **faults))
    assert (verdict.state, verdict.now.causes) == (state, causes)


def test_a_resistor_is_sized_and_priced():
    now = judged(days_of(7, added_rs=0.2)).now
    assert now.changes["rs"].low < 0.2 / model().scale.rs < now.changes["rs"].high
    amperes = 8.78 * model().irradiance[1] / 1000
    assert now.watts["rs"] == pytest.approx(0.2 * amperes**2, rel=0.08)
    assert now.changes["voltage"] is now.watts["voltage"] is None


@pytest.mark.parametrize("kelvin", [-5, -3, 3, 5])
def test_a_drifting_thermometer_raises_no_alarm(kelvin):
    drifted = [replace(curve, temperature=curve.temperature + kelvin) for curve in days_of(10)]
    assert judged(drifted).state == State.OK


def test_one_bad_day_or_two_days_alone_raise_no_alarm():
    verdict = judged(days_of(4) + days_of(1, added_rs=0.8))
    assert (verdict.state, verdict.days[date(2026, 4, 5)].causes) == (State.OK, ("rs",))
    assert judged(days_of(2, added_rs=0.8)).state == State.LEARNING
    assert judged([]).state == State.LEARNING


def test_a_state_holds_through_one_good_day_and_ends_with_the_fault():
    faulty = days_of(7, added_rs=0.22)
    assert judged(faulty + days_of(1)).state == State.AGEING
    assert judged(faulty + days_of(7)).state == State.OK


def test_readings_of_the_baseline_cancel_another_instruments_gain():
    low = [replace(curve, voltage=0.96 * curve.voltage) for curve in days_of(14)]
    assert judged(low).now.causes == ("voltage",)
    verdict = judged(low, Rules(baseline_start=FIRST, baseline_end=date(2026, 4, 5)))
    assert (verdict.anchored, verdict.state, verdict.now.causes) == (True, State.OK, ())


@pytest.mark.parametrize(
    ("thresholds", "state"),
    [
        (Thresholds(100, 200, 300), State.OK),
        (Thresholds(0.02, 0.05, 0.1, ThresholdUnit.OHM), State.SEVERE),
        (Thresholds(2, 10, 20, ThresholdUnit.POWER), State.WATCH),
    ],
)
def test_the_operators_thresholds_hold(thresholds, state):
    assert judged(days_of(7, added_rs=0.22), Rules(thresholds)).state == state


def test_the_method_that_won_the_trial_gives_rs():
    curves = days_of(7, added_rs=0.22)
    direct, learnt = (judged(curves, trained=replace(model(), trial=t)).now for t in ((1, 2), (2, 1)))
    assert direct.changes["rs"].value == direct.direct_rs != direct.networks["rs"]
    assert learnt.changes["rs"].value == learnt.networks["rs"]


@pytest.mark.parametrize("column", [Column.RS, Column.NETWORK_RS])
def test_sandia_resistor_and_healthy_readings(column):
    shared_data("sandia/sweeps.zip")
    assert measured.read("Resistor of 70 % of Rs")[:, column].mean() == pytest.approx(0.7, abs=0.08)
    assert measured.read("Healthy")[:, column].mean() == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize("fault", measured.FAULTS)
def test_sandia_faults_get_the_right_cause(fault):
    shared_data("sandia/sweeps.zip")
    assert set(measured.causes(fault)) == {measured.FAULTS[fault][0]}
