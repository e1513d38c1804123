import re
import socket
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from datetime import timedelta

import pytest
from django.db import connection
from django.test import Client
from django.utils import timezone

from pvportal.api import tokens
from pvportal.plants.models import Role
from pvportal.submissions import once
from pvportal.submissions.models import Submission
from tests.support.browser import PASSWORD
from tests.support.forms import form_with
from tests.support.plants import make_member, make_plant


@pytest.fixture
def plant(db, client):
    plant = make_plant()
    client.force_login(make_member(plant, Role.MANAGER))
    return plant


def token_form(client, plant):
    return form_with(client, f"/plants/{plant.id}/settings/tokens/", "name")


def secret_in(response):
    return re.search("pvp_[0-9a-f]{64}", response.text)[0]


def same_browser(client):
    """It has the cookies of now, as a browser has that drops the reply to its first click."""
    other = Client(enforce_csrf_checks=True)
    other.cookies = deepcopy(client.cookies)
    return other


@pytest.mark.django_db(transaction=True)
def test_a_second_click_waits_for_the_first_and_shows_its_secret(client, plant, monkeypatch):
    form, issue, wait_for, second_waits = (
        token_form(client, plant),
        tokens.issue,
        once._wait_for,
        threading.Event(),
    )
    monkeypatch.setattr(
        tokens, "issue", lambda *given, **named: second_waits.wait(60) and issue(*given, **named)
    )
    monkeypatch.setattr(once, "_wait_for", lambda digest: second_waits.set() or wait_for(digest))

    def click(browser):
        try:
            return secret_in(form.send(browser, name="Logger"))
        finally:
            connection.close()

    with ThreadPoolExecutor() as threads:
        first, second = threads.map(click, [same_browser(client), same_browser(client)])
    assert first == second and tokens.find(second) == plant.tokens.get()


def test_the_secret_cannot_be_had_from_the_database_or_after_signing_out(client, plant):
    form = token_form(client, plant)
    secret = secret_in(form.send(client, name="Logger"))
    stored = bytes(Submission.objects.get().reply)
    with pytest.raises(zlib.error):
        zlib.decompress(stored[16:])
    assert secret.encode() not in stored
    client.post("/logout/")
    assert form.send(client, name="Logger").url.startswith("/login/")


def test_a_double_click_signs_in_with_the_old_cookies_or_the_new(plant):
    first = Client(enforce_csrf_checks=True)
    form = form_with(first, "/login/", "password")
    for browser in (first, same_browser(first), first):
        assert form.send(browser, username=plant.memberships.get().user.email, password=PASSWORD).url == "/"
        assert browser.get("/").status_code == 200


def test_the_same_values_act_again_from_a_new_page_or_after_others(client, plant):
    page = f"/plants/{plant.id}/settings/people/"
    first, second = form_with(client, page, "email"), form_with(client, page, "email")
    for form, email in ((first, "a"), (first, "a"), (second, "a"), (second, "b"), (second, "a")):
        form.send(client, action="invite", email=f"{email}@example.org")
    assert [entry.action[8] for entry in plant.audit_entries.order_by("id")] == list("aaba")


def test_a_refused_form_is_judged_anew(client, plant):
    tokens.issue(plant, plant.memberships.get().user, "Logger", Role.VIEWER)
    form = token_form(client, plant)
    assert "has this name already" in form.send(client, name="Logger").text
    plant.tokens.update(revoked=timezone.now())
    assert secret_in(form.send(client, name="Logger"))


def test_a_late_repeat_says_that_nothing_was_done(client, plant):
    form = form_with(client, f"/plants/{plant.id}/settings/", "name")
    form.send(client, name="Barn")
    assert "sent already" not in client.get(form.send(client, name="Barn").url).text
    Submission.objects.update(time=timezone.now() - timedelta(minutes=1))
    assert "sent already" in client.get(form.send(client, name="Barn").url).text


def test_a_form_whose_process_was_killed_is_not_done_again(client, plant):
    form = token_form(client, plant)
    form.send(client, name="Logger")
    plant.tokens.update(name="Renamed")
    Submission.objects.update(reply=None, process=f"{socket.gethostname()} 1 gone")
    assert (form.send(client, name="Logger").status_code, plant.tokens.count()) == (409, 1)
