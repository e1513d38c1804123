"""A logged repair is judged by the sweeps after it."""

from datetime import timedelta

import pytest

from fitting.simulate import Shade
from pvportal.alerts.entries import open_entries
from pvportal.alerts.models import Alert, Severity
from pvportal.alerts.raising import update_alerts
from pvportal.alerts.subscriptions import subscribe
from pvportal.inventory import maintenance
from pvportal.jobs import queue
from pvportal.mending import rereading
from pvportal.pipeline.steps import work_off
from pvportal.uploads import intake
from tests.alerts.helpers import body, send, subjects
from tests.support.plants import FIRST_NOON, rows, upload

pytestmark = pytest.mark.slow

HEALTHY_DAYS, FAULTY_DAYS = (0, 4, 8), (20, 22, 24)


def fall_ill(plant, **faults):
    upload(plant, rows("A", HEALTHY_DAYS, 2), rows("A", FAULTY_DAYS, 2, **faults))
    return open_entries(plant)[0].lead


def log(plant, day=30, kind="repair"):
    with queue.without_waking():
        time = FIRST_NOON + timedelta(days=day)
        maintenance.log(plant, plant.modules.filter(name="A"), kind, time, "New plug", "operator")
    work_off(plant)


def standing(alert):
    alert.refresh_from_db()
    return alert.state, alert.repair


def test_a_severe_alert_waits_for_a_sweep_and_outlives_a_repair_that_did_not_work(plant, server):
    subscribe(plant, "me@example.org")
    alert = fall_ill(plant, added_rs=0.4)
    send()
    log(plant)
    assert standing(alert) == ("acknowledged", "waiting") and alert.severity == Severity.SEVERE
    assert [entry.state for entry in open_entries(plant)] == ["Repaired, to be measured"]
    send()

    upload(plant, rows("A", [31], 1, added_rs=0.4))
    assert standing(alert) == ("open", "failed") and alert.severity == Severity.SEVERE
    assert float(dict(alert.figures)["ΔRs"].split()[0]) == pytest.approx(0.4, abs=0.03)
    send()
    upload(plant, rows("A", [33, 36, 50, 52], 2, added_rs=0.4))
    assert plant.verdicts.get().state == "severe" and standing(alert) == ("open", "failed")
    send()

    log(plant, 60)
    assert standing(alert) == ("acknowledged", "waiting")
    upload(plant, rows("A", [61], 1))
    assert standing(alert) == ("resolved", "worked") and not open_entries(plant)
    send()
    leads = ("", "Repair did not work: ", "Repair worked: ")
    ends = (" (hazard, severe)", " (hazard, severe)", "")
    assert subjects(server) == [
        f"[Roof] {lead}A: High series resistance{end}" for lead, end in zip(leads, ends, strict=True)
    ]
    assert "Rs is back within its limit" in body(server.messages[2])
    story = [event.kind for event in alert.events.reverse()]
    assert story == ["raised", "repaired", "failed", "repaired", "worked"]


def test_a_lesser_alert_stays_on_the_list_and_reopens_if_the_repair_did_not_work(plant):
    alert = fall_ill(plant, added_rs=0.15)
    log(plant)
    assert standing(alert) == ("acknowledged", "waiting") and len(open_entries(plant)) == 1
    upload(plant, rows("A", [31], 1, added_rs=0.15))
    assert standing(alert) == ("open", "failed") and Alert.objects.count() == 1
    events = alert.events.count()
    update_alerts(plant)
    assert alert.events.count() == events


def test_a_repair_that_helped_in_part_lowers_the_severity(plant):
    alert = fall_ill(plant, added_rs=0.5)
    log(plant)
    upload(plant, rows("A", [31], 2, added_rs=0.13))
    assert standing(alert) == ("open", "failed")
    assert (alert.severity, alert.title) == (Severity.WARNING, "High series resistance")


@pytest.mark.parametrize("faults", [{"lost_substrings": 1}, {"shade": (Shade(0.6),)}])
def test_other_faults_are_judged_by_their_own_sign_and_the_power(plant, faults):
    fall_ill(plant, **faults)
    alerts = list(plant.alerts.all())
    log(plant)
    upload(plant, rows("A", [31], 2, **faults))
    assert {standing(alert) for alert in alerts} == {("open", "failed")}
    assert len(open_entries(plant)) == 1
    log(plant, 40, "replacement")
    upload(plant, rows("A", [41], 2))
    assert {standing(alert) for alert in alerts} == {("resolved", "worked")}
    assert not open_entries(plant)


