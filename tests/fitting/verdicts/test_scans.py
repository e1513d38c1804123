"""Visits made of real inverters' scans, with no datasheet and no answers."""

from collections import Counter

import pytest

from tests.needs import shared_data
from validation import scans

pytestmark = pytest.mark.slow
PLANTS = scans.TUNED_ON + scans.HELD_OUT


@pytest.fixture(autouse=True)
def present():
    shared_data("scans")


@pytest.mark.parametrize("plant", PLANTS)
def test_sound_strings_pass(plant):
    results = Counter(row[-1].result for row in scans.sound_rows(plant))
    assert results["pass"] >= 0.92 * results.total() > 0
    assert results["fail"] <= 0.02 * results.total()


@pytest.mark.parametrize("fault", scans.FAULTS)
def test_a_string_that_lost_an_eighth_never_passes(fault):
    results = Counter(each.result for plant in PLANTS for _, each in scans.damaged_rows(plant, fault))
    assert results["pass"] == 0
    assert results["fail"] >= 0.85 * results.total() > 100
