import io

import pytest
from django.core.management import CommandError, call_command

from pvportal.alerts.models import Mail, Subscription
from pvportal.alerts.subscriptions import subscribe
from pvportal.plants.models import Role
from tests.alerts.helpers import see
from tests.support.plants import make_member, make_plant


def run(*arguments):
    out = io.StringIO()
    call_command("subscribe", *arguments, stdout=out)
    return out.getvalue()


def test_the_command_needs_no_account_and_run_again_keeps_the_choices(plant):
    digest = ("--cadence", "weekly", "--weekday", "friday", "--at", "16:30", "--severity", "severe")
    run("Desk@Example.org", "--plant", "Roof", *digest)
    said = run("desk@example.org", "--plant", "Roof")
    assert "desk@example.org gets the alerts of Roof on Fridays at 16:30" in said and "EMAIL_URL" in said
    assert Subscription.objects.get().lowest_severity == 3
    assert plant.audit_entries.count() == 1
    run("desk@example.org", "--plant", "Roof", "--remove")
    assert not Subscription.objects.exists()


def test_the_command_says_when_there_is_no_such_plant(plant):
    with pytest.raises(CommandError, match=r"no plant named “Barn”.*Roof"):
        run("desk@example.org", "--plant", "Barn")


@pytest.mark.parametrize(
    "text", ["", "desk", "a@b.org, c@d.org", "a@b.org\nBcc: c@d.org", "ä@b.org", '"\x01"@b.org']
)
def test_the_command_refuses_what_is_not_one_address(plant, text):
    with pytest.raises(CommandError, match="not an email address"):
        run(text, "--plant", "Roof")


def deactivate(user):
    user.is_active = False
    user.save()


@pytest.mark.parametrize(
    ("leave", "still"),
    [
        (lambda user: user.memberships.filter(plant__name="Roof").delete(), ["Barn"]),
        (lambda user: user.delete(), []),
        (deactivate, []),
    ],
)
def test_mail_stops_for_a_person_who_loses_the_plant(plant, leave, still):
    user, barn = make_member(plant, Role.VIEWER), make_plant("Barn")
    for each in (plant, barn):
        subscribe(each, user.email)
        see(each, {"A": 2})
    leave(user)
    assert [subscription.plant.name for subscription in Subscription.objects.all()] == still
    assert [mail.plant.name for mail in Mail.objects.filter(state="waiting")] == still


def test_a_former_administrator_keeps_only_the_mail_of_their_own_plants(plant):
    user = make_member(plant, Role.VIEWER)
    for each in (plant, make_plant("Barn")):
        subscribe(each, user.email)
    for user.is_superuser in (True, False):
        user.save()
    assert Subscription.objects.get().plant == plant


def test_a_plant_can_be_deleted_with_its_alerts_and_mail(plant):
    subscribe(plant, make_member(plant, Role.VIEWER).email)
    see(plant, {"A": 2})
    plant.delete()
    assert not Mail.objects.exists()