def test_a_sweep_that_cannot_show_the_fault_proves_nothing(plant):
    alert = fall_ill(plant, added_rs=0.4)
    log(plant)
    upload(plant, rows("A", [31], 1, added_rs=0.4, soiling=0.85))
    assert standing(alert) == ("acknowledged", "waiting")


def test_dirt_that_only_siblings_showed_is_not_cleared_by_a_sweep_alone(plant):
    others = [f"M{n}" for n in range(4)]
    upload(plant, *(rows(name, [0]) for name in others), rows("A", [0], soiling=0.4))
    log(plant)
    upload(plant, rows("A", [31], soiling=0.4))
    assert {alert.repair for alert in plant.alerts.all()} == {"waiting"}
    upload(plant, *(rows(name, [45]) for name in (*others, "A")))
    assert {alert.repair for alert in plant.alerts.all()} == {"worked"}


@pytest.mark.parametrize(("left", "result"), [(0, "worked"), (0.6, "failed")])
def test_a_module_that_was_never_healthy_is_judged_by_its_siblings(plant, left, result):
    upload(plant, *(rows(f"M{n}", [0], 1) for n in range(5)), rows("A", [0], 1, added_rs=0.6))
    alert = plant.alerts.get(key="series_resistance")
    log(plant, 1)
    upload(plant, rows("A", [2], 1, added_rs=left))
    assert standing(alert)[1] == result and "before the fault" not in alert.repair_note


@pytest.mark.parametrize(("left", "result"), [(0, "worked"), (3, "failed")])
def test_one_with_no_past_and_no_siblings_is_judged_by_its_nameplate(plant, left, result):
    upload(plant, rows("A", [0], added_rs=3))
    alerts = list(plant.alerts.all())
    log(plant, 1)
    upload(plant, rows("A", [2], added_rs=left))
    assert {standing(alert)[1] for alert in alerts} == {result}


@pytest.mark.parametrize("seen_sound", [True, False])
def test_a_fault_after_a_repair_that_worked_is_a_new_one(plant, seen_sound):
    first = fall_ill(plant, added_rs=0.15)
    log(plant)
    sound, again = rows("A", [31, 35, 39], 2), rows("A", [50, 52, 54], 2, added_rs=0.15)
    if seen_sound:
        upload(plant, sound)
        assert standing(first) == ("resolved", "worked")
    upload(plant, sound, again)
    assert open_entries(plant)[0].lead.since > (FIRST_NOON + timedelta(days=39)).date()
    assert [(entry.lead.key, entry.lead.repair) for entry in open_entries(plant)] == [("rs", "")]


def test_removing_the_repair_from_the_log_reopens_the_alert_and_a_new_tracer_is_no_repair(plant):
    alert = fall_ill(plant, added_rs=0.15)
    log(plant)
    with queue.without_waking():
        maintenance.remove(alert.module.events.get(), "operator")
    work_off(plant)
    assert standing(alert) == ("open", "") and Alert.objects.count() == 1
    log(plant, kind="tracer")
    assert standing(alert) == ("open", "")


def test_a_repair_waits_again_when_the_sweeps_that_proved_it_are_undone(plant, server):
    subscribe(plant, "me@example.org")
    alert = fall_ill(plant, added_rs=0.4)
    send()
    log(plant)
    proof = upload(plant, rows("A", [31], 1))
    send()
    intake.read_again(proof, "operator", {})
    work_off(plant)
    assert standing(alert) == ("resolved", "worked")
    intake.undo(proof, "operator")
    work_off(plant)
    assert standing(alert) == ("open", "waiting") and len(open_entries(plant)) == 1
    send()
    assert len(server.messages) == 3 and "worked:" not in subjects(server)[2]
    upload(plant, rows("A", [32], 1, added_rs=0.4))
    assert standing(alert) == ("open", "failed")


def test_a_new_time_zone_does_not_log_the_repair_again(plant):
    alert = fall_ill(plant, added_rs=0.4)
    log(plant)
    upload(plant, rows("A", [31], 1, added_rs=0.4))
    former, plant.timezone = plant.zone, "Europe/Helsinki"
    plant.save()
    rereading.ask_to_read_all(type(plant).objects.get(), former, "manager")
    work_off(plant)
    assert [event.kind for event in alert.events.reverse()] == ["raised", "repaired", "failed"]
