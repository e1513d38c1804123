"""What is posted, and when."""

import io
import json

import pytest
from django.core.management import call_command
from standardwebhooks import WebhookVerificationError

from pvportal.alerts import handling
from pvportal.alerts.models import Alert, Mail, Severity, Told, new_secret
from pvportal.alerts.webhooks import chat, managing
from pvportal.mending import archiving
from tests.alerts.helpers import see
from tests.support.plants import history, make_plant, upload
from tests.webhooks.making import make_webhook, post


def test_a_hazard_is_posted_signed_with_its_cost_and_next_step(db, receiver, settings):
    settings.PUBLIC_URL = "https://pv.example.org"
    webhook = make_webhook(receiver.url)
    plant = make_plant(yearly_yield=1000, price=0.5, currency="EUR")
    upload(plant, history("A", added_rs=0.5))
    post()
    post()

    (sent,) = receiver.posts
    body, alert, watts = sent.verified(webhook.secret), Alert.objects.get(), plant.verdicts.get().loss_watts
    with pytest.raises(WebhookVerificationError):
        sent.verified(new_secret())
    (data,) = body["alerts"]
    link = settings.PUBLIC_URL + alert.get_absolute_url()
    expected = {"event": "opened", "plant": "Roof", "module": "A", "attention": "severe", "hazard": True}
    assert data.items() >= (expected | {"link": link, "alert_ids": [alert.id], "due": None}).items()
    call_command("work", "--json", stdout=(out := io.StringIO()))
    assert data.items() >= json.loads(out.getvalue()).items()
    assert (data["power_lost"], data["cost_a_year"]) == pytest.approx((watts, watts / 2), abs=0.05)
    assert "connectors" in data["next_step"]
    assert body["text"].startswith("[Roof] ⚠ Hazard: risk of overheating. New (severe): A: High series")
    assert body["text"].endswith(f"{data['next_step']} {link}") and "\n" not in body["text"]
    assert Mail.objects.values_list("state", "recipient", "text").get() == ("sent", "Crew chat", body["text"])


def test_each_change_is_one_post(plant, receiver):
    make_webhook(receiver.url)
    for severities in ({"A": 1}, {"A": 1}, {"A": 3}, {"A": 2}, {}, {}):
        see(plant, severities)
        post()
    assert receiver.events() == [[(event, "A")] for event in ("opened", "worsened", "improved", "ended")]
    attentions = [each.data["alerts"][0]["attention"] for each in receiver.posts]
    assert attentions == ["watch", "severe", "warning", "none"]
    assert not Told.objects.exists()


def test_an_alert_that_a_person_resolves_ends_without_an_all_clear(plant, receiver):
    make_webhook(receiver.url)
    upload(plant, history("A", added_rs=0.5))
    for state in (Alert.State.ACKNOWLEDGED, Alert.State.RESOLVED, Alert.State.OPEN):
        handling.move(plant, plant.alerts.all(), state, "someone")
        post()
    assert receiver.events() == [[("opened", "A")], [("ended", "A")], [("opened", "A")]]
    closed = receiver.posts[1].data
    assert closed["alerts"][0]["attention"] == "severe"
    assert "No measurement has shown that the fault is gone" in closed["text"]


@pytest.mark.parametrize("asked", [False, True])
def test_open_alerts_are_posted_to_a_new_webhook_only_if_asked_for(plant, receiver, asked):
    see(plant, {"Old": 2})
    make_webhook(receiver.url, post_open=asked)
    post()
    see(plant, {"Old": 3, "Fresh": 1})
    post()
    assert receiver.events() == [[("opened", "Old")]] * asked + [[("worsened", "Old"), ("opened", "Fresh")]]


def test_a_change_of_settings_loses_no_news_and_replays_none(plant, receiver):
    webhook = make_webhook(receiver.url, lowest_severity=Severity.SEVERE)
    see(plant, {"Slight": 1, "Ending": 3})
    post()
    see(plant, {"Slight": 1, "Fresh": 3})
    webhook.lowest_severity = Severity.WATCH
    managing.save(webhook, [], "chief")
    post()
    assert receiver.events() == [[("opened", "Ending")], [("opened", "Fresh"), ("ended", "Ending")]]


def test_a_flood_is_one_short_post_for_a_chat_and_a_few_whole_ones_for_a_program(plant, receivers):
    room, program = receivers(), receivers()
    make_webhook(room.url, text_only=True)
    make_webhook(program.url, "Tickets")
    names = [f"S{number}" for number in range(230)]
    for severities in (dict.fromkeys(names, 1) | {"S200": 3}, {}):
        see(plant, severities)
        for _ in range(4):
            post()

    opening, ending = (each.data for each in room.posts)
    lines = opening.pop("text").split("\n")
    assert (opening, len(lines), lines[0]) == ({}, 7, "[Roof] 230 alerts: 1 severe, 229 watch")
    assert "S200" in lines[1] and lines[-1].startswith("And 225 more: http")
    assert ending["text"].startswith("[Roof] 230 alerts resolved")
    assert [len(events) for events in program.events()] == [100, 100, 30] * 2
    every = sorted(event for events in program.events() for event in events)
    assert every == sorted((event, name) for event in ("opened", "ended") for name in names)


def test_only_chosen_plants_that_are_not_archived_post(plant, receiver):
    other, archived = make_plant("Other"), make_plant("Archived")
    make_webhook(receiver.url, plants=[plant, archived])
    for each in (plant, other, archived):
        see(each, {each.name: 2})
    archiving.archive(archived, "chief")
    post()
    post()
    assert receiver.events() == [[("opened", "Roof")]]
    archiving.bring_back(archived, "chief")
    archived.refresh_from_db()
    assert Mail.objects.get(state="waiting").plant == archived


def test_names_become_no_mentions_markup_or_links(db, receiver):
    name = "<!channel> @all <users/all> ~town #news *b* _i_ `c` [x](http://a.example) :fire: &lt;\n# H"
    make_webhook(receiver.url)
    see(make_plant("@here"), {name: 2})
    post()
    data = receiver.posts[0].data
    words = data["text"].removeprefix("[＠here] ").rpartition(" ")[0]
    assert not set(words) & set("<>@~*_`[]&\n")
    assert not any(markup in words for markup in ("#news", "://", "a.example", ":fire"))
    assert data["alerts"][0]["module"] == name
    assert chat.plain(usual := "INV_1/CB2.3 #4 (O&M) 屋根: 0.5 Ω.") == usual
