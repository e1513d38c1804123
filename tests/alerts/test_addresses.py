import pytest
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError

from pvportal import settings as shipped
from pvportal.alerts.models import Mail, Subscription
from pvportal.alerts.subscriptions import subscribe
from tests.alerts.helpers import see, send

WRITTEN, SENT = "me@straße.example", "me@xn--strae-oqa.example"


def test_an_alert_for_a_domain_with_sharp_s_goes_to_that_domain(plant, server):
    recipients = []

    async def note(smtp, session, envelope, address, options):
        recipients.append(address)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    server.stop()
    server.handle_RCPT = note
    server.start()
    subscribe(plant, WRITTEN)
    see(plant, {"A": 2})
    send()
    assert recipients == [server.messages[0]["To"]] == [SENT]


def test_so_does_a_password_link(db, client, server, settings):
    settings.EMAIL_BACKEND = shipped.EMAIL_BACKEND
    User.objects.create_user(WRITTEN, WRITTEN, "a long password", id=4711)
    client.post("/reset/", {"email": WRITTEN})
    assert server.messages[0]["To"] == SENT


def test_a_domain_that_cannot_exist_is_refused_and_not_tried_for_ever(plant, server):
    with pytest.raises(ValidationError):
        subscribe(plant, "me@☃.example")
    Subscription.objects.create(plant=plant, email="me@☃.example")
    see(plant, {"A": 2})
    send()
    assert (Mail.objects.get().state, server.messages) == ("refused", [])
