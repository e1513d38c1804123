import io
import json
from datetime import date, timedelta

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from fitting.verdicts import Attention
from pvportal.alerts import assigning, handling
from pvportal.alerts.catalogue import FROM_SWEEPS
from pvportal.alerts.models import Alert, Mail
from pvportal.alerts.stakes import ranked, stakes_of
from pvportal.alerts.subscriptions import subscribe
from pvportal.dashboard.answer import Answer
from pvportal.dashboard.standings import Cost, tallies
from pvportal.dashboard.work.listing import WorkList
from pvportal.jobs import queue
from pvportal.mending import archiving
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import MaintenanceEvent, Module, Plant, Role
from pvportal.sweeps.models import ModuleQuestion
from tests.alerts.helpers import see
from tests.api.caller import Caller
from tests.dashboard.alerting.test_entries import see_all
from tests.dashboard.alerting.test_pages import exported
from tests.dashboard.work.fleet import make_fleet
from tests.support.bare_files import bare_files, saved_in_a_zip, upload_zip
from tests.support.plants import FIRST_NOON, make_member, make_plant, rows, upload

pytestmark = pytest.mark.django_db


@pytest.fixture
def fleet(client):
    roof, barn, user = make_fleet()
    client.force_login(user)
    with queue.without_waking():
        yield roof, barn, user


def listed(client, path="/work/", **filters):
    items = client.get(path, filters).context["items"]
    return [str(item.entry.lead.module or item.entry.lead.key) for item in items]


def alert_of(name):
    return Alert.objects.filter(module__name=name).first()


def tap(client, route, name, query=""):
    alert = alert_of(name)
    return client.post(reverse(route, args=[alert.plant_id, alert.id]) + query, follow=True)


def printed(*options):
    out = io.StringIO()
    call_command("work", *options, stdout=out, stderr=io.StringIO())
    return out.getvalue().splitlines()


def test_hazards_come_first_then_money_and_watts_where_money_cannot_compare(client, fleet):
    roof, barn, _ = fleet
    assert listed(client) == ["Joint", "Dust", "Mud"]
    assert listed(client, reverse("alerts", args=[roof.id])) == ["Joint", "Mud"]
    roof.alerts.create(source="operating", key="outage:inverter:2026-04-01", severity=3, title="No current")
    assert listed(client)[1] == listed(client, cause="outage")[0] == "outage:inverter:2026-04-01"
    roof.alerts.filter(module=None).delete()
    for change, why in (
        ({"currency": "SEK"}, "different currencies"),
        ({"price": None}, "no price are ranked"),
    ):
        Plant.objects.filter(id=barn.id).update(**change)
        assert listed(client) == ["Joint", "Mud", "Dust"] and why in client.get("/work/").text
    Plant.objects.filter(id=barn.id).update(price=0.5)
    assert dict(client.get("/work/").context["totals"].money) == pytest.approx(
        {tally.plant.currency: tally.cost.money for tally in tallies(Plant.objects.all())}
    )


def test_a_plant_with_no_price_or_another_currency_leaves_the_others_in_the_order_of_money(client, fleet):
    shed = make_plant("Shed")
    shed.memberships.create(user=fleet[2], role=Role.VIEWER)
    upload(shed, *(rows(f"Sound {n}", [0], 1) for n in range(5)), rows("Moss", [0], 1, soiling=0.15))
    for settings in ({}, {"yearly_yield": 1000, "price": 900, "currency": "IDR"}):
        Plant.objects.filter(id=shed.id).update(**settings)
        assert listed(client) == ["Joint", "Dust", "Mud", "Moss"]


@pytest.mark.parametrize("most_looked_up", [0, 100])
def test_each_page_that_the_database_picks_is_a_part_of_the_whole_list(fleet, monkeypatch, most_looked_up):
    monkeypatch.setattr("pvportal.dashboard.work.listing._MOST_LOOKED_UP", most_looked_up)
    roof, barn, user = fleet
    losses = ((None, 1), (None, 3), (0.0, 1), (0.0, 2), (50.0, 2))
    for plant in (roof, barn):
        for number, (watts, severity) in enumerate(losses):
            module = plant.modules.get(name=f"Sound {number}")
            plant.alerts.create(module=module, source=FROM_SWEEPS, key="power", severity=severity)
            attention = Attention.UNKNOWN.rank + severity
            plant.verdicts.filter(module=module).update(loss_watts=watts, attention=attention)
    see(roof, {"Hot": 3})
    roof.verdicts.filter(module__name="Sound 2").delete()
    barn.verdicts.filter(module__name="Sound 3").update(attention=Attention.NONE.rank)
    assigning.plan(barn, barn.alerts.filter(module__name="Sound 4"), {"due": date(2026, 1, 1)}, user)
    work, stakes = WorkList([roof, barn]), stakes_of(Alert.objects.all())
    whole = ranked(stakes, work.totals.weights)
    assert [work[place : place + 1][0] for place in range(len(work))] == whole and len(whole) == 14
    assert (work.totals.hazards, work.totals.overdue, work.totals.at_least) == (1, 1, True)
    assert work.totals.watts == pytest.approx(sum(stake.watts or 0 for stake in stakes))


