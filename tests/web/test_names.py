"""Names in any script are found, and none can reverse the text round it."""

import re

import pytest
from django.core.management import call_command
from django.db import connection

from pvportal.alerts.subscriptions import subscribe
from pvportal.plants.models import Role
from tests.alerts.helpers import body, send
from tests.support.forms import form_with
from tests.support.plants import make_member, make_plant, rows, upload

pytestmark = pytest.mark.django_db
OVERRIDE = "\N{RIGHT-TO-LEFT OVERRIDE}"


@pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL folds case by its database's locale")
@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("строка", "Строка 1"),
        ("SÜD", "Su\N{COMBINING DIAERESIS}d"),
        ("ΟΔΌΣ", "οδός"),
        ("%", "5% east"),
        ("_", None),
    ],
)
def test_search_ignores_case_in_any_script(client, typed, found):
    plant = make_plant()
    for name in ("Строка 1", "Su\N{COMBINING DIAERESIS}d", "οδός", "5% east"):
        plant.modules.create(name=name)
    client.force_login(make_member(plant, Role.VIEWER))
    lines = (
        client.get(plant.get_absolute_url(), {"q": typed, "export": "csv"}).getvalue().decode().splitlines()
    )
    assert [line.split(",")[0] for line in lines[1:]] == ([found] if found else [])
    assert plant.modules.filter(name__iexact="СТРОКА 1").count() == 1


def test_an_override_in_a_name_is_stored_but_never_shown(client, capsys, settings, smtp):
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.MAIL_CONFIGURED = "127.0.0.1", smtp.port, True
    plant = make_plant(f"Roof{OVERRIDE}top")
    subscribe(plant, "me@example.org")
    upload(plant, rows(f"A{OVERRIDE}1", [0], 1, lost_substrings=1))
    module = plant.modules.get(name=f"A{OVERRIDE}1")
    client.force_login(make_member(plant, Role.MANAGER))
    for page in (plant, module, plant.alerts.first()):
        text = client.get(page.get_absolute_url()).text
        assert "A1" in text and OVERRIDE not in re.sub('value="[^"]*"', "", text)
    form_with(client, f"/plants/{plant.id}/settings/", "name").send(client, price=1)
    plant.refresh_from_db()
    assert (plant.name, plant.price) == (f"Roof{OVERRIDE}top", 1)
    call_command("status", plant=plant.name)
    assert "A1" in capsys.readouterr().out
    send()
    (mail,) = smtp.messages
    assert "A1" in body(mail) and OVERRIDE not in mail["Subject"] + body(mail) + body(mail, "html")
