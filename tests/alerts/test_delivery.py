import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from pvportal.alerts.mail import drafts, sending
from pvportal.alerts.models import Alert, AlertEvent, Mail
from pvportal.alerts.raising import update_alerts
from pvportal.alerts.subscriptions import subscribe, unsubscribe
from tests.alerts.helpers import body, see, send, subjects
from tests.support.plants import HEADING, history, make_plant, upload, write_datasheet
from tests.support.servers import wait_for

ME = "me@example.org"


def test_without_a_mail_server_one_draft_waits_with_the_latest_news(plant):
    subscribe(plant, ME)
    for severities in ({"A": 1}, {"A": 1, "B": 3}):
        see(plant, severities)
        send()
    expected = ("waiting", 0, "[Roof] 2 alerts: 1 severe, 1 watch")
    assert Mail.objects.values_list("state", "attempts", "subject").get() == expected


def test_mail_outlasts_an_outage_of_any_length(plant, server):
    subscribe(plant, ME)
    see(plant, {"A": 2})
    server.stop()
    Mail.objects.update(attempts=10_000)
    send()
    mail = Mail.objects.get()
    assert mail.state == "waiting" and "refused" in mail.error
    assert timezone.now() < mail.due <= timezone.now() + timedelta(minutes=5)
    server.start()
    send()
    assert len(server.messages) == 1
    assert Mail.objects.values_list("state", "error").get() == ("sent", "")


def test_refused_and_deferred_recipients_hold_up_nobody(plant, server):
    for name in "abc":
        subscribe(plant, f"{name}@example.org")
    server.replies = {"a@example.org": "550 No such user", "b@example.org": "452 Mailbox full"}
    see(plant, {"A": 2})
    send()
    assert list(Mail.objects.order_by("recipient").values_list("state", "error")) == [
        ("refused", "550 No such user."),
        ("waiting", "452 Mailbox full."),
        ("sent", ""),
    ]
    server.replies = {}
    send()
    assert sending.retry(Mail.objects.all()) == 1
    send()
    assert [message["To"][0] for message in server.messages] == ["c", "b", "a"]


def test_mail_waits_while_the_server_refuses_the_sender(plant, server, settings):
    subscribe(plant, ME)
    server.replies = {settings.DEFAULT_FROM_EMAIL: "553 Not yours"}
    see(plant, {"A": 2})
    send()
    assert Mail.objects.get().state == "waiting"
    settings.DEFAULT_FROM_EMAIL = "Roof watch <pv@example.org>"
    send()
    assert len(server.messages) == 1


def test_an_all_clear_does_not_overtake_its_alarm(plant, server):
    subscribe(plant, ME)
    server.replies = {ME: "451 Later"}
    see(plant, {"A": 2})
    send()
    server.replies = {}
    see(plant, {})
    Mail.objects.filter(sealed=False).update(due=timezone.now())
    Mail.objects.filter(sealed=True).update(due=timezone.now() + timedelta(hours=1))
    sending.send_due()
    assert server.messages == []
    send()
    send()
    assert subjects(server) == ["[Roof] A: Hot spot", "[Roof] Resolved: A: Hot spot"]


def test_unsubscribing_cancels_what_waits(plant, server):
    subscribe(plant, ME)
    server.replies = {ME: "451 Later"}
    see(plant, {"A": 2})
    send()
    server.replies = {}
    unsubscribe(plant.id, ME)
    assert sending.retry(Mail.objects.all()) == 0
    send()
    assert (server.messages, Mail.objects.get().state) == ([], "cancelled")


def test_a_claim_from_another_machine_holds_until_its_lease_ends(plant, server):
    subscribe(plant, ME)
    see(plant, {"A": 2})
    for lease, mails in ((timedelta(minutes=1), 0), (timedelta(0), 1)):
        Mail.objects.update(owner="elsewhere 1 1.00", lease_until=timezone.now() + lease)
        send()
        assert len(server.messages) == mails


def test_a_test_mail_goes_at_once_and_leaves_the_digest_alone(plant, server):
    subscription = subscribe(plant, ME, cadence="weekly")
    see(plant, {"A": 2})
    drafts.queue_test(subscription)
    drafts.queue_test(subscription)
    sending.send_due()
    (message,) = server.messages
    assert "This is a test" in body(message) and "Hot spot" not in body(message)
    assert Mail.objects.get(state="waiting").subject == "[Roof] A: Hot spot"


@pytest.mark.django_db(transaction=True)
def test_updates_at_the_same_moment_make_one_alert_and_one_mail():
    plant, together = make_plant(), threading.Barrier(4)
    upload(plant, history("A", added_rs=0.12))
    Alert.objects.all().delete()
    subscribe(plant, ME)

    def update(_):
        together.wait()
        try:
            update_alerts(plant)
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(update, range(4)))
    assert [model.objects.count() for model in (Alert, AlertEvent, Mail)] == [1, 1, 1]


def test_with_two_schedulers_and_a_kill_in_mid_send_only_that_mail_is_repeated(portal, server, tmp_path):
    portal.env["EMAIL_URL"] = server.url
    (tmp_path / "a.csv").write_text(HEADING + history("A", added_rs=0.12))
    portal.run("ingest", "a.csv", "--plant", "Roof", "--datasheet", write_datasheet(tmp_path))
    people = [f"{number}@example.org" for number in range(6)]
    script = (
        "from pvportal.alerts.subscriptions import subscribe\n"
        f"for address in {people}: subscribe(Plant.objects.get(), address)"
    )
    portal.run("shell", "-c", script)
    assert portal.count("alerts_mail WHERE state = 'waiting'") == len(people)

    server.stall = True
    portal.serve()
    second_scheduler = portal.start("scheduler")
    try:
        # Each scheduler hangs on a mail that the server has already taken.
        wait_for(lambda: len(server.messages) >= 2, "both schedulers to be sending")
        server.stall, cut = False, len(server.raw)
        for scheduler in (*portal.processes("scheduler"), second_scheduler):
            scheduler.kill()
        second_scheduler.wait()
        second_scheduler = portal.start("scheduler")
        wait_for(lambda: portal.count("alerts_mail WHERE state = 'sent'") == len(people), "the mail")
        assert second_scheduler.poll() is None
    finally:
        second_scheduler.kill()
        second_scheduler.wait()
    portal.stop()

    interrupted, delivered = server.raw[:cut], server.raw[cut:]
    assert sorted(message["To"] for message in server.messages[cut:]) == people
    assert set(interrupted) <= set(delivered)
    assert len({message["Message-ID"] for message in server.messages}) == len(people)
    assert [portal.count(f"alerts_{table}") for table in ("alert", "alertevent", "mail")] == [1, 1, 6]
