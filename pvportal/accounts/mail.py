"""Sends invitations and password links."""

from collections.abc import Sequence

from django.core.mail import EmailMessage
from django.core.mail.backends import smtp

from pvportal import bidi
from pvportal.addresses import on_the_wire


class EmailBackend(smtp.EmailBackend):
    """Encodes recipients' domains itself, since Django's IDNA 2003 would turn ß into ss."""

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        for message in email_messages:
            message.to = [on_the_wire(address) for address in message.to]
            message.subject = bidi.for_display(str(message.subject))
            message.body = bidi.for_display(str(message.body))
        return super().send_messages(email_messages)
