"""Keeps one draft in the outbox for each subscriber who has news, and decides when it is due."""

from datetime import UTC, datetime, timedelta

from django.utils import timezone

from pvportal.alerts.locking import locked
from pvportal.alerts.mail import news
from pvportal.alerts.models import Mail, Subscription, Webhook
from pvportal.plants.models import Plant

# An immediate mail waits this long after the last change, so that modules that cross together share it,
QUIET = timedelta(seconds=6)
# but neither further changes nor a plant's unfinished work hold it for longer than this.
LONGEST_HOLD = timedelta(minutes=1)


def update_drafts(plant: Plant, only: Subscription | None = None, *, reschedule: bool = False) -> None:
    """Call this under the plant's lock. `reschedule` is for a subscriber who has chosen another time."""
    if Plant.objects.filter(id=plant.id, archived__isnull=False).exists():
        return
    # A plant that is newer than such a webhook joins it with its first alert.
    for webhook in Webhook.objects.filter(all_plants=True).exclude(subscriptions__plant=plant):
        plant.subscriptions.create(webhook=webhook, lowest_severity=webhook.lowest_severity)
    now = timezone.now()
    for subscription in [only] if only else plant.subscriptions.all():
        drafts = subscription.mails.filter(state=Mail.State.WAITING, sealed=False, is_test=False)
        items = news.news_for(subscription)
        if not items:
            drafts.delete()
            continue
        subject, due = news.subject(plant, news.gist(items)), next_due(subscription, now)
        draft = drafts.first()
        if draft is None:
            _add(subscription, subject=subject, due=due)
            continue
        if subscription.cadence == Subscription.Cadence.AT_ONCE and not reschedule:
            due = max(draft.due, min(due, draft.created + LONGEST_HOLD))
        elif not reschedule:
            due = draft.due
        drafts.update(subject=subject, due=due)


def next_due(subscription: Subscription, now: datetime) -> datetime:
    if subscription.cadence == Subscription.Cadence.AT_ONCE:
        return now + QUIET
    zone = subscription.plant.zone
    days = (now.astimezone(zone).date() + timedelta(days=ahead) for ahead in range(8))
    if subscription.cadence == Subscription.Cadence.WEEKLY:
        days = (day for day in days if day.weekday() == subscription.weekday)
    # In UTC, an hour that the clocks repeat or skip is one moment like any other.
    moments = (datetime.combine(day, subscription.local_time, zone).astimezone(UTC) for day in days)
    return next(moment for moment in moments if moment > now)


def queue_test(subscription: Subscription) -> None:
    """A test takes the same way as an alert. While one waits, asking again only hurries it."""
    with locked(subscription.plant_id):
        waiting = subscription.mails.filter(is_test=True, state=Mail.State.WAITING)
        if not waiting.update(due=timezone.now()):
            gist = "Test of the webhook" if subscription.webhook_id else news.TEST
            _add(subscription, subject=news.subject(subscription.plant, gist), is_test=True)


def _add(subscription: Subscription, **values: object) -> None:
    is_post = bool(subscription.webhook_id)
    subscription.mails.create(
        plant_id=subscription.plant_id, recipient=str(subscription), is_post=is_post, **values
    )