def test_the_page_its_export_and_the_command_say_what_the_modules_page_says(client, fleet):
    lines, table = [json.loads(line) for line in printed("--json")], exported(client, "/work/")
    assert [row["module"] for row in lines] == [row["Module"] for row in table] == listed(client)
    for line, row in zip(lines, table, strict=True):
        module = Module.objects.get(name=line["module"])
        verdict, cost = module.verdict, Cost(module.plant, module.verdict.loss_watts)
        assert line == {
            "plant": module.plant.name,
            "module": module.name,
            "attention": str(verdict.assessment.attention),
            "hazard": module.name == "Joint",
            "power_lost": cost.watts,
            "cost_a_year": cost.money,
            "next_step": Answer(module, verdict.assessment).next_step,
            "assignee": None,
            "due": None,
        }
        assert (float(row["Cost a year"]), row["Since"]) == (cost.money, str(verdict.fault_since))
        assert cost.yearly in client.get("/work/").text
        assert ("Hazard</span>" in client.get(alert_of(module.name).get_absolute_url()).text) == line[
            "hazard"
        ]
    assert "hazard" in printed()[1] and printed()[-1].endswith("EUR a year.")


def test_a_shared_loss_is_counted_once(client):
    plant = make_plant(yearly_yield=1000, price=0.1)
    upload(plant, *(rows(f"M{n}", [0], added_rs=0.6) for n in range(6)), rows("Worst", [0], added_rs=2))
    client.force_login(make_member(plant, Role.VIEWER))
    page = client.get("/work/").context
    own, shared = sorted(page["items"], key=lambda item: not item.entry.lead.module)
    assert (own.cost.watts, shared.entry.stake.strings) == (own.entry.lead.module.verdict.loss_watts, 6)
    assert page["totals"].watts == pytest.approx(tallies([plant])[0].watts)
    assert f"{shared.cost.watts:,.1f} W" in client.get(shared.entry.get_absolute_url()).text


def test_each_type_of_a_plant_has_its_own_shared_loss():
    plant = make_plant()
    upload(plant, *(rows(f"M{n}", [0], 1) for n in range(7)))
    first, second = plant.module_types.get(), plant.module_types.get()
    second.id, second.name = None, "Second"
    second.save()
    plant.modules.filter(name__in=["M0", "M1"]).update(module_type=second)
    plant.modules.filter(name="M2").update(module_type=None)
    plant.modules.filter(name="M3").update(retired=date(2026, 1, 1))
    plant.verdicts.update(attention=Attention.WATCH.rank, shared_loss=0.1, loss_watts=10)
    for kind in (first.id, "", second.id):
        plant.alerts.create(source=FROM_SWEEPS, key=f"shared_loss:{kind}", severity=1)
    stakes = sorted(stakes_of(plant.alerts.all()), key=lambda stake: stake.alert_id)
    assert [(stake.strings, stake.watts) for stake in stakes] == [(3, 30), (1, 10), (2, 20)]


def test_snoozed_and_resolved_items_are_set_aside_but_not_forgotten(client, fleet):
    roof, barn, user = fleet
    handling.move(roof, roof.alerts.filter(module__name="Joint"), Alert.State.RESOLVED, user)
    handling.move(barn, barn.alerts.all(), Alert.State.SNOOZED, user, until=timezone.now() + timedelta(3))
    assert (listed(client), listed(client, show="set_aside")) == (["Mud"], ["Joint", "Dust"])
    page = client.get("/work/")
    assert "2 snoozed or resolved by hand" in page.text and page.context["set_aside"].hazards == 1
    in_all = page.context["totals"].watts + page.context["set_aside"].watts
    assert in_all == pytest.approx(sum(tally.watts for tally in tallies([roof, barn])))


def test_a_fault_that_raises_no_alert_for_an_open_question_is_named(client, fleet):
    joint = Module.objects.get(name="Joint")
    joint.alerts.all().delete()
    ModuleQuestion.objects.update_or_create(module=joint, defaults={"asks_count": True})
    for path in ("/work/", reverse("alerts", args=[joint.plant_id])):
        named = client.get(path).text.partition("Probably faulty:")[2].partition("</span></span>")[0]
        assert joint.get_absolute_url() in named and "Hazard" in named
    assert "Probably faulty: Joint (" in printed()[-1] and "hazard)" in printed()[-1]
    client.force_login(make_member(fleet[1], Role.VIEWER))
    assert "not complete" not in client.get("/work/").text


def test_strings_that_cannot_be_judged_without_their_count_are_not_taken_for_sound(client):
    plant = make_plant()
    upload_zip(plant, saved_in_a_zip(bare_files("String{}.csv")), time="2025-06-10")
    client.force_login(make_member(plant, Role.VIEWER))
    assert f"confirm {plant.modules.count()} strings" in client.get("/work/").text
    assert "may have more faults" in printed()[-1]
    (held_back,) = Caller(plant).client.get("/api/v1/work/").json()["held_back"]
    assert (held_back["strings"], held_back["upload_id"]) == (plant.modules.count(), plant.uploads.get().id)


