import re
from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.contrib.auth.models import User
from django.utils import timezone

from pvportal.accounts import links
from pvportal.accounts.models import Invitation
from pvportal.plants.models import Role
from tests.support.browser import PASSWORD
from tests.support.plants import make_member, make_plant

pytestmark = pytest.mark.django_db
NEW = {"email": "First@Example.org", "password": PASSWORD, "again": PASSWORD}


@pytest.fixture
def mail_server(settings, smtp):
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.MAIL_CONFIGURED = "127.0.0.1", smtp.port, True
    return smtp


def path_in(message):
    return re.search(r"http://[^/]+(\S+)", message.get_content())[1]


def signs_in(client, email, password=PASSWORD, **headers):
    return client.post("/login/", {"username": email, "password": password}, **headers).status_code == 302


def test_the_setup_link_makes_one_administrator_and_then_ends(client):
    path = links.setup_path()
    assert client.post("/setup/guess/", NEW).status_code == 404
    assert client.post(path, NEW).url == "/"
    assert client.post(path, {**NEW, "email": "second@example.org"}).status_code == 404
    assert list(User.objects.values_list("username", "is_superuser")) == [("first@example.org", True)]
    assert signs_in(client, "FIRST@example.org")


def test_a_weak_password_is_refused(client):
    page = client.post(links.setup_path(), {**NEW, "password": "password", "again": "password"})
    assert "too common" in page.text
    assert not User.objects.exists()


def test_the_demo_link_does_nothing_outside_the_demo(client):
    User.objects.create_superuser(links.DEMO_USER)
    assert client.get(links.demo_path()).status_code == 404


def test_guessing_is_paused_for_that_address_alone_whatever_the_letter_case(client):
    user = make_member(make_plant(), Role.VIEWER)
    for place in range(5):
        signs_in(client, user.email[:place] + user.email[place:].capitalize(), "wrong")
    assert client.post("/login/", {"username": user.email, "password": PASSWORD}).status_code == 429
    assert signs_in(client, user.email, REMOTE_ADDR="127.0.0.2")


def test_an_invitation_is_mailed_and_works_once(client, mail_server):
    plant = make_plant()
    client.force_login(make_member(plant, Role.MANAGER))
    client.post(
        f"/plants/{plant.id}/settings/people/", {"action": "invite", "email": "new@example.org", "role": 2}
    )
    client.logout()
    path = path_in(mail_server.messages[0])
    assert client.post(path, NEW).url == plant.get_absolute_url()
    joined = plant.memberships.get(role=Role.OPERATOR).user
    assert (joined.username, joined.is_superuser) == ("new@example.org", False)
    assert client.get(path).status_code == 404


def test_an_invitation_to_a_known_address_needs_its_password(client):
    other = make_member(make_plant("Other"), Role.VIEWER)
    plant = make_plant()
    path = f"/invitation/{Invitation.issue(plant, other.email, Role.MANAGER)}/"
    assert client.post(path, NEW).url.startswith("/login/")
    assert not plant.memberships.exists()
    client.force_login(other)
    client.post(path)
    assert plant.memberships.get().user == other


def test_an_invitation_expires(client):
    token = Invitation.issue(make_plant(), "late@example.org", Role.VIEWER)
    Invitation.objects.update(expires=timezone.now() - timedelta(seconds=1))
    assert client.get(f"/invitation/{token}/").status_code == 404


def invite(client, plant, sender, email="second@example.org"):
    client.force_login(sender)
    page = client.post(
        f"/plants/{plant.id}/settings/people/", {"action": "invite", "email": email, "role": 3}
    )
    assert f"Invited by {sender}" in page.text
    client.logout()
    return re.search(r"/invitation/[^/]+/", page.text)[0]


@pytest.mark.parametrize("loss", ["remove", "role", "deactivate"])
def test_an_invitation_ends_for_good_with_its_senders_right_to_send_it(client, loss):
    plant, chief = make_plant(), User.objects.create_superuser("chief@example.org")
    leaver = make_member(plant, Role.MANAGER)
    theirs, chiefs = invite(client, plant, leaver), invite(client, plant, chief, "other@example.org")
    client.force_login(chief)
    page = f"/people/{leaver.id}/" if loss == "deactivate" else f"/plants/{plant.id}/settings/people/"
    client.post(page, {"action": loss, "id": plant.memberships.get().id, "role": 2})
    client.logout()
    User.objects.update(is_active=True)
    plant.memberships.update_or_create(user=leaver, defaults={"role": Role.MANAGER})
    assert (client.post(theirs, NEW).status_code, client.get(chiefs).status_code) == (404, 200)


def test_an_invitation_is_refused_however_its_sender_lost_the_right(client):
    path = invite(client, make_plant(), User.objects.create_superuser("chief@example.org"))
    User.objects.update(is_superuser=False)
    assert client.post(path, NEW).status_code == 404


def test_an_upgrade_finds_each_sender_in_the_audit_log(client):
    plant = make_plant()
    stays, left = (make_member(plant, Role.MANAGER, f"{name}@example.org") for name in ("stays", "left"))
    paths = [invite(client, plant, sender, f"by-{sender}") for sender in (stays, left)]
    Invitation.objects.update(sender=None)
    left.memberships.all().delete()
    import_module("pvportal.accounts.migrations.0003_find_senders").find_senders(apps, None)
    assert [each.sender for each in Invitation.objects.all()] == [left, stays]
    assert [client.get(path).status_code for path in paths] == [200, 404]


def test_a_forgotten_password_is_reset_by_mail_which_ends_a_lock_out(client, mail_server):
    user = make_member(make_plant(), Role.VIEWER, "forgetful@example.org")
    for _ in range(5):
        signs_in(client, user.email.upper(), "wrong")
    assert not signs_in(client, user.email)
    for email in (user.email, user.email, "unknown@example.org"):
        assert client.post("/reset/", {"email": email}).url == "/login/"
    (message,) = mail_server.messages
    form = client.get(path_in(message)).url
    client.post(form, {"new_password1": "another long one", "new_password2": "another long one"})
    assert signs_in(client, user.email, "another long one")
