"""The figures of docs/validation.md for measured operating data, on one string of the roof."""

from datetime import date

import numpy as np
import pytest

from fitting.operating import summarise
from tests.needs import shared_data
from validation import operating
from validation.operating_data import measured, peak_ohms, proven

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _data():
    shared_data("operating")


@pytest.mark.parametrize("trial", operating.TRIALS[:3], ids=lambda trial: trial.title)
def test_a_resistor_is_found_and_sized_in_nine_starts_of_ten(trial):
    seen = [each for each, _ in operating.outcomes(trial, 0)]
    found = [each for each in seen if proven(each) == {"resistance"}]
    ohms = trial.resistor * peak_ohms(measured("roof"), 0)
    assert len(found) >= 0.9 * len(seen)
    assert np.mean([abs(each.delta_rs.value / ohms - 1) < 0.25 for each in found]) >= 0.9


@pytest.mark.parametrize("trial", [operating.TRIALS[3], operating.TRIALS[5]], ids=lambda trial: trial.name)
def test_lost_voltage_and_current_are_never_resistance(trial):
    names = [proven(each) for each, _ in operating.outcomes(trial, 0)]
    assert set().union(*names) == {trial.name}
    assert np.mean([bool(each) for each in names]) >= 0.9


def test_a_dead_string_is_found_on_the_second_sunny_day():
    assert np.mean(operating.dead_found(0)) >= 0.95


def test_the_untouched_roof_raises_nothing():
    assert operating.alerts(summarise(measured("roof")), operating.ROOF, date(2012, 1, 1), every=30) == []


def test_florida_has_the_rate_of_rdtools_and_loses_voltage_in_march_2015():
    (seen,) = operating.whole("florida").inputs
    assert seen.power_rate.value == pytest.approx(operating.RDTOOLS_RATES["florida"], abs=0.003)
    assert proven(seen) == {"voltage"}
    assert seen.voltage_loss.since.strftime("%Y-%m") == "2015-03"


@pytest.mark.parametrize(("name", "every"), [("nevada", 61), ("snow", 1)])
def test_a_trackers_limit_and_snow_raise_no_fault(name, every):
    days = summarise(measured(name))
    assert operating.alerts(days, None, days.day[0].item(), every) == []


def test_maryland_shows_the_size_of_a_resistor_within_its_first_year():
    assert operating.maryland_share_found() == pytest.approx(1, abs=0.25)
