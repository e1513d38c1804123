import csv
import io
from datetime import UTC, datetime

import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from pvportal.alerts.models import Alert, Mail, Subscription
from pvportal.alerts.subscriptions import subscribe, unsubscribe_path
from pvportal.plants.models import Role
from tests.alerts.helpers import see
from tests.support.plants import make_member, make_plant

CHOICES = {"lowest_severity": 2, "cadence": "daily", "weekday": 0, "local_time": "06:30"}
MARKUP = "=1+1<script>alert(1)</script>"


@pytest.fixture
def plant(db):
    plant = make_plant(timezone="Asia/Tokyo")
    see(plant, {"A": 1, "B": 3})
    return plant


def enter(client, plant, role):
    user = make_member(plant, role)
    client.force_login(user)
    return user


def url(name, plant):
    return reverse(name, args=[plant.id])


def exported(client, address, **filters):
    text = client.get(address, {"export": "csv", **filters}).getvalue().decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


def test_an_alert_keeps_who_did_what_with_their_notes(client, plant):
    user, alert = enter(client, plant, Role.OPERATOR), Alert.objects.first()
    steps = [("acknowledged",) * 2, ("snoozed",) * 2, ("note", "snoozed"), ("resolved",) * 2, ("open",) * 2]
    for action, state in steps:
        page = client.post(alert.get_absolute_url(), {"action": action, "note": f"Why {action}"}, follow=True)
        assert page.context["alert"].state == state and f"Why {action}" in page.text
    history = exported(client, alert.get_absolute_url())
    assert [row["What"] for row in history] == [
        "Reopened",
        "Resolved",
        "Note",
        "Snoozed",
        "Acknowledged",
        "Raised",
    ]
    assert [row["Who"] for row in history] == [user.username] * 5 + ["pvportal"]
    assert plant.audit_entries.count() == 5


def test_a_note_survives_when_the_alert_cleared_meanwhile(client, plant):
    enter(client, plant, Role.OPERATOR)
    see(plant, {})
    page = client.post(
        Alert.objects.first().get_absolute_url(), {"action": "acknowledged", "note": "On it"}, follow=True
    )
    assert "already resolved" in page.text and "On it" in page.text


def test_ticked_alerts_move_together_but_only_those_of_this_plant(client, plant):
    enter(client, plant, Role.OPERATOR)
    barn = make_plant("Barn")
    see(barn, {"C": 2})
    ids = list(Alert.objects.values_list("id", flat=True))
    page = client.post(url("alerts", plant), {"action": "acknowledged", "alerts": ids}, follow=True)
    assert "2 alerts acknowledged" in page.text
    assert barn.alerts.get().state == "open"
    assert client.get(reverse("alert", args=[plant.id, barn.alerts.get().id])).status_code == 404


@pytest.mark.parametrize(
    "data",
    [
        {},
        {"action": "burn"},
        {"action": "note"},
        {"action": "snoozed", "days": "-1"},
        {"action": "resolved", "alerts": "x"},
    ],
)
def test_a_senseless_request_changes_nothing(client, plant, data):
    enter(client, plant, Role.OPERATOR)
    for address in (url("alerts", plant), Alert.objects.first().get_absolute_url()):
        assert client.post(address, data, follow=True).status_code == 200
    assert {alert.state for alert in Alert.objects.all()} == {"open"}


def test_a_viewer_looks_and_chooses_only_their_own_mail(client, plant):
    user, page = enter(client, plant, Role.VIEWER), url("subscriptions", plant)
    other = subscribe(plant, "other@example.org").email
    for address in (url("alerts", plant), Alert.objects.first().get_absolute_url()):
        assert "Acknowledge<" not in client.get(address).text
        assert client.post(address, {"action": "resolved"}).status_code == 403
    for action in ("add", "remove", "test", "save"):
        assert client.post(page, {"action": action, "address": other, **CHOICES}).status_code == 403

    assert "daily at 06:30" in client.post(page, {"action": "save", **CHOICES}, follow=True).text
    client.post(page, {"action": "test"})
    assert other not in client.get(page).text + client.get(url("outbox", plant)).text
    assert [row["To"] for row in exported(client, url("outbox", plant))] == [user.email] * 2
    assert [row["Address"] for row in exported(client, page)] == [user.email]
    client.post(page, {"action": "remove"})
    assert Subscription.objects.get().email == other


