"""A string's page, its visit and its alert use the same names, dates and figures."""

import re
from dataclasses import replace
from datetime import date, timedelta

import pytest

from fitting.records import Basis
from fitting.simulate import Faults
from fitting.verdicts import Attention
from fitting.verdicts.findings.catalogue import KINDS, finding
from fitting.verdicts.power_records import Estimate, Power
from fitting.verdicts.records import Fault
from fitting.verdicts.wording.power import check_for_lost_power
from pvportal.alerts.entries import open_entry
from pvportal.dashboard.answer import Answer
from pvportal.health.listing import assessment_of
from pvportal.inventory import maintenance
from pvportal.pipeline.steps import work_off
from tests.health.places import viewer
from tests.support.bare_files import bare_files, saved_in_a_zip, upload_zip
from tests.support.plants import make_plant
from tests.visits.making import FIRST, WORN, visit_plant


@pytest.fixture
def plant(db):
    return make_plant()


def second_visit(plant, times=1, **faults):
    visit_plant(plant)
    for minute in range(0, 60 * times, 60):
        visit_plant(plant, 365, odd={5: {"faults": Faults(**faults)}}, minute=minute)


def told(plant):
    """Return String5's answer on its page, its row at the last visit, and its entry among the alerts."""
    module = plant.modules.get(name="String5")
    row = plant.visits.first().results.get(module=module)
    return Answer(module, assessment_of(module)), row, open_entry(module)


def page(plant, address):
    return " ".join(re.sub("<[^>]+>", " ", viewer(plant).get(address).text).split())


def test_a_rise_in_rs_has_one_name_and_one_loss(plant):
    second_visit(plant, added_rs=0.4)
    answer, row, entry = told(plant)
    assert answer.title.split(".")[0] == row.cause == entry.lead.title == "High series resistance"
    loss = f"gives {100 * row.loss:.1f} % less power"
    assert loss in row.reason and loss in " ".join(answer.evidence)


@pytest.mark.parametrize("times", [1, 2])
def test_nobody_is_told_to_clean_a_dead_string(plant, times):
    second_visit(plant, times, soiling=0.999)
    answer, row, entry = told(plant)
    assert {answer.title.split(".")[0], row.cause, *(each.title for each in entry.alerts)} == {"No current"}
    assert entry.advice == [answer.next_step] == [row.next_step] and "fuses" in row.next_step


def test_a_dead_string_leads_with_no_current_whatever_it_had_before(plant):
    second_visit(plant, added_rs=0.4)
    visit_plant(plant, 400, odd={5: {"faults": Faults(soiling=0.999)}})
    answer, row, _ = told(plant)
    assert answer.title.startswith("No current. High series resistance.")
    assert row.cause.startswith("No current")
    before, after = " ".join(answer.evidence).split("Earlier sweeps also showed this:")
    assert "almost no power" in before and "Rs is" in after


def test_a_shunt_that_two_references_show_is_described_once(plant):
    second_visit(plant, shunt_resistance=25)
    assert told(plant)[1].reason.count("The shunt resistance is") == 1


def test_an_alert_and_the_page_give_the_same_first_day(plant):
    second_visit(plant, shunt_resistance=25)
    visit_plant(plant, 730, odd={5: {"faults": Faults(shunt_resistance=25, added_rs=0.4)}})
    answer, _, entry = told(plant)
    assert answer.assessment.fault_since == date(2026, 6, 10) and entry.lead.since == date(2027, 6, 10)
    assert dict(entry.figures)["Since"] == "10 Jun 2026"


def test_figures_that_are_not_from_the_latest_sweep_say_so(plant):
    second_visit(plant, 2, soiling=0.15)
    assert "earlier" not in told(plant)[1].reason
    visit_plant(plant, 500, [5])
    assert "An earlier sweep showed the low current" in told(plant)[1].reason
    maintenance.log(plant, plant.modules.filter(name="String5"), "repair", FIRST + timedelta(days=501))
    work_off(plant)
    visit_plant(plant, 502, [5])
    answer, row, _ = told(plant)
    assert all("from before the repair" in said for said in (row.reason, " ".join(answer.evidence)))


def test_a_fault_that_a_dull_visit_could_not_check_is_dated(plant):
    second_visit(plant, added_rs=0.4)
    visit_plant(plant, 730, odd={n: {"faults": Faults(soiling=0.75)} for n in range(13)})
    assert "These figures are from 10 Jun 2026" in told(plant)[1].reason


def test_a_fault_that_three_points_also_show_has_one_name_and_one_figure(plant):
    second_visit(plant, added_rs=0.4)
    answer, title = told(plant)[0], "Three points show raised series resistance"
    seen = Fault("three_points", Attention.SEVERE, None, title, "It is +140 %.", "", True, "three_points")
    (rs, *_) = faults = answer.assessment.faults
    both = replace(answer, assessment=replace(answer.assessment, faults=(*faults, seen)))
    assert both.title == answer.title
    assert both.evidence == [*answer.evidence, "It also shows in its three-point readings."]
    milder = (seen, replace(rs, attention=Attention.WATCH))
    worse = replace(answer, assessment=replace(answer.assessment, faults=milder))
    assert worse.title.startswith(title) and seen.evidence in worse.evidence


def test_an_unproven_rise_is_not_said_to_be_over_the_limit_and_fine(plant):
    second_visit(plant)
    answer = told(plant)[0]
    wide = replace(answer.assessment, delta_rs=0.11, delta_rs_low=-0.1, delta_rs_high=0.32)
    assert "not exact enough to show that it has risen" in Answer(answer.module, wide).evidence[0]


def test_the_loss_of_a_string_that_is_not_judged_is_a_lower_bound(plant):
    second_visit(plant, soiling=0.6)
    said = page(plant, told(plant)[0].module.get_absolute_url())
    assert "Not judged" in said and "Power lost at least" in said


def test_a_page_says_that_a_worse_state_was_accepted(plant):
    visit_plant(plant, odd={5: WORN})
    modules = plant.modules.filter(name="String5")
    maintenance.log(plant, modules, "accepted", FIRST + timedelta(days=1), "", "ana")
    work_off(plant)
    assert "was accepted as the new baseline by ana" in page(plant, modules.get().get_absolute_url())


def test_the_alerts_page_says_when_alerts_are_held_back(plant):
    upload_zip(plant, saved_in_a_zip(bare_files("String{}.csv")), time="2025-06-10")
    assert "they raise no alert" in page(plant, f"{plant.get_absolute_url()}alerts/")


def test_cracked_cells_get_the_check_for_steps_though_some_current_is_lost_too():
    causes = {"shape": 0.15, "current": 0.09, "steps": 0.07}
    power = Power(date(2026, 6, 1), Basis.SENSORS, Estimate(0.31, 0.28, 0.34), 320.0, causes=causes)
    found = [finding("steps", ""), finding("low_current", "")]
    assert check_for_lost_power(power, found) == KINDS["steps"].next_check
