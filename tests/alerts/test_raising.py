from datetime import timedelta

import pytest
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from pvportal.alerts import handling
from pvportal.alerts.listing import open_alerts
from pvportal.alerts.models import Alert, Severity
from pvportal.alerts.raising import update_alerts, update_by_the_clock
from tests.alerts.helpers import see
from tests.support.plants import history, rows, upload, upload_files


def standing():
    return [(alert.module and alert.module.name, alert.key, alert.severity) for alert in open_alerts()]


def story(alert):
    return [event.kind for event in alert.events.reverse()]


def test_one_alert_follows_a_module_up_down_and_back_to_health(plant):
    upload(plant, history("A", added_rs=0.12), history("B"))
    assert standing() == [("A", "rs", Severity.WARNING)]
    alert = Alert.objects.get()
    assert float(dict(alert.figures)["ΔRs"].split()[0]) == pytest.approx(0.12, abs=0.01)
    for first, added in ((31, 0.125), (39, 0.5), (47, 0.12), (55, 0)):
        upload(plant, rows("A", range(first, first + 8), added_rs=added))
    assert story(Alert.objects.get()) == ["raised", "worsened", "improved", "cleared"]
    assert standing() == []


def test_a_history_that_ends_well_raises_nothing(plant):
    upload(plant, history("A", added_rs=0.5), rows("A", range(31, 41)))
    assert not Alert.objects.exists()


def test_an_unsettled_verdict_neither_opens_nor_resolves_an_alert(plant):
    upload(plant, history("A", added_rs=0.12), history("B", added_rs=0.12))
    Alert.objects.filter(module__name="B").delete()
    plant.verdicts.update(compared=False)
    plant.verdicts.filter(module__name="A").update(state="ok", severity=1, finding_count=0, digest="new")
    update_alerts(plant)
    assert standing() == [("A", "rs", Severity.WARNING)]


def test_a_finding_other_than_rs_alerts_with_its_measured_loss(plant):
    upload(plant, rows("A", range(21)), rows("A", range(21, 31), lost_substrings=1))
    alert = open_alerts().get(key="low_voltage")
    assert "bypass diode" in alert.advice
    assert dict(alert.figures)["Power lost"].startswith("at least 93.") and "ΔRs" not in dict(alert.figures)


def test_a_first_visit_outlier_alerts_until_its_state_takes_over(plant):
    upload(plant, *(rows(f"M{n}", [0]) for n in range(8)), rows("X", [0], added_rs=0.3))
    assert standing() == [("X", "series_resistance", Severity.WARNING)]
    upload(plant, rows("X", range(1, 24), added_rs=0.3))
    assert standing() == [("X", "series_resistance", Severity.WARNING)]
    upload(plant, rows("X", range(24, 32), added_rs=0.55))
    assert standing() == [("X", "rs", Severity.WARNING)]
    assert Alert.objects.get(key="series_resistance").outcome == ""


def test_nothing_is_read_in_full_or_written_when_nothing_has_changed(plant):
    upload(plant, history("A", added_rs=0.12), history("B"))
    with CaptureQueriesContext(connection) as queries:
        update_alerts(plant)
    statements = " ".join(query["sql"] for query in queries)
    assert not any(word in statements for word in ("assessment_json", "UPDATE", "INSERT"))


def test_the_database_itself_refuses_a_second_alert_for_a_condition(plant):
    for module in (None, plant.modules.create(name="A")):
        plant.alerts.create(module=module, key="k", severity=1)
        with pytest.raises(IntegrityError), transaction.atomic():
            plant.alerts.create(module=module, key="k", severity=2)


@pytest.mark.parametrize("state", [Alert.State.ACKNOWLEDGED, Alert.State.SNOOZED, Alert.State.RESOLVED])
def test_only_worsening_reopens_an_alert(plant, state):
    see(plant, {"A": 2})
    until = timezone.now() + timedelta(days=1) if state == "snoozed" else None
    handling.move(plant, Alert.objects.all(), state, "operator", until=until)
    for severity, expected in ((2, state), (1, state), (3, "open")):
        see(plant, {"A": severity}, summary=f"Now {severity}")
        assert Alert.objects.values_list("state", "summary").get() == (expected, f"Now {severity}")
    assert Alert.objects.get().snoozed_until is None


def test_a_condition_that_returns_is_a_new_alert_and_the_old_one_stays_resolved(plant):
    for severities in ({"A": 1}, {}, {"A": 1}):
        see(plant, severities)
    assert handling.move(plant, Alert.objects.filter(active=False), Alert.State.OPEN, "operator") == 0
    assert [alert.state for alert in Alert.objects.order_by("id")] == ["resolved", "open"]


def test_a_silent_module_alerts_only_if_the_plant_asks_and_until_it_is_heard(plant):
    upload(plant, rows("A", [0]))
    for days, age, expected in ((None, 9, 0), (10, 9, 0), (7, 9, 1), (7, 1, 0), (7, 8, 1), (None, 8, 0)):
        plant.silent_after_days = days
        plant.save()
        plant.verdicts.update(last_sweep=timezone.now() - timedelta(days=age))
        update_by_the_clock()
        assert open_alerts().filter(key="silent").count() == expected


def test_failing_imports_make_one_alert_that_a_good_file_does_not_hide(plant):
    def fail(name):
        upload_files(plant, {name: "voltage_v,current_a\nnot,numbers\n"})
        update_by_the_clock()

    fail("first.csv")
    assert standing() == []
    plant.alert_on_failed_imports = True
    plant.save()
    fail("second.csv")
    upload(plant, rows("A", [0]))
    assert standing() == [(None, "failing_imports", Severity.WARNING)]
    assert "second.csv" in open_alerts().get().summary

    handling.move(plant, Alert.objects.all(), Alert.State.RESOLVED, "operator")
    fail("third.csv")
    assert dict(open_alerts().get().figures)["Failed uploads"] == "1"
    upload(plant, rows("A", [1]))
    plant.uploads.update(created=timezone.now() - timedelta(days=2))
    update_by_the_clock()
    assert standing() == []
