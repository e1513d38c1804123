"""The scoreboard's targets on a part of its seeds, and on measured sweeps."""

from datetime import date
from statistics import fmean

import pytest

from fitting.verdicts import Attention, State
from tests.needs import shared_data
from validation import verdicts_campaign, verdicts_measured, verdicts_years

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def years():
    return verdicts_years.score_years(verdicts_years.SEEDS[:16], modules=6)


def test_healthy_years_raise_no_alarm_where_a_plain_mean_does(years):
    assert years.alarms["verdict", State.WATCH] == years.alarms["verdict", State.AGEING] == 0
    assert years.alarms["plain", State.AGEING] > years.alarms["screened", State.WATCH] > 0


def test_a_jump_of_a_fifth_is_seen_within_seven_sunny_days(years):
    assert years.jumps_seen >= 0.95


def test_the_intervals_hold_the_truth_as_often_as_they_claim(years):
    assert 0.92 <= fmean(years.covered["healthy"] + years.covered["jump"]) <= 0.98


def test_a_yearly_campaign_names_the_faulty_strings_and_spares_the_others():
    first, second = verdicts_campaign.Score(), verdicts_campaign.Score()
    for seed in range(2000, 2003):
        verdicts_campaign.score_campaign(seed, 12, first, second)
    for score in (first, second):
        for fault in verdicts_campaign.FAULTS:
            assert (score.right[fault], score.wrong[fault]) == (score.strings[fault], 0), fault
        assert score.wrong["healthy"] <= 0.01 * score.strings["healthy"]


@pytest.mark.parametrize("known", [True, False], ids=["datasheet and sensors", "neither"])
def test_a_measured_module_ages_only_once_a_resistor_is_added(known):
    shared_data("sdle/sweeps.zip")
    measured, added = (verdicts_measured.sdle_verdicts(ohms, known, known) for ohms in (0.0, 0.1))
    assert {verdict.state for verdict in measured} <= {State.LEARNING, State.OK, State.WATCH}
    assert {finding.name for verdict in measured for finding in verdict.findings} <= {"series_resistance"}
    assert {verdict.attention for verdict in measured} <= {Attention.UNKNOWN, Attention.NONE}
    assert list(dict.fromkeys(verdict.state for verdict in added)) == [State.LEARNING, State.OK, State.AGEING]
    assert added[-1].delta_rs - measured[-1].delta_rs == pytest.approx(0.1, abs=0.005)
    assert added[-1].trend.jump_day == date(2019, 4, 1)


def test_real_clouds_between_siblings_cause_no_finding():
    shared_data("sdle/sweeps.zip")
    verdicts = verdicts_measured.sdle_as_siblings()
    assert len(verdicts) > 200 and not any(verdict.findings for verdict in verdicts)
