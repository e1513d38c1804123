"""Cases in which a string's page, its visit and its alert could tell different stories."""

from datetime import timedelta

import pytest

from fitting.simulate import Faults
from pvportal.inventory import maintenance
from pvportal.mending import undoing
from pvportal.pipeline.steps import work_off
from pvportal.uploads import intake
from tests.health.places import assert_all_agree, attention, status, viewer
from tests.support.bare_files import bare_file, bare_files, saved_in_a_zip, upload_zip
from tests.support.forms import form_with
from tests.support.plants import FIRST_NOON, make_plant, rows, upload
from tests.visits.making import FIRST, WORN, not_passed, visit_plant

DIRTY, MISSING = {"faults": Faults(soiling=0.12)}, {"faults": Faults(lost_modules=1)}


@pytest.fixture
def plant(db):
    plant = make_plant()
    yield plant
    assert_all_agree(plant)


def log(plant, name, kind, time):
    maintenance.log(plant, plant.modules.filter(name=name), kind, time)
    work_off(plant)


def logged_fault(plant):
    return upload(plant, rows("A", range(14))), upload(plant, rows("A", range(14, 22), added_rs=0.4))


@pytest.mark.parametrize("kind", ["repair", "tracer"])
def test_logged_work_is_no_measurement(plant, kind):
    logged_fault(plant)
    before = status(plant)["A"]
    log(plant, "A", kind, FIRST_NOON + timedelta(days=22, hours=-3))
    assert status(plant)["A"] == before and before["attention"] == "severe"
    upload(plant, rows("A", range(22, 26), added_rs=0.12))
    after = status(plant)["A"]
    assert (after["attention"], after["since"]) == ("warning", before["since"])
    assert after["delta_rs"] == pytest.approx(0.12, abs=0.02)
    assert plant.alerts.get(key="rs").repair == ("failed" if kind == "repair" else "")


def test_a_worse_state_becomes_the_baseline_only_when_a_person_accepts_it(plant):
    logged_fault(plant)
    client, alert = viewer(plant), plant.alerts.get(key="rs")
    form_with(client, alert.get_absolute_url(), "reason").send(client, reason="A longer cable")
    work_off(plant)
    assert attention(plant) == {}
    event = plant.modules.get().events.get()
    assert (event.kind, event.note) == ("accepted", "A longer cable") and event.by
    assert "That is no repair" in plant.alerts.get(key="rs").outcome
    maintenance.remove(event, "someone")
    work_off(plant)
    assert attention(plant) == {"A": "severe"} and plant.alerts.get(key="rs").active


def test_undoing_the_sweeps_that_showed_a_fault_ends_its_alert(plant):
    intake.undo(logged_fault(plant)[1], "someone")
    work_off(plant)
    assert attention(plant) == {} and not plant.alerts.filter(active=True).exists()


def test_a_module_that_is_put_back_passes_and_its_repair_worked(plant):
    visit_plant(plant, odd={5: MISSING})
    log(plant, "String5", "repair", FIRST + timedelta(minutes=40))
    again = viewer(plant).get(f"{plant.visits.get().get_absolute_url()}on-site/").text
    assert "Repaired" in again and "To inspect" not in again
    assert not_passed(plant.visits.get()) == {"String5": "fail"}
    visit_plant(plant, strings=[5], minute=50)
    assert not_passed(plant.visits.get()) == {}
    assert {alert.repair for alert in plant.alerts.all()} == {"worked"}


def test_two_sweeps_that_disagree_without_a_repair_are_no_plain_pass(plant):
    visit_plant(plant, odd={5: MISSING})
    visit_plant(plant, strings=[5], minute=50)
    assert not_passed(plant.visits.get()) == {"String5": "unsure"}


@pytest.mark.parametrize("hour", [8, 15])
def test_a_sweep_with_only_the_date_of_a_repair_is_asked_about(plant, hour):
    files, day = bare_files("String{}.csv") | {"String4.csv": bare_file("worn", added_rs=0.5)}, "2025-06-10"
    upload_zip(plant, saved_in_a_zip(files), time=day, series="20")
    log(plant, "String4", "repair", FIRST.replace(hour=hour))
    new = upload_zip(plant, saved_in_a_zip({"String4.csv": bare_file("mended")}), time=day)
    assert not_passed(plant.visits.get()) == {"String4": "unsure"}
    client = viewer(plant)
    form_with(client, new.get_absolute_url(), "sweep").send(client, side="after")
    form_with(client, plant.get_absolute_url(), "sweep").send(client, side="before")
    work_off(plant)
    assert "before the repair, or after?" not in client.get(plant.get_absolute_url()).text
    assert not_passed(plant.visits.get()) == {}
    sound, mended = (plant.visits.get().results.get(module__name=f"String{n}") for n in (3, 4))
    assert mended.rs == pytest.approx(sound.rs, rel=0.1)


