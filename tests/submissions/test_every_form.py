"""Walks every form of every page, so that a new one is covered without anyone remembering to add it."""

import re
from contextlib import contextmanager

import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext

from pvportal.accounts.models import Invitation
from pvportal.inventory import maintenance
from pvportal.mending import archiving
from pvportal.plants.models import Role
from tests.plants.test_access import PUBLIC, address, ids, routes  # noqa: F401
from tests.support.browser import PASSWORD
from tests.support.forms import forms_in
from tests.support.plants import FIRST_NOON, HEADING, make_member, rows

pytestmark = pytest.mark.django_db

_TYPED = {"email": "new@example.org", "password": PASSWORD, "text": "Typed"}
# The kind that is chosen is a repair, which has none of these.
_OF_A_REPLACEMENT = ("old_serials", "new_serials", "new_batch")


@pytest.fixture
def chief(ids):  # noqa: F811
    """An administrator, in a plant that has something for each form to act on."""
    plant = ids["plant"]
    user = User.objects.create_superuser("chief@example.org", "chief@example.org", PASSWORD)
    make_member(plant, Role.VIEWER)
    Invitation.issue(plant, "invited@example.org", Role.VIEWER, user)
    maintenance.log(plant, plant.modules.all(), "inspection", FIRST_NOON)
    plant.remembered_answers.create(layout="a", key="b", question="Units?", answer="A")
    client = Client(enforce_csrf_checks=True)
    client.force_login(user)
    return client


def every_button(chief, ids):  # noqa: F811
    """Yield the name of each page, each of its forms and each of their buttons. What they do is undone."""
    pages = {address(route, ids): name for name, route in routes() if name not in PUBLIC}
    pages[f"/plants/{ids['plant_id']}/modules/edit/?all"] = "modules-edit"
    for page, name in pages.items():
        for form in forms_in(chief.get(page)):
            if form.address != "/logout/" or name == "fleet":
                for button in form.buttons:
                    with undone(chief):
                        yield name, form, button


@contextmanager
def undone(chief):
    cookies = chief.cookies.output(header="")
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
    chief.cookies.clear()
    chief.cookies.load(cookies)


def filled_in(form):
    values = {}
    for name, control in form.controls.items():
        if control == "file" and name == "files":
            values[name] = SimpleUploadedFile("new.csv", (HEADING + rows("New", [0], 1)).encode())
        elif not (form.values.get(name) or name.endswith(_OF_A_REPLACEMENT)):
            if isinstance(control, list) and control[0] == "" and name.endswith("kind"):
                values[name] = control[1]
            elif isinstance(control, str) and control in _TYPED:
                values[name] = _TYPED[control]
    return values


def send_and_list_writes(chief, form, button):
    with CaptureQueriesContext(connection) as queries:
        response = form.send(chief, **filled_in(form) | button)
    writes = (
        re.match(r"\s*(?:\d+ times: )?(?:INSERT.*? INTO|UPDATE|DELETE FROM) (\S+)", q["sql"]) for q in queries
    )
    return response, [found[1] for found in writes if found and "submission" not in found[1]]


def test_every_form_sent_twice_acts_once(chief, ids, settings, mailoutbox):  # noqa: F811
    settings.MAIL_CONFIGURED = True
    acted = set()
    for name, form, button in every_button(chief, ids):
        first, writes = send_and_list_writes(chief, form, button)
        assert first.status_code < 400, (name, button)
        if first.streaming:
            continue
        mails = len(mailoutbox)
        second, more_writes = send_and_list_writes(chief, form, button)
        assert (more_writes, len(mailoutbox), second.status_code) == ([], mails, first.status_code), (
            name,
            button,
        )
        if writes:
            assert (second.content, second.get("Location")) == (first.content, first.get("Location")), name
            acted.add((name, button.get("action")))
    assert len(acted) > 30
    assert acted >= {
        *(("visit-report", "issue"), ("module-settings", "log"), ("alert", "repair"), ("alert", "note")),
        *(("people", "invite"), ("tokens", None), ("uploads", None), ("account", None), ("fleet", None)),
    }


def test_an_archived_plant_offers_no_button_that_is_refused(chief, ids):  # noqa: F811
    archiving.archive(ids["plant"], "someone")
    refused = [
        (name, button)
        for name, form, button in every_button(chief, ids)
        if form.send(chief, **button).status_code >= 400
    ]
    assert refused == []
