"""Delivers the outbox, at least once.

A mail is claimed by a conditional UPDATE, sealed and committed before the first byte goes out, and marked
sent only after the server has taken it. A crash in between repeats the same bytes, Message-ID included.
"""

import logging
import smtplib
import time
from contextlib import suppress
from datetime import timedelta
from email.utils import parseaddr
from typing import Any

from django.conf import settings
from django.core.mail.backends.smtp import EmailBackend
from django.db import Error
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone
from idna import IDNAError

from pvportal.addresses import on_the_wire
from pvportal.alerts.locking import locked
from pvportal.alerts.mail import composing, news
from pvportal.alerts.mail.drafts import LONGEST_HOLD
from pvportal.alerts.models import Mail
from pvportal.jobs import processes, queue
from pvportal.jobs.models import Job, Lane

log = logging.getLogger(__name__)

# Longer than any one delivery can take within the mail timeout.
LEASE = timedelta(minutes=5)
# Its address has not unsubscribed since.
STILL_WANTED = Q(subscription__isnull=False) | Q(is_assignment=True)
_LONGEST_PAUSE_SECONDS = 300
# The list of what is due gets old; the scheduler takes another turn.
_TURN_SECONDS = 10


def send_due() -> None:
    if not settings.MAIL_CONFIGURED:
        return
    _free_abandoned()
    server, outage = EmailBackend(), ""
    start = time.monotonic()
    try:
        for mail_id in list(_due().order_by("attempts", "id").values_list("id", flat=True)):
            if not outage and time.monotonic() - start > _TURN_SECONDS:
                break
            if mail := _claim(mail_id):
                outage = outage or _connect(server)
                if outage:
                    # A server that hangs is not waited for once for each mail.
                    _postpone(mail, outage, at_least=4 * (time.monotonic() - start))
                else:
                    _deliver(mail, server)
    finally:
        _hang_up(server)


def retry(mails: QuerySet[Mail]) -> int:
    """Try now those that were refused or wait after a failure."""
    failed = Q(state=Mail.State.REFUSED) | Q(state=Mail.State.WAITING, attempts__gt=0)
    wanted = mails.filter(failed, STILL_WANTED)
    return wanted.update(state=Mail.State.WAITING, due=timezone.now(), finished=None)


def _due() -> QuerySet[Mail]:
    now = timezone.now()
    waiting = Mail.objects.filter(state=Mail.State.WAITING)
    # An all-clear must not overtake its alarm.
    behind = Exists(
        waiting.filter(subscription=OuterRef("subscription"), is_test=False, id__lt=OuterRef("id"))
    )
    # News that is about to follow is waited for, but not the reading of a large upload.
    jobs = Job.objects.filter(plant_id=OuterRef("plant_id"), failed=False)
    busy = Exists(jobs.exclude(kind__in=queue.READING, lane=Lane.BULK))
    gathering = Q(busy, sealed=False, created__gt=now - LONGEST_HOLD)
    return waiting.filter(Q(is_test=True) | ~(Q(behind) | gathering), owner="", due__lte=now)


def _free_abandoned() -> None:
    claimed = Mail.objects.filter(state=Mail.State.WAITING).exclude(owner="")
    for mail_id, owner, lease_until in claimed.values_list("id", "owner", "lease_until"):
        # A process takes one turn at a time, so a claim of its own is left from a turn that broke off.
        gone = owner == processes.this_process() or processes.is_dead(owner)
        if gone or (lease_until and lease_until < timezone.now()):
            claimed.filter(id=mail_id, owner=owner, lease_until=lease_until).update(
                owner="", error="The portal stopped while sending this."
            )


def _claim(mail_id: int) -> Mail | None:
    mine = {"owner": processes.this_process(), "lease_until": timezone.now() + LEASE}
    # The conditions on the row itself are the ones that PostgreSQL checks again after waiting for a rival.
    if _due().filter(id=mail_id).update(attempts=F("attempts") + 1, **mine):
        return Mail.objects.filter(id=mail_id).first()
    return None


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
        if mail := _seal(claimed):
            assert server.connection
            sender = on_the_wire(parseaddr(settings.DEFAULT_FROM_EMAIL)[1])
            server.connection.sendmail(sender, [on_the_wire(mail.recipient)], bytes(mail.message))
            sent = {"state": Mail.State.SENT, "finished": timezone.now(), "message": b"", "error": ""}
            Mail.objects.filter(id=mail.id).update(owner="", **sent)
    except Error:
        raise
    except Exception as error:
        # Whatever is wrong with one mail, the next gets a fresh connection and its turn.
        _hang_up(server)
        log.warning("Mail %s was not sent: %s", claimed.id, error, exc_info=not isinstance(error, OSError))
        if _is_final(error):
            _release(claimed, state=Mail.State.REFUSED, finished=timezone.now(), error=_describe(error))
        else:
            _postpone(claimed, _describe(error))


def _seal(claimed: Mail) -> Mail | None:
    """Write a draft out. None if it has been cancelled, or its news has gone."""
    with locked(claimed.plant_id):
        mail = _held(claimed).select_related("plant", "subscription").first()
        if mail is None or mail.sealed:
            return mail
        items = news.news_for(mail.subscription) if mail.subscription and not mail.is_test else []
        if mail.subscription is None or not (items or mail.is_test):
            mail.delete()
            return None
        if items:
            mail.subject = news.subject(mail.plant, news.gist(items))
            news.mark_told(mail.subscription, items)
        mail.text, mail.message = composing.compose(mail, items)
        mail.sealed = True
        mail.save(update_fields=["subject", "text", "message", "sealed"])
        return mail


def _held(mail: Mail) -> QuerySet[Mail]:
    return Mail.objects.filter(id=mail.id, owner=mail.owner, state=Mail.State.WAITING)


def _release(mail: Mail, **values: Any) -> None:
    _held(mail).update(owner="", **values)


def _postpone(mail: Mail, error: str, at_least: float = 0) -> None:
    """There is no last try. The pause grows slowly, so that mail follows soon after a short outage."""
    pause = min(max(2 * 1.4 ** min(mail.attempts, 50), at_least), _LONGEST_PAUSE_SECONDS)
    _release(mail, error=error, due=timezone.now() + timedelta(seconds=pause))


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
