"""The steps by which mail and posts leave the outbox, at least once and in order.

Each is claimed by a conditional UPDATE, sealed and committed before the first byte goes out, and marked
sent only after the other side has taken it. A crash in between repeats the same bytes, with the same id.
"""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from itertools import chain
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from pvportal.alerts.locking import locked
from pvportal.alerts.mail import news
from pvportal.alerts.mail.drafts import LONGEST_HOLD, update_drafts
from pvportal.alerts.models import Mail
from pvportal.jobs import processes, queue
from pvportal.jobs.models import Job, Lane

# Longer than any one delivery can take within its timeout.
LEASE = timedelta(minutes=5)
_LONGEST_PAUSE_SECONDS = 300
# Returns the text for the delivery log, and the bytes to send.
Composer = Callable[[Mail, Sequence[news.Item]], tuple[str, bytes]]


def due(mails: QuerySet[Mail]) -> QuerySet[Mail]:
    """Return those that may go now, the least tried first."""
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
    free = mails.filter(state=Mail.State.WAITING, owner="", due__lte=now)
    return free.filter(Q(is_test=True) | ~(Q(behind) | gathering)).order_by("attempts", "id")


def free_abandoned(mails: QuerySet[Mail]) -> None:
    """Free the claims that nobody works on. Pass only the kind, mail or posts, whose turn begins."""
    claimed = mails.filter(state=Mail.State.WAITING).exclude(owner="")
    for mail_id, owner, lease_until in claimed.values_list("id", "owner", "lease_until"):
        # A process takes one turn at a time, so a claim of its own is left from a turn that broke off.
        gone = owner == processes.this_process() or processes.is_dead(owner)
        if gone or (lease_until and lease_until < timezone.now()):
            claimed.filter(id=mail_id, owner=owner, lease_until=lease_until).update(
                owner="", error="The portal stopped while sending this."
            )


def claim(mail_id: int) -> Mail | None:
    mine = {"owner": processes.this_process(), "lease_until": timezone.now() + LEASE}
    # The conditions on the row itself are the ones that PostgreSQL checks again after waiting for a rival.
    if due(Mail.objects.filter(id=mail_id)).update(attempts=F("attempts") + 1, **mine):
        return Mail.objects.filter(id=mail_id).first()
    return None


def seal(claimed: Mail, compose: Composer, most: int | None = None) -> Mail | None:
    """Write a draft out. Return None if it has been cancelled, or its news has gone.

    Entries beyond the `most` urgent go into the next draft.
    """
    with locked(claimed.plant_id):
        mail = _held(claimed).select_related("plant", "subscription").first()
        if mail is None or mail.sealed:
            return mail
        groups = news.by_entry(
            news.news_for(mail.subscription) if mail.subscription and not mail.is_test else []
        )
        told = groups[:most]
        items, later = (list(chain(*part)) for part in (told, groups[len(told) :]))
        if mail.subscription is None or not (items or mail.is_test):
            mail.delete()
            return None
        if items:
            mail.subject = news.subject(mail.plant, news.gist(items))
            news.mark_told(mail.subscription, items, later)
        mail.text, mail.message = compose(mail, items)
        mail.sealed = True
        mail.save(update_fields=["subject", "text", "message", "sealed"])
        if later:
            update_drafts(mail.plant, mail.subscription)
        return mail


def mark_sent(mail: Mail) -> None:
    sent = {"state": Mail.State.SENT, "finished": timezone.now(), "message": b"", "error": ""}
    Mail.objects.filter(id=mail.id).update(owner="", **sent)


def refuse(mail: Mail, error: str) -> None:
    _release(mail, state=Mail.State.REFUSED, finished=timezone.now(), error=error)


def postpone(mail: Mail, error: str, at_least: float = 0) -> datetime:
    """Return when the next try is; there is no last. The pause grows slowly, for short outages."""
    pause = min(max(2 * 1.4 ** min(mail.attempts, 50), at_least), _LONGEST_PAUSE_SECONDS)
    next_try = timezone.now() + timedelta(seconds=pause)
    _release(mail, error=error, due=next_try)
    return next_try


def cancel(mails: QuerySet[Mail]) -> int:
    waiting = mails.filter(state=Mail.State.WAITING)
    return waiting.update(state=Mail.State.CANCELLED, finished=timezone.now(), message=b"", error="")


def _held(mail: Mail) -> QuerySet[Mail]:
    return Mail.objects.filter(id=mail.id, owner=mail.owner, state=Mail.State.WAITING)


def _release(mail: Mail, **values: Any) -> None:
    _held(mail).update(owner="", **values)
