"""The administrators' page of people."""

from urllib.parse import urlsplit

import pytest
from django.contrib.auth.models import User
from django.test import Client

from pvportal.accounts import people
from pvportal.accounts.models import Invitation
from pvportal.alerts.mail.drafts import queue_test
from pvportal.alerts.models import Mail, Subscription
from pvportal.alerts.subscriptions import subscribe
from pvportal.api import tokens
from pvportal.plants.models import Role
from tests.support.browser import PASSWORD, assert_accessible, sign_in
from tests.support.plants import make_member, make_plant

EMAIL = "field@example.org"


@pytest.fixture
def admin(db, client):
    user = User.objects.create_superuser("admin@example.org", password=PASSWORD)
    client.force_login(user)
    return user


@pytest.fixture
def person(db):
    user = make_member(make_plant("Roof"), Role.OPERATOR, EMAIL)
    user.memberships.create(plant=make_plant("Field"), role=Role.VIEWER)
    user.set_password(PASSWORD)
    user.save()
    return user


def test_deactivating_ends_everything_and_reactivating_brings_back_only_the_roles(client, admin, person):
    plant = person.memberships.get(role=Role.OPERATOR).plant
    bearer = {"Authorization": f"Bearer {tokens.issue(plant, person, 'logger', Role.OPERATOR)}"}
    queue_test(subscribe(plant, EMAIL))
    subscribe(make_plant("Not a member"), EMAIL)
    Invitation.issue(make_plant("Invited"), EMAIL, Role.MANAGER)
    used, idle = Client(), Client()
    used.force_login(person)
    idle.force_login(person)
    link = people.password_link(person, admin)

    def works(browser):
        return (
            browser.get(plant.get_absolute_url()).status_code == 200,
            Client().get(f"/api/v1/plants/{plant.id}/verdicts/", headers=bearer).status_code == 200,
            b"has been used" not in Client().get(link, follow=True).content,
            Client().post("/login/", {"username": EMAIL, "password": PASSWORD}).status_code == 302,
        )

    assert works(used) == (True,) * 4
    person.refresh_from_db()
    link = people.password_link(person, admin)
    client.post(f"/people/{person.id}/", {"action": "deactivate"})
    assert works(used) == (False,) * 4
    assert (Subscription.objects.count(), Invitation.objects.count(), Mail.objects.get().state) == (
        0,
        0,
        "cancelled",
    )
    client.post(f"/people/{person.id}/", {"action": "reactivate"})
    assert works(idle) == (False, False, False, True)
    assert person.memberships.count() == 2
    assert [entry.action for entry in plant.audit_entries.all()[:2]] == [
        f"Reactivated {EMAIL}",
        f"Deactivated {EMAIL}",
    ]


def test_an_administrator_is_always_left(client, admin):
    other = User.objects.create_superuser("other@example.org")
    assert (
        b"another administrator"
        in client.post(f"/people/{admin.id}/", {"action": "deactivate"}, follow=True).content
    )
    people.deactivate(other, admin)
    with pytest.raises(people.Refused):
        people.deactivate(admin, other)


def test_the_list_is_searched_and_exported(client, admin, person):
    lines = client.get("/people/?q=FIELD&export=csv").getvalue().decode().splitlines()
    assert lines[1:] == [f"{EMAIL},True,False,Field (viewer); Roof (operator),0,"]


@pytest.mark.own_servers
def test_a_forgotten_password_without_a_mail_server(live_server, page, admin, person):
    page.goto(f"{live_server.url}/reset/")
    page.get_by_text("./run changepassword").wait_for()
    sign_in(page, live_server.url, admin.username)
    page.get_by_role("link", name="People").click()
    page.get_by_role("row", name=EMAIL).get_by_text("Field (viewer), Roof (operator)").wait_for()
    assert_accessible(page)
    page.get_by_role("button", name="Make a password link").click()
    link = live_server.url + urlsplit(page.locator("#password-link").inner_text()).path
    page.get_by_role("button", name="Sign out").click()
    page.goto(link)
    for label in ("New password", "New password again"):
        page.get_by_label(label, exact=True).fill("another long password")
    page.get_by_role("button", name="Set the password").click()
    sign_in(page, live_server.url, EMAIL, "another long password")
    page.goto(link)
    page.get_by_text("has been used").wait_for()
