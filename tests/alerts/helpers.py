"""A source of evidence that tests dictate, and a mail server that misbehaves on request."""

import asyncio

from django.utils import timezone

from pvportal.alerts import raising
from pvportal.alerts.conditions import Condition, Evidence
from pvportal.alerts.mail import sending
from pvportal.alerts.models import Mail, Severity
from tests.support.servers import Smtp


def see(plant, severities, **fields):
    """Update the alerts as if a source saw these severities, by module name, and nothing else."""
    conditions = [
        Condition(plant.modules.get_or_create(name=name)[0].id, "hot", Severity(level), "Hot spot", **fields)
        for name, level in severities.items()
    ]
    raising.SOURCES["camera"] = lambda plant: Evidence(conditions)
    try:
        raising.update_alerts(plant, ["camera"])
    finally:
        del raising.SOURCES["camera"]


def make_due():
    Mail.objects.update(due=timezone.now())


def send():
    """Send what waits, without waiting for its time."""
    make_due()
    sending.send_due()


def subjects(server):
    return [message["Subject"] for message in server.messages]


def body(message, kind="plain"):
    return message.get_body((kind,)).get_content()


class MoodySmtp(Smtp):
    """Answers an address from `replies`. With `stall`, it takes a message and never says so."""

    def __init__(self):
        super().__init__()
        self.replies, self.stall, self.raw = {}, False, []

    async def handle_MAIL(self, server, session, envelope, address, options):
        envelope.mail_from = None if address in self.replies else address
        return self.replies.get(address, "250 OK")

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.replies:
            envelope.rcpt_tos.append(address)
        return self.replies.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        stall = self.stall
        self.raw.append(envelope.content)
        reply = await super().handle_DATA(server, session, envelope)
        if stall:
            await asyncio.sleep(600)
        return reply
