"""Walks every route that there is, so that a new one is covered without anyone remembering to add it."""

import re

import pytest
from django.contrib.auth.models import User
from django.urls import get_resolver

from pvportal.alerts.assigning import assign
from pvportal.api import tokens
from pvportal.mending import archiving
from pvportal.plants.models import Role
from pvportal.sweeps.models import Sweep
from tests.attachments.making import add_attachment
from tests.claims.making import add_claim
from tests.spectra.making import spectra, upload_spectra
from tests.support.plants import history, make_member, make_plant, rows, upload, upload_files
from tests.webhooks.making import add_webhook

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

# Open to anyone, or guarded by a secret in the address.
PUBLIC = {
    "login",
    "password_reset",
    "password_reset_confirm",
    "setup",
    "demo",
    "invitation",
    "unsubscribe",
    "healthz",
    "manual",
    "manual-page",
    "manual-picture",
}
ADMINISTRATORS = {"plant-new", "status", "retry-jobs", "everyone", "person", "webhooks"}
# A viewer may choose the mail that they get, and have it sent again.
VIEWERS_OWN = {"subscriptions", "outbox"}
# Bringing the plant back, and deciding who may read it.
WHILE_ARCHIVED = {"archive", "people", "token-revoke"}
SECRET = "Secret"
VARIANTS = ("", "?export=csv", "?export=xlsx")


def routes(patterns=None, prefix=""):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if hasattr(pattern, "url_patterns"):
            yield from routes(pattern.url_patterns, prefix + str(pattern.pattern))
        elif pattern.name:
            yield pattern.name, "/" + prefix + str(pattern.pattern)


def address(route, ids):
    return re.sub(r"<(?:\w+:)?(\w+)>", lambda found: str(ids[found[1]]), route)


@pytest.fixture
def ids():
    plant = make_plant(f"{SECRET} plant")
    done = upload(plant, history(f"{SECRET} module", 0.2))
    upload_spectra(plant, spectra([0], f"{SECRET} module"))
    readings = (f"{SECRET} module,2026-04-01T{hour}:00:00Z,30,8\n" for hour in range(10, 16))
    upload_files(plant, {"inverter.csv": "module,timestamp,dc_voltage_v,dc_current_a\n" + "".join(readings)})
    secret = tokens.issue(plant, make_member(plant, Role.MANAGER), "logger", Role.OPERATOR)
    assign(plant, plant.alerts.all(), plant.memberships.get().user, "someone")
    module = plant.modules.get()
    upload(plant, rows(f"{SECRET} string", [40], 1))
    visit = plant.visits.get()
    plant.issued_reports.create(visit=visit, number=1, title=SECRET, pdf=SECRET.encode(), xlsx=b"")
    return {
        **add_attachment(plant, module, SECRET),
        **add_claim(plant, module, SECRET),
        **add_webhook(plant, module, SECRET),
        "plant_id": plant.id,
        "module_id": module.id,
        "visit_id": visit.id,
        "number": 1,
        "kind": "pdf",
        "sweep_id": Sweep.objects.first().id,
        "spectrum_id": module.spectrum_set.get().id,
        "upload_id": done.id,
        "original_id": done.originals.get().id,
        "alert_id": plant.alerts.get().id,
        "mail_id": plant.mails.get().id,
        "type_id": plant.module_types.get().id,
        "token_id": plant.tokens.get().id,
        "user_id": plant.memberships.get().user_id,
        "plant": plant,
        "bearer": {"Authorization": f"Bearer {secret}"},
    }


def opened(client, route, ids):
    url = address(route, ids)
    return client.get(url, headers=ids["bearer"], follow=url.endswith("/latest/"))


def answers(client, url, **options):
    # The API has no exports, and refuses a filter that it does not know.
    for variant in VARIANTS[:1] if url.startswith("/api/") else VARIANTS:
        yield client.get(url + variant, **options)
    yield client.post(url, {"sweeps": []}, content_type="application/json", **options)


def test_a_stranger_gets_nothing(client, ids):
    walked = [(name, route) for name, route in routes() if name not in PUBLIC]
    assert len(walked) > 50
    for name, route in walked:
        for response in answers(client, address(route, ids)):
            to_login = response.status_code == 302 and response.url.startswith("/login/")
            assert to_login or response.status_code in (401, 403, 404, 405), name
            assert SECRET.encode() not in response.getvalue(), name


def test_a_manager_of_another_plant_gets_nothing(client, ids):
    own = make_plant("Own")
    manager = make_member(own, Role.MANAGER)
    client.force_login(manager)
    headers = {"Authorization": f"Bearer {tokens.issue(own, manager, 'logger', Role.OPERATOR)}"}
    for name, route in routes():
        if name in PUBLIC | {"logout"}:
            continue
        # Their own plant's address, with the other's objects in it, must not work either.
        for plant_id in (ids["plant_id"], own.id):
            allowed = "plant_id" not in route or (plant_id == own.id and route.count("<") == 1)
            for response in answers(client, address(route, {**ids, "plant_id": plant_id}), headers=headers):
                assert SECRET.encode() not in response.getvalue(), name
                if name in ADMINISTRATORS:
                    assert response.status_code in (403, 405), name
                elif not allowed:
                    assert response.status_code in (404, 405), name


def test_the_same_addresses_do_work_for_the_plants_own_manager(client, ids):
    client.force_login(User.objects.get())
    for name, route in routes():
        if "plant_id" in route:
            assert opened(client, route, ids).status_code in (200, 405), name


def test_a_number_too_large_for_the_database_is_not_found(client, ids):
    client.force_login(User.objects.get())
    for name, route in routes():
        for key in re.findall(r"<int:(\w+)>", route):
            assert opened(client, route, ids | {key: 10**25}).status_code in (403, 404, 405), name


def test_a_viewer_can_change_nothing(client, ids):
    viewer = make_member(ids["plant"], Role.VIEWER)
    client.force_login(viewer)
    headers = {"Authorization": f"Bearer {tokens.issue(ids['plant'], viewer, 'reader', Role.VIEWER)}"}
    for name, route in routes():
        if "plant_id" in route and name not in VIEWERS_OWN:
            assert client.post(address(route, ids), headers=headers).status_code in (403, 405), name


def test_an_archived_plant_can_be_read_and_not_changed(client, ids):
    client.force_login(User.objects.get())
    archiving.archive(ids["plant"], "someone")
    for name, route in routes():
        if "plant_id" in route:
            assert opened(client, route, ids).status_code in (200, 405), name
            if name not in WHILE_ARCHIVED:
                assert client.post(address(route, ids), headers=ids["bearer"]).status_code in (403, 405), name
    outsider = make_member(make_plant("Own"), Role.MANAGER)
    for user, listed in ((User.objects.first(), True), (outsider, False)):
        client.force_login(user)
        assert (SECRET in client.get("/plants/archived/").text) == listed
        assert SECRET not in client.get("/").text


def test_an_operator_cannot_manage(client, ids):
    client.force_login(make_member(ids["plant"], Role.OPERATOR))
    for page in ("", "verdicts/", "method/", "people/", "tokens/", "audit/", "archive/", "backup/"):
        assert client.post(f"/plants/{ids['plant_id']}/settings/{page}").status_code == 403, page
