"""Sends the outbox's mail. After a crash the same bytes go again, Message-ID included."""

import logging
import smtplib
import time
from contextlib import suppress
from email.utils import parseaddr

from django.conf import settings
from django.core.mail.backends.smtp import EmailBackend
from django.db import Error
from django.db.models import Q, QuerySet
from django.utils import timezone
from idna import IDNAError

from pvportal.addresses import on_the_wire
from pvportal.alerts.mail import composing, outbox
from pvportal.alerts.models import Mail

log = logging.getLogger(__name__)

# Its address has not unsubscribed since.
STILL_WANTED = Q(subscription__isnull=False) | Q(is_assignment=True)
# The list of what is due gets old; the scheduler takes another turn.
_TURN_SECONDS = 10


def send_due() -> None:
    if not settings.MAIL_CONFIGURED:
        return
    mails = Mail.objects.filter(is_post=False)
    outbox.free_abandoned(mails)
    server, outage = EmailBackend(), ""
    start = time.monotonic()
    try:
        for mail_id in list(outbox.due(mails).values_list("id", flat=True)):
            if not outage and time.monotonic() - start > _TURN_SECONDS:
                break
            if mail := outbox.claim(mail_id):
                outage = outage or _connect(server)
                if outage:
                    # A server that hangs is not waited for once for each mail.
                    outbox.postpone(mail, outage, at_least=4 * (time.monotonic() - start))
                else:
                    _deliver(mail, server)
    finally:
        _hang_up(server)


def retry(mails: QuerySet[Mail]) -> int:
    """Try now those that were refused or wait after a failure."""
    failed = Q(state=Mail.State.REFUSED) | Q(state=Mail.State.WAITING, attempts__gt=0)
    wanted = mails.filter(failed, STILL_WANTED).exclude(is_post=True, is_test=True)
    return wanted.update(state=Mail.State.WAITING, due=timezone.now(), finished=None)


def _connect(server: EmailBackend) -> str:
    """Returns what went wrong, if anything."""
    try:
        server.open()
    except (OSError, UnicodeError) as error:
        _hang_up(server)
        cause = f"The mail server cannot be used: {_describe(error)}"
        log.warning("%s The mail waits in the outbox.", cause)
        return cause
    return ""


def _deliver(claimed: Mail, server: EmailBackend) -> None:
    try:
        if mail := outbox.seal(claimed, composing.compose):
            assert server.connection
            sender = on_the_wire(parseaddr(settings.DEFAULT_FROM_EMAIL)[1])
            server.connection.sendmail(sender, [on_the_wire(mail.recipient)], bytes(mail.message))
            outbox.mark_sent(mail)
    except Error:
        raise
    except Exception as error:
        # Whatever is wrong with one mail, the next gets a fresh connection and its turn.
        _hang_up(server)
        log.warning("Mail %s was not sent: %s", claimed.id, error, exc_info=not isinstance(error, OSError))
        if _is_final(error):
            outbox.refuse(claimed, _describe(error))
        else:
            outbox.postpone(claimed, _describe(error))


def _reply(error: Exception) -> tuple[int, bytes | str] | None:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return next(iter(error.recipients.values()))
    return (error.smtp_code, error.smtp_error) if isinstance(error, smtplib.SMTPResponseException) else None


def _is_final(error: Exception) -> bool:
    """A refused sender, or a demand to sign in (530), is a fault of the set-up: the mail waits."""
    if isinstance(error, IDNAError):
        return True
    reply = _reply(error)
    return bool(
        reply and reply[0] >= 500 and reply[0] != 530 and not isinstance(error, smtplib.SMTPSenderRefused)
    )


def _describe(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    if reply := _reply(error):
        code, words = reply
        text = f"{code} {words.decode(errors='replace') if isinstance(words, bytes) else words}"
    return " ".join(text.replace("\0", "").split())[:500].rstrip(".") + "."


def _hang_up(server: EmailBackend) -> None:
    with suppress(OSError):
        server.close()