def test_a_manager_adds_an_address_and_has_its_refused_mail_tried_again(client, plant):
    enter(client, plant, Role.MANAGER)
    data = {"action": "add", **{f"other-{name}": value for name, value in CHOICES.items()}}
    assert (
        "not an email address"
        in client.post(url("subscriptions", plant), data | {"other-email": "desk"}).text
    )
    client.post(url("subscriptions", plant), data | {"other-email": "desk@example.org"})
    Mail.objects.update(state="refused", sealed=True, error="550 No such user.")
    assert "550 No such user." in client.get(url("outbox", plant)).text
    assert client.post(url("outbox", plant), {"retry": "x"}).status_code == 400
    client.post(url("outbox", plant), {"retry": Mail.objects.get().id})
    assert Mail.objects.get().state == "waiting"


def test_the_pages_say_why_mail_is_not_going_out(client, plant, settings):
    subscribe(plant, enter(client, plant, Role.VIEWER).email)
    for name in ("alerts", "subscriptions", "outbox"):
        assert "No mail server is set" in client.get(url(name, plant)).text
    assert "2 alerts: 1 severe, 1 watch" in client.get(url("outbox", plant)).text
    settings.MAIL_CONFIGURED = True
    Mail.objects.update(error="Connection refused.")
    page = client.get(url("alerts", plant)).text
    assert "Connection refused." in page and "No mail server" not in page


@pytest.mark.parametrize(
    ("filters", "modules"),
    [
        ({}, "BA"),
        ({"severity": 2}, "B"),
        ({"q": "a"}, "A"),
        ({"state": "resolved"}, "C"),
        ({"state": "nonsense", "severity": "x", "q": "\0", "page": "-"}, "BA"),
    ],
)
def test_the_table_and_its_export_follow_the_filters(client, plant, filters, modules):
    enter(client, plant, Role.VIEWER)
    see(plant, {"A": 1, "B": 3, "C": 2})
    see(plant, {"A": 1, "B": 3})
    page = client.get(url("alerts", plant), filters).context["entries"]
    assert "".join(entry.lead.module.name for entry in page) == modules
    assert "".join(row["Module"] for row in exported(client, url("alerts", plant), **filters)) == modules


def test_times_are_in_the_plants_zone(client, plant):
    enter(client, plant, Role.VIEWER)
    Alert.objects.update(changed=datetime(2026, 5, 1, 1, 23, tzinfo=UTC))
    assert "10:23" in client.get(url("alerts", plant)).text
    assert exported(client, url("alerts", plant))[0]["Changed"] == "2026-05-01T10:23:00+09:00"


def test_names_and_notes_stay_text(client, plant):
    subscribe(plant, enter(client, plant, Role.MANAGER).email)
    see(plant, {MARKUP: 3}, summary=MARKUP)
    alert = Alert.objects.get(active=True).get_absolute_url()
    client.post(alert, {"action": "note", "note": MARKUP})
    for address in (url("alerts", plant), alert, url("outbox", plant)):
        page = client.get(address).text
        assert "&lt;script&gt;" in page and "<script>" not in page
    assert exported(client, url("alerts", plant))[0]["Module"] == f"'{MARKUP}"


def test_queries_do_not_grow_with_alerts_subscribers_or_plants(client, plant):
    user = enter(client, plant, Role.MANAGER)
    subscribe(plant, user.email)
    alert = Alert.objects.first().get_absolute_url()
    pages = [alert, *(url(name, plant) for name in ("alerts", "outbox", "subscriptions"))]

    def counts():
        for address in (*pages, *(f"{page}?export=csv" for page in pages)):
            with CaptureQueriesContext(connection) as queries:
                assert client.get(address).status_code == 200
            yield len(queries)

    few = list(counts())
    for number in range(4):
        see(plant, {"A": 1 + number % 2, "B": 3} | {f"M{n}": 2 for n in range(12)})
        subscribe(plant, f"{number}@example.org")
        make_plant(f"Plant {number}").memberships.create(user=user, role=Role.VIEWER)
    assert list(counts()) == few
    assert max(few) <= 14


def test_the_link_in_a_mail_unsubscribes_by_post_alone_without_login(plant):
    link, stranger = unsubscribe_path(subscribe(plant, "me@example.org")), Client(enforce_csrf_checks=True)
    subscribe(plant, "other@example.org")
    assert "Stop these alerts?" in stranger.get(link).text
    assert stranger.post(link[:-3] + "/").status_code == 404
    assert Subscription.objects.count() == 2
    for _ in range(2):
        assert "You are unsubscribed" in stranger.post(link, {"List-Unsubscribe": "One-Click"}).text
    assert Subscription.objects.get().email == "other@example.org"
