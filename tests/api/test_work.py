from datetime import timedelta

import pytest
from django.test import Client

from pvportal.alerts.models import Alert, Mail
from pvportal.api import tokens
from pvportal.api.models import Token
from pvportal.jobs import queue
from pvportal.mending import archiving
from pvportal.plants.models import MaintenanceEvent, Role
from tests.alerts.helpers import see
from tests.api.caller import Caller, simulated
from tests.dashboard.work.fleet import make_fleet
from tests.support.plants import FIRST_NOON, make_member, make_plant

pytestmark = pytest.mark.django_db


def for_all_plants(user, role=Role.OPERATOR):
    secret = tokens.issue(None, user, "Desk", role)
    return Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {secret}"})


def names(program, path, field, **query):
    return [item[field] for item in program.get(f"/api/v1/{path}/", query).json()["items"]]


def act(program, alert, action, body=""):
    path = f"/api/v1/plants/{alert.plant_id}/alerts/{alert.id}/{action}/"
    with queue.without_waking():
        return program.post(path, body, content_type="application/json")


def test_a_token_for_all_plants_has_its_makers_present_role_in_each():
    own, viewed, other = plants = [make_plant(name) for name in ("Own", "Viewed", "Other")]
    for plant in plants:
        see(plant, {f"In {plant}": 2})
    user = make_member(own, Role.MANAGER)
    program, reader = for_all_plants(user), for_all_plants(user, Role.VIEWER)
    viewed.memberships.create(user=user, role=Role.VIEWER)
    assert names(program, "plants", "name") == names(reader, "work", "plant") == ["Own", "Viewed"]
    assert [act(program, each.alerts.get(), "acknowledge").status_code for each in plants] == [200, 403, 404]
    assert act(reader, own.alerts.get(), "acknowledge").status_code == 403
    assert program.get("/api/v1/work/", {"plant_id": other.id}).status_code == 404
    assert names(Caller(viewed).client, "work", "plant") == ["Viewed"]
    with queue.without_waking():
        program.post(f"/api/v1/plants/{own.id}/sweeps/", {"sweeps": [simulated()]}, "application/json")
    assert own.uploads.get().by == f"token “Desk” of {user}"

    viewed.memberships.filter(user=user).delete()
    assert program.get(f"/api/v1/plants/{viewed.id}/").status_code == 404
    archiving.archive(own, "me")
    assert names(program, "work", "plant") == []
    assert act(program, own.alerts.get(), "acknowledge").status_code == 403
    user.is_active = False
    user.save()
    assert program.get("/api/v1/plants/").status_code == 401


def test_only_its_maker_revokes_a_token_for_all_plants_and_managers_see_it(client, plant):
    maker, manager = make_member(plant, Role.VIEWER), make_member(plant, Role.MANAGER)
    client.force_login(maker)
    secret = client.post("/account/tokens/", {"name": "Desk", "role": 2}).context["secret"]
    revoke = f"/account/tokens/{Token.objects.get().id}/revoke/"
    client.force_login(manager)
    assert f"“Desk” of {maker}" in client.get(f"/plants/{plant.id}/settings/tokens/").text
    for user, status, afterwards in ((manager, 404, 200), (maker, 302, 401)):
        client.force_login(user)
        assert client.post(revoke).status_code == status
        assert (
            client.get("/api/v1/work/", headers={"Authorization": f"Bearer {secret}"}).status_code
            == afterwards
        )
    assert plant.audit_entries.filter(action__endswith="for all their plants").count() == 2


def test_a_program_lists_assigns_and_logs_the_repair():
    roof, _, user = make_fleet()
    program, alert = for_all_plants(user), Alert.objects.filter(module__name="Joint").first()
    first = program.get("/api/v1/work/", {"limit": 1}).json()
    assert [(item["module"], item["hazard"]) for item in first["items"]] == [("Joint", True)]
    assert names(program, "work", "module", cursor=first["next_cursor"]) == ["Dust", "Mud"]
    for route in ("modules", "verdicts", "alerts"):
        items = program.get(f"/api/v1/plants/{roof.id}/{route}/").json()["items"]
        assert {item.get("module") or item["name"] for item in items if item["hazard"]} == {"Joint"}

    for body in ({}, {"assignee": "x@example.org"}, {"due": "1.6.2026"}, {"due": "0026-06-01"}, {"to": "me"}):
        assert act(program, alert, "assign", body).status_code == 422, body
    for _ in range(2):
        act(program, alert, "assign", {"assignee": user.email.upper(), "due": "2026-06-01"})
    assert Mail.objects.count() == 1 and names(program, "work", "overdue", assignee="me") == [True]
    assert act(program, alert, "assign", {"assignee": "me"}).json()["due"] == "2026-06-01"
    item = act(program, alert, "assign", {"due": None}).json()
    assert (item["assignee"], item["due"]) == (user.email, None)

    for days in (-1, 10**4):
        time = FIRST_NOON + timedelta(days=days)
        assert act(program, alert, "repair", {"time": time.isoformat()}).status_code == 422
    time = FIRST_NOON + timedelta(days=1)
    mud = Alert.objects.filter(module__name="Mud")
    mud.update(since=time.date() + timedelta(days=1))
    assert "before the fault began" in act(program, mud.first(), "repair", {"time": time.isoformat()}).text
    for body in ("", "", {"time": time.isoformat(), "note": "New plug"}, ""):
        assert act(program, alert, "repair", body).json()["repair"] == "waiting"
    assert list(MaintenanceEvent.objects.values_list("time", "note")) == [(time, "New plug")]
    swap = {"time": time.isoformat(), "new_serials": ["N1"], "new_batch": "B8"}
    assert act(program, alert, "repair", swap).status_code == 422
    for _ in range(2):
        assert act(program, alert, "repair", swap | {"kind": "replacement"}).status_code == 200
    assert (MaintenanceEvent.objects.get().kind, alert.module.serial_numbers.get().number) == (
        "replacement",
        "N1",
    )
    assert names(program, "work", "module", show="to_repair", plant_id=roof.id) == ["Mud"]


def test_an_alert_that_has_ended_or_has_no_fault_is_a_conflict(api):
    see(api.plant, {"A": 2})
    alert = Alert.objects.get()
    assert act(api.client, alert, "repair").status_code == 409
    see(api.plant, {})
    assert act(api.client, alert, "acknowledge").status_code == 409


def test_a_module_has_its_serial_numbers_and_its_place(api):
    module = api.plant.modules.create(name="A", batch="B7", row="12", latitude=0, longitude=24.9)
    module.serial_numbers.create(number="Old", removed=FIRST_NOON)
    module.serial_numbers.create(number="New", installed=FIRST_NOON)
    (served,) = api.everything("modules/")
    assert [served[name] for name in ("batch", "row", "latitude", "longitude")] == ["B7", "12", 0, 24.9]
    assert [(each["number"], each["batch"]) for each in served["serial_numbers"]] == [
        ("Old", None),
        ("New", "B7"),
    ]