def test_items_of_several_plants_are_assigned_at_once_and_found_by_the_filters(client, fleet):
    roof, barn, user = fleet
    fitter, ticked = make_member(roof, Role.MANAGER), [alert_of("Joint").id, alert_of("Dust").id]

    def assign(**values):
        return client.post("/work/", {"alerts": ticked, **values}, follow=True).text

    assert "Choose a person, a due date" in assign() and "Check the year" in assign(due="0026-01-01")
    assert "Tick at least one" in assign(alerts=[], assignee=user.id)
    assert "2 items assigned" in assign(assignee=user.id)
    assert "not a member of Barn" in assign(assignee=fitter.id)
    # Each plant has its own today.
    due = timezone.localdate(timezone=barn.zone) - timedelta(days=1)
    assign(alerts=ticked[1:], due=due)
    assert "Overdue" in assign(alerts=ticked[:1], due=timezone.localdate(timezone=roof.zone))
    assert listed(client, assignee="me") == listed(client, show="overdue") == ["Dust"]
    assert listed(client, assignee=fitter.id) == listed(client, cause="series_resistance") == ["Joint"]
    assert listed(client, assignee="nobody") == listed(client, plant=roof.id, cause="low_current") == ["Mud"]
    assert listed(client, plant="x", show="\0") == listed(client)
    assert set(Mail.objects.values_list("recipient", flat=True)) == {fitter.email}

    page = alert_of("Dust").get_absolute_url()
    assert f"the due date {due.day} {due:%b %Y}" in client.get(page).text
    client.post(page, {"action": "assign", "assignee": user.id, "due": ""})
    assert (alert_of("Dust").due, alert_of("Dust").assignee) == (None, user)


def test_a_modules_new_alert_takes_the_due_date_of_its_others():
    plant, due = make_plant(), date(2026, 6, 1)
    see_all(plant, {"A": {"Crack": 1}})
    assigning.plan(plant, plant.alerts.all(), {"due": due}, "me")
    see_all(plant, {"A": {"Burn": 3}})
    assert plant.alerts.get(active=True).due == due


def test_a_repair_is_one_tap_and_a_slip_is_undone_without_a_mail(client, fleet):
    roof = fleet[0]
    subscribe(roof, "desk@example.org")

    def standing():
        return list(roof.alerts.order_by("id").values_list("state", "repair", "repaired", "reopenings"))

    before = standing()
    page = tap(client, "log-repair", "Joint", "?show=to_repair")
    assert "Undo the repair of Joint" in page.text and listed(client, show="to_repair") == ["Dust", "Mud"]
    assert "in the log already" in tap(client, "log-repair", "Joint").text
    work_off(roof)
    (item,) = client.get("/work/", {"show": "to_measure"}).context["items"]
    assert item.entry.hazard and item.entry.next_step.startswith("Sweep")
    assert MaintenanceEvent.objects.count() == 1
    assert "Log the repair of Joint" in tap(client, "undo-repair", "Joint").text
    assert standing() == before
    work_off(roof)
    assert standing() == before and not MaintenanceEvent.objects.exists()
    assert "no new repair to undo" in tap(client, "undo-repair", "Joint").text

    tap(client, "log-repair", "Joint")
    upload(roof, rows("Joint", [(timezone.now() - FIRST_NOON).days + 1], 1))
    assert "has ended" in tap(client, "log-repair", "Joint").text and listed(client) == ["Dust", "Mud"]


def test_a_role_reaches_only_its_own_plants_work(client):
    own, viewed, other, archived = plants = [make_plant(name) for name in ("Own", "Viewed", "Other", "Old")]
    for plant in plants:
        see(plant, {f"In {plant}": 2})
    user, stranger = make_member(own, Role.OPERATOR), make_member(other, Role.MANAGER)
    viewed.memberships.create(user=user, role=Role.VIEWER)
    archived.memberships.create(user=user, role=Role.MANAGER)
    archiving.archive(archived, "me")
    client.force_login(user)
    assert listed(client) == listed(client, plant=other.id) == ["In Own", "In Viewed"]
    assert stranger.email not in client.get("/work/").text and len(printed("--json")) == 3
    client.post("/work/", {"alerts": list(Alert.objects.values_list("id", flat=True)), "assignee": user.id})
    assert Alert.objects.get(assignee=user).plant == own


def test_queries_do_not_grow_with_plants_or_items(client):
    def queries():
        with CaptureQueriesContext(connection) as made:
            client.get("/work/")
        return len(made)

    first = make_plant()
    see(first, {"A": 1})
    client.force_login(user := make_member(first, Role.OPERATOR))
    few = queries()
    for number in range(4):
        plant = make_plant(f"Plant {number}")
        plant.memberships.create(user=user, role=Role.OPERATOR)
        see(plant, {f"M{n}": 2 for n in range(12)})
        assigning.assign(plant, plant.alerts.all(), user, user)
    assert queries() == few <= 14
