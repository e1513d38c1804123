"""Visits made of real inverters' scans, with no datasheet and no answers."""

from collections import Counter
from dataclasses import replace

import pytest

from fitting import Datasheet
from fitting.verdicts import Rules, assess, compare_siblings
from fitting.verdicts.wording.power import steps_in_words
from tests.needs import shared_data
from validation import scans
from validation.verdicts_world import observe, summarise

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


def test_a_datasheet_makes_no_fault_of_the_slight_kinks_that_real_strings_have():
    sheet, alone = Datasheet(14.0, 49.9, 13.11, 41.96, 0.0067, -0.135, 72), []
    for own in scans.plant("e").values():
        for scan in (each for each in own if str(each.time.date()) == "2025-12-20"):
            curve = replace(scan.curve, series=max(round(scan.curve.voltage.max() / 47), 1))
            seen = observe([(scan.time.timestamp(), curve)], sheet, None)
            alone.append(assess(summarise(seen, sheet), sheet, Rules()))
    stepped = [each for each in compare_siblings(alone) if each.power and each.power.steps]
    kinked = [each for each in stepped if each.power.steps.substrings == 1]
    assert len(kinked) > 5
    assert not [fault for each in kinked for fault in each.faults if fault.key == "steps"]
    assert not [each for each in kinked if "100 %" in steps_in_words(each.power.steps)]