def test_a_dirty_string_that_is_swept_again_fails_everywhere(plant):
    visit_plant(plant, strings=range(1, 9), odd={4: DIRTY})
    assert not_passed(plant.visits.get()) == {"String4": "repeat"}
    assert_all_agree(plant)
    visit_plant(plant, strings=range(3, 6), odd={4: DIRTY}, minute=60)
    assert not_passed(plant.visits.get()) == {"String4": "fail"}
    assert status(plant)["String4"]["power_loss"] == pytest.approx(0.12, abs=0.02)


def test_a_lone_sweep_next_year_cannot_show_that_dirt_is_gone(plant):
    for minute in (0, 60):
        visit_plant(plant, strings=range(1, 17), odd={4: DIRTY}, minute=minute)
    visit_plant(plant, 365, [4], {4: DIRTY})
    assert not_passed(plant.visits.first()) == {"String4": "fail"}


def test_a_logger_without_sensors_finds_modules_that_lost_light(plant):
    dirt = {"M7": 0.15, "M21": 0.3, "M40": 0.5}
    names = [f"M{n}" for n in range(50)]
    upload(
        plant,
        *(
            rows(name, range(14), 1) + rows(name, range(14, 24), 1, soiling=dirt.get(name, 0))
            for name in names
        ),
    )
    assert attention(plant) == {"M7": "warning", "M21": "severe", "M40": "severe"}


@pytest.mark.parametrize(("answer", "result"), [("other", None), ("alike", "fail")])
def test_what_a_whole_group_lacks_is_one_question(plant, answer, result):
    visit_plant(plant, strings=range(1, 9), name="A-{}")
    visit_plant(plant, strings=range(1, 9), name="B-{}", minute=16, odd=dict.fromkeys(range(9), DIRTY))
    visit_plant(plant, strings=range(1, 9), name="C-{}", minute=32)
    visit, client = plant.visits.get(), viewer(plant)
    page, question = visit.get_absolute_url(), "The 8 strings of B-1 to B-8 have about 12 % less current"
    assert not_passed(visit) == {} and client.get(page).text.count(question) == 1
    form_with(client, page, "group").send(client, answer=answer)
    work_off(plant)
    assert question not in client.get(page).text
    assert not_passed(visit) == {f"B-{n}": result for n in range(1, 9) if result}
    assert_all_agree(plant)
    undoing.ask(plant.corrections.get(), "someone")
    work_off(plant)
    assert not_passed(visit) == {} and question in client.get(page).text


def last_row(plant, name="String5"):
    return plant.visits.first().results.get(module__name=name)


@pytest.mark.parametrize(("order", "result", "rise"), [(({}, WORN), "fail", 0.4), ((WORN, {}), "unsure", 0)])
def test_rs_is_that_of_the_last_sweep_by_hand_and_no_mean(plant, order, result, rise):
    visit_plant(plant)
    visit_plant(plant, 365, odd={5: order[0]})
    visit_plant(plant, 365, [5], odd={5: order[1]}, minute=60)
    assert not_passed(plant.visits.first()) == {"String5": result}
    assert status(plant)["String5"]["delta_rs"] == pytest.approx(rise, abs=0.02)


def test_a_loss_that_is_carried_over_is_no_reading_of_the_new_sweep(plant):
    for minute in (0, 60):
        visit_plant(plant, odd={5: DIRTY}, minute=minute)
    log(plant, "String5", "repair", FIRST + timedelta(days=99))
    visit_plant(plant, 100, [5])
    assert (last_row(plant).result, last_row(plant).pmp_stc) == ("fail", None)
    visit_plant(plant, 100, [4, 5, 6], minute=60)
    assert last_row(plant).result == "pass" and last_row(plant).pmp_stc > 0.98 * last_row(plant).rated


def test_a_sweep_to_repeat_has_no_power_at_stc_from_the_visit(plant):
    visit_plant(plant, odd={5: {"faults": Faults(soiling=0.6)}})
    assert (last_row(plant).result, last_row(plant).pmp_stc) == ("repeat", None)


def test_a_missing_module_costs_the_same_when_its_string_is_swept_again_alone(plant):
    visit_plant(plant)
    visit_plant(plant, 365, odd={5: MISSING})
    log(plant, "String5", "repair", FIRST + timedelta(days=365, minutes=70))
    visit_plant(plant, 365, [5], odd={5: MISSING}, minute=80)
    assert last_row(plant).loss == pytest.approx(0.05, abs=0.007)
    assert "about 1 module" in last_row(plant).reason


def test_the_visit_says_that_a_state_was_accepted(plant):
    visit_plant(plant)
    visit_plant(plant, 365, odd={5: WORN})
    log(plant, "String5", "accepted", FIRST + timedelta(days=366))
    assert last_row(plant).result == "pass" and "accepted" in last_row(plant).reason


def test_a_dirty_row_of_the_only_group_passes_once_all_are_swept_clean(plant):
    dirty_row = dict.fromkeys(range(5, 13), DIRTY)
    visit_plant(plant, odd=dirty_row)
    plant.modules.update(faces_alike=True)
    for minute in (60, 120):
        visit_plant(plant, odd=dirty_row, minute=minute)
    assert "fail" in not_passed(plant.visits.get()).values()
    visit_plant(plant, 30)
    assert attention(plant) == {}
