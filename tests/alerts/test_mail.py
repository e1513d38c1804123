import html
import io
from datetime import UTC, date, datetime, time, timedelta

import pytest
from django.utils import timezone
from PIL import Image

from pvportal.alerts import handling
from pvportal.alerts.assigning import assign
from pvportal.alerts.mail import drafts, sending
from pvportal.alerts.models import Alert, Mail, Subscription
from pvportal.alerts.subscriptions import subscribe
from pvportal.jobs.models import Job
from pvportal.plants.models import Role
from tests.alerts.helpers import body, make_due, see, send, subjects
from tests.support.plants import history, make_member, rows, upload

ME = "me@example.org"


@pytest.mark.parametrize("subscribed_first", [True, False])
def test_an_ageing_module_is_mailed_once_with_figures_chart_and_links(
    plant, server, settings, subscribed_first
):
    settings.PUBLIC_URL = "https://pv.example.org"
    if subscribed_first:
        subscribe(plant, ME)
    upload(plant, history("A", added_rs=0.12))
    subscribe(plant, ME)
    alert = Alert.objects.get()
    send()
    upload(plant, rows("A", [31, 32], added_rs=0.12))
    subscribe(plant, ME.upper())
    send()

    (message,) = server.messages
    assert (message["To"], message["Subject"]) == (ME, "[Roof] A: High series resistance (hazard)")
    assert message["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
    leave = message["List-Unsubscribe"].strip("<>")
    assert f"List-Unsubscribe: <{leave}>\r\n".encode() in server.raw[0]
    for kind in ("plain", "html"):
        for part in (*dict(alert.figures).values(), settings.PUBLIC_URL + alert.get_absolute_url(), leave):
            assert part in body(message, kind)
    (chart,) = (part for part in message.walk() if part.get_content_type() == "image/png")
    assert f"cid:{chart['Content-ID'].strip('<>')}" in body(message, "html")
    assert len(Image.open(io.BytesIO(chart.get_content())).getcolors()) > 10


def test_each_change_of_state_is_one_mail(plant, server):
    subscribe(plant, ME)
    for severities in ({"A": 1}, {"A": 1}, {"A": 3}, {"A": 2}, {}, {}):
        see(plant, severities)
        send()
    news = ["A: Hot spot", "A: Hot spot (severe)", "Improved: A: Hot spot", "Resolved: A: Hot spot"]
    assert subjects(server) == [f"[Roof] {each}" for each in news]
    assert body(server.messages[1]).count("WORSE (severe)") == 1


def test_what_comes_and_goes_between_two_mails_is_not_mailed(plant, server):
    subscribe(plant, ME)
    see(plant, {"A": 2})
    see(plant, {})
    assert not Mail.objects.exists()
    see(plant, {"A": 2})
    send()
    see(plant, {})
    see(plant, {"A": 2})
    send()
    assert subjects(server) == ["[Roof] A: Hot spot"] * 2


def test_modules_that_cross_together_share_a_mail_across_settlings(plant, server):
    subscribe(plant, ME)
    see(plant, {"A": 2})
    sending.send_due()
    see(plant, {"A": 2, "B": 3} | {f"M{n}": 1 for n in range(70)})
    sending.send_due()
    assert server.messages == []
    send()
    assert subjects(server) == ["[Roof] 72 alerts: 1 severe, 1 warning, 70 watch"]
    assert "And 12 more." in body(server.messages[0])


def test_unfinished_work_and_further_changes_hold_mail_but_not_for_long(plant, server):
    subscribe(plant, ME)
    see(plant, {"A": 2})
    Job.objects.create(kind="refresh", subject=1, plant_id=plant.id, lane="bulk")
    send()
    assert server.messages == []
    Mail.objects.update(created=timezone.now() - drafts.LONGEST_HOLD)
    see(plant, {"A": 2, "B": 2})
    sending.send_due()
    assert len(server.messages) == 1


def test_the_lowest_severity_lets_through_what_reaches_it_and_its_end(plant, server):
    subscribe(plant, ME, lowest_severity=2)
    for severities, mails in (({"A": 1}, 0), ({"A": 2}, 1), ({"A": 1}, 2), ({"A": 2}, 3), ({"B": 1}, 4)):
        see(plant, severities)
        send()
        assert len(server.messages) == mails
    assert subjects(server)[-1] == "[Roof] Resolved: A: Hot spot"


def test_resolving_by_hand_what_is_still_true_ends_the_mail(plant, server):
    subscribe(plant, ME)
    see(plant, {"A": 2})
    send()
    handling.move(plant, Alert.objects.all(), Alert.State.RESOLVED, "operator")
    subscribe(plant, "late@example.org")
    for severities in ({"A": 2}, {"A": 1}, {}):
        see(plant, severities)
        send()
    assert len(server.messages) == 1


def test_a_snooze_is_silent_and_ends_in_one_reminder(plant, server):
    subscribe(plant, ME)
    see(plant, {"A": 2})
    send()
    tomorrow = timezone.now() + timedelta(days=1)
    handling.move(plant, Alert.objects.all(), Alert.State.SNOOZED, "operator", until=tomorrow)
    handling.end_snoozes()
    assert Alert.objects.get().state == "snoozed"
    Alert.objects.update(snoozed_until=timezone.now())
    for _ in range(2):
        handling.end_snoozes()
        send()
    assert subjects(server)[1:] == ["[Roof] Reminder: A: Hot spot"]


@pytest.mark.parametrize(
    ("choices", "now", "due"),
    [
        ({"cadence": "daily"}, "2026-01-10T04:59", "2026-01-10T05:00"),
        ({"cadence": "daily"}, "2026-01-10T05:00", "2026-01-11T05:00"),
        ({"cadence": "daily"}, "2026-03-28T12:00", "2026-03-29T04:00"),
        # Helsinki skips 03:30 on the first of these days, and has it twice on the second.
        ({"cadence": "daily", "local_time": time(3, 30)}, "2026-03-28T12:00", "2026-03-29T01:30"),
        ({"cadence": "daily", "local_time": time(3, 30)}, "2026-10-25T01:10", "2026-10-26T01:30"),
        ({"cadence": "weekly", "weekday": 0}, "2026-01-12T05:01", "2026-01-19T05:00"),
        ({"cadence": "weekly", "weekday": 0}, "2026-01-11T22:30", "2026-01-12T05:00"),
    ],
)
def test_a_digest_is_due_at_the_plants_local_time(plant, choices, now, due):
    now, due = (datetime.fromisoformat(text).replace(tzinfo=UTC) for text in (now, due))
    assert drafts.next_due(Subscription(plant=plant, **choices), now) == due


def test_news_does_not_put_off_a_digest_but_a_new_choice_moves_it(plant):
    subscribe(plant, ME, cadence="weekly")
    see(plant, {"A": 2})
    assert Mail.objects.get().due.astimezone(plant.zone).strftime("%a %H:%M") == "Mon 07:00"
    subscribe(plant, ME, cadence="at_once")
    assert Mail.objects.get().due <= timezone.now() + drafts.QUIET
    subscribe(plant, ME, cadence="daily")
    make_due()
    see(plant, {"A": 2, "B": 2})
    assert Mail.objects.get().due <= timezone.now()


def test_names_stay_text_in_headers_and_html(plant, server):
    plant.name, plant.simulated = "Ω roof\r\nBcc: other@example.org =?utf-8?q?=0AX:_y?=", True
    plant.save()
    subscribe(plant, "o'neil+pv@bücher.example")
    see(plant, {"<b>屋根</b> & {{ x }}\u2028": 2})
    send()
    (message,) = server.messages
    assert message["To"] == "o'neil+pv@xn--bcher-kva.example"
    assert (message["Bcc"], message["X"]) == (None, None)
    assert message["Subject"].startswith("[Ω roof Bcc: other@example.org")
    assert ", simulated] <b>屋根</b> & {{ x }}" in message["Subject"]
    assert "<b>屋根</b> & {{ x }}" in body(message)
    assert "&lt;b&gt;屋根" in body(message, "html") and "<b>" not in body(message, "html")
    assert all("Simulated data." in body(message, kind) for kind in ("plain", "html"))
    assert server.raw[0].isascii()


def test_a_subject_counts_alerts_of_one_severity_once(plant, server):
    subscribe(plant, ME)
    see(plant, {"A": 2, "B": 2})
    send()
    assert subjects(server) == ["[Roof] 2 alerts (warning)"]


def test_a_hazard_comes_first_with_its_warning_its_place_and_its_due_date(plant, server):
    upload(plant, history("Joint", added_rs=0.12))
    plant.modules.update(row="7", latitude=60.1, longitude=24.9)
    see(plant, {"Worse": 3})
    plant.alerts.filter(module__name="Joint").update(due=date(2027, 3, 4))
    subscribe(plant, ME)
    assign(plant, plant.alerts.all(), make_member(plant, Role.OPERATOR), "chief")
    send()

    assert len(server.messages) == 2
    for message in server.messages:
        assert "2 alerts with 1 hazard: 1 severe, 1 warning" in message["Subject"]
        for text in (body(message), html.unescape(body(message, "html"))):
            assert text.count("Hazard: risk of overheating.") == 1
            for part in ("Hazard: risk", "Row 7", plant.modules.get(name="Joint").map_link, "4 Mar 2027"):
                assert text.index("Joint: ") < text.index(part) < text.index("Worse: ")
