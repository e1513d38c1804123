"""One entry for a module: in lists, counts and mail, with its assignee, its repair and its evidence."""

import re
from datetime import timedelta

import pytest
from django.urls import reverse

from fitting.simulate import Shade
from pvportal.alerts import assigning, raising
from pvportal.alerts.chart_choice import drawings_for
from pvportal.alerts.conditions import Condition, Evidence
from pvportal.alerts.entries import Entry, open_entries
from pvportal.alerts.models import Alert, Mail, Severity, Told
from pvportal.alerts.subscriptions import subscribe
from pvportal.dashboard.standings import tallies
from pvportal.jobs import queue
from pvportal.mending import merging, undoing
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Role
from tests.alerts.helpers import body, send, subjects
from tests.api.caller import Caller
from tests.dashboard.alerting.test_pages import enter, exported, url
from tests.support.forms import form_with
from tests.support.plants import FIRST_NOON, make_member, make_plant, rows, upload

SEEN = {"A": {"Crack": 1, "Hot spot": 3, "Snail trail": 2}, "B": {"Hot spot": 2}, None: {"Hail": 1, "Fog": 1}}


def see_all(plant, seen=SEEN):
    conditions = [
        Condition(
            name and plant.modules.get_or_create(name=name)[0].id,
            title,
            Severity(level),
            title,
            f"The module has a {title.lower()}.",
            "Check the module type, then look at the module.",
            [("Power lost", "9 W")],
        )
        for name, found in seen.items()
        for title, level in found.items()
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(raising.SOURCES, "camera", lambda plant: Evidence(conditions))
        raising.update_alerts(plant, ["camera"])


def listed(client, plant, **filters):
    return [str(entry) for entry in client.get(url("alerts", plant), filters).context["entries"]]


def test_a_module_is_one_entry_in_lists_counts_and_mail_but_not_in_the_api(client, plant, server):
    subscribe(plant, enter(client, plant, Role.OPERATOR).email)
    see_all(plant)
    assert listed(client, plant) == ["A: Hot spot", "B: Hot spot", "Hail", "Fog"]
    assert listed(client, plant, q="crack") == ["A: Hot spot"]
    assert tallies([plant])[0].alerts == 4
    assert len(Caller(plant).everything("alerts/")) == len(exported(client, url("alerts", plant))) == 6
    send()
    assert subjects(server) == ["[Roof] 4 alerts: 1 severe, 1 warning, 2 watch"]
    page = client.get(Alert.objects.get(key="Crack").get_absolute_url()).text
    for text in (page, body(server.messages[0], "html").split("B: Hot spot")[0]):
        assert all(f"has a {title.lower()}" in text for title in SEEN["A"])
        assert text.count("Power lost") == text.count("then look at the module") == 1


def test_the_end_of_one_of_a_modules_alerts_is_no_all_clear(plant, server):
    subscribe(plant, "me@example.org")
    for found in ({"Crack": 1, "Hot spot": 3}, {"Crack": 1}, {}):
        see_all(plant, {"A": found})
        send()
    assert subjects(server)[1:] == ["[Roof] Improved: A: Hot spot", "[Roof] Resolved: A: Crack"]
    assert "has a crack" in body(server.messages[1])


def test_an_action_applies_to_all_of_an_entrys_alerts(client, plant):
    enter(client, plant, Role.OPERATOR)
    see_all(plant)
    own, crack = Alert.objects.filter(module__name="A"), Alert.objects.get(key="Crack")
    page = client.post(
        crack.get_absolute_url(), {"action": "acknowledged", "note": "Van booked"}, follow=True
    )
    assert {alert.state for alert in own.all()} == {"acknowledged"} and page.text.count("Van booked") == 1
    see_all(plant, SEEN | {"A": SEEN["A"] | {"Burn": 1}})
    assert listed(client, plant, state="acknowledged") == []
    page = client.post(url("alerts", plant), {"action": "resolved", "alerts": crack.id}, follow=True)
    assert "1 alert resolved" in page.text and {alert.state for alert in own.all()} == {"resolved"}
    assert listed(client, plant, state="resolved") == ["A: Hot spot"]
    assert Alert.objects.filter(state="open").count() == 3


def test_an_assignee_hears_of_it_finds_it_and_loses_it_on_leaving(client, plant, server):
    manager, fitter = enter(client, plant, Role.MANAGER), make_member(plant, Role.OPERATOR)
    stranger = make_member(make_plant("Barn"), Role.MANAGER)
    see_all(plant)
    page = Alert.objects.get(key="Crack").get_absolute_url()
    for person in (stranger, fitter, fitter):
        client.post(page, {"action": "assign", "assignee": person.id, "note": "Take a ladder"})
    ticked = Alert.objects.get(module__name="B").id
    client.post(url("alerts", plant), {"action": "assign", "assignee": manager.id, "alerts": ticked})
    send()
    (message,) = server.messages
    assert (message["To"], message["Subject"]) == (
        fitter.email,
        "[Roof] Assigned to you: A: Hot spot (severe)",
    )
    assert all(words in body(message) for words in ("Take a ladder", manager.email, "has a crack"))
    assert listed(client, plant, assigned="mine") == ["B: Hot spot"]
    assert listed(client, plant, assigned="nobody") == ["Hail", "Fog"]

    see_all(plant, SEEN | {"A": {"Burn": 3}})
    assert Alert.objects.get(key="Burn").assignee == fitter
    assigning.assign(plant, plant.alerts.filter(key="Hail"), fitter, manager)
    fitter.memberships.get().delete()
    send()
    assert len(server.messages) == 1 and not plant.alerts.filter(active=True, assignee=fitter).exists()


def test_a_merge_keeps_the_assignment_and_undoing_it_gives_it_back(plant):
    see_all(plant, {"A": {"Hot spot": 2}, "A2": {"Hot spot": 2}})
    fitter, (target, source) = make_member(plant, Role.OPERATOR), plant.modules.order_by("name")
    assigning.assign(plant, source.alerts.all(), fitter, fitter)
    with queue.without_waking():
        merge = merging.ask(source, target, "me")
        work_off(plant)
        assert [(str(e), e.assignees) for e in open_entries(plant)] == [("A: Hot spot", [fitter])]
        merge.refresh_from_db()
        undoing.ask(merge, "me")
        work_off(plant)
    assert {e.lead.module.name: e.assignees for e in open_entries(plant)} == {"A": [], "A2": [fitter]}


def test_a_string_is_called_a_string(client, plant, server):
    subscribe(plant, enter(client, plant, Role.OPERATOR).email)
    plant.modules.create(name="A", series=12)
    see_all(plant, {"A": {"Crack": 2}})
    send()
    for text in (client.get(Alert.objects.get().get_absolute_url()).text, body(server.messages[0])):
        assert "The string has a crack" in text and "A string of 12 modules" in text
        assert "Check the module type, then look at the string." in text


def test_a_repair_is_logged_from_the_alerts_page_once(client, plant):
    user = enter(client, plant, Role.OPERATOR)
    upload(plant, rows("A", [0], 1, lost_substrings=1))
    page = open_entries(plant)[0].get_absolute_url()

    def post(days, kind="repair"):
        time = f"{FIRST_NOON + timedelta(days=days):%Y-%m-%dT%H:%M}"
        with queue.without_waking():
            data = {"action": "repair", "repair-kind": kind, "repair-time": time, "repair-note": "New diode"}
            return client.post(page, data, follow=True).text

    assert "before its first sweep" in post(-1) and "is required" in post(1, "")
    assert "Logged a cleaning" in post(1, "cleaning")
    for _ in range(2):
        assert "is not yet checked" in post(1)
    assert plant.modules.get().events.get(kind="repair").by == user.email
    assert len(listed(client, plant, state="waiting")) == len(listed(client, plant)) == 1
    upload(plant, rows("A", [2], 1))
    assert re.search(r"The repair of [^<]+ worked", client.get(page).text)


@pytest.mark.parametrize("page_was_open", [False, True])
def test_a_repair_logged_too_late_and_then_rightly_is_judged(client, plant, page_was_open):
    enter(client, plant, Role.OPERATOR)
    upload(plant, rows("A", [0], 1, lost_substrings=1))
    page = open_entries(plant)[0].get_absolute_url()
    old_form = form_with(client, page, "repair-time")

    def log(form, days):
        time = f"{FIRST_NOON + timedelta(days=days):%Y-%m-%dT%H:%M}"
        with queue.without_waking():
            form.send(client, **{"action": "repair", "repair-kind": "repair", "repair-time": time})
        work_off(plant)

    log(old_form, 5)
    upload(plant, rows("A", [2], 1, lost_substrings=1))
    assert "is not yet checked" in client.get(page).text
    log(old_form if page_was_open else form_with(client, page, "repair-time"), 1)
    assert re.search(r"The repair of [^<]+ did not work", client.get(page).text)
    assert plant.modules.get().events.count() == 1


def test_each_alert_draws_its_own_evidence(plant):
    healthy, later = (0, 4, 8), (20, 22, 24)
    faults = {"Rs": {"added_rs": 0.15}, "Diode": {"lost_substrings": 1}, "Leaf": {"shade": (Shade(0.6),)}}
    upload(plant, *(rows(name, healthy, 2) + rows(name, later, 2, **fault) for name, fault in faults.items()))
    drawn = {
        (alert.module.name, alert.key): drawing
        for alert in plant.alerts.all()
        for drawing in drawings_for([alert]).values()
    }
    assert drawn["Rs", "rs"].title == "Series resistance over time"
    assert drawn["Diode", "power"].title == "Power over time"
    assert drawn["Leaf", "steps"].title == "Its curve against a sound one"
    chart = drawn["Diode", "low_voltage"].chart(520, 220, 12)
    sound, own = (mark.points[-1][0] - chart.left for mark in chart.marks if len(mark.points) > 20)
    assert own / sound == pytest.approx(2 / 3, abs=0.05)


def test_a_waiting_mail_can_be_seen_as_it_would_be_sent_by_its_reader_or_a_manager(client, plant, server):
    subscribe(plant, enter(client, plant, Role.VIEWER).email)
    other = subscribe(plant, "other@example.org")
    upload(plant, rows("A", [0], 1, lost_substrings=1))
    own = reverse("mail", args=[plant.id, Mail.objects.exclude(subscription=other).get().id])
    page = client.get(own).text
    assert "Not sent yet" in page and 'src="data:image/png;base64,' in page and "cid:" not in page
    assert own in client.get(url("outbox", plant)).text and not Told.objects.exists()
    assert client.get(reverse("mail", args=[plant.id, other.mails.get().id])).status_code == 404
    send()
    assert "no longer waiting" in client.get(own, follow=True).text


def test_sweeps_speak_for_a_fault_that_other_evidence_shows_too():
    def alert(number, source, key, severity):
        figures = [[f"By {key}", "1"]]
        return Alert(id=number, source=source, key=key, severity=severity, advice=key, figures=figures)

    impedance, arc = alert(1, "spectra", "r0", 2), alert(2, "spectra", "second_arc", 1)
    entry = Entry([impedance, arc, alert(3, "verdicts", "rs", 2)])
    assert entry.advice == ["rs", "second_arc"] and "By r0" not in dict(entry.figures)
    assert Entry([impedance, alert(3, "verdicts", "rs", 1)]).advice == ["r0", "rs"]
