"""Assigns alerts to people. A module's new alerts go to the person who has its others."""

from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet
from django.utils import timezone

from pvportal.alerts.figures import counted
from pvportal.alerts.locking import locked
from pvportal.alerts.mail import composing, news
from pvportal.alerts.models import Alert, AlertEvent, Mail
from pvportal.plants.models import AuditEntry, Module, Plant


def assignable(plant: Plant, actor: Any) -> QuerySet[User]:
    """The plant's members, and the person who asks, who may be an administrator and no member."""
    people = Q(id__in=plant.memberships.values("user")) | Q(id=actor.id)
    return User.objects.filter(people, is_active=True).order_by("username")


def assign(plant: Plant, alerts: QuerySet[Alert], person: User | None, actor: object, note: str = "") -> int:
    """Returns how many entries changed hands. The person gets a mail, unless they did it."""
    with locked(plant.id):
        changing = alerts.filter(plant=plant, active=True).exclude(assignee=person)
        ids = list(changing.values_list("id", flat=True))
        if not ids:
            return 0
        whom = person.get_username() if person else "nobody"
        _hand(Alert.objects.filter(id__in=ids), person, f"To {whom}. {note}".strip(), actor)
        items = news.assigned(Alert.objects.filter(id__in=ids))
        entries = len(news.by_entry(items))
        AuditEntry.record(plant, actor, f"Assigned {counted(entries, 'alert')} to {whom}")
        if person and person != actor:
            subject = news.subject(plant, news.gist(items))
            mail = Mail(plant=plant, recipient=whom.lower(), subject=subject, is_assignment=True, sealed=True)
            mail.text, mail.message = composing.compose(mail, items, assigned_by=str(actor), note=note)
            mail.save()
    return entries


def release(plant_id: int, person: User) -> None:
    """End the assignments of a person who loses access to the plant."""
    with locked(plant_id):
        theirs = Alert.objects.filter(plant_id=plant_id, assignee=person, active=True)
        _hand(theirs, None, f"To nobody: {person} has left the plant.", "")
        mails = Mail.objects.filter(plant_id=plant_id, is_assignment=True, recipient=person.username.lower())
        mails.filter(state__in=(Mail.State.WAITING, Mail.State.REFUSED)).update(
            state=Mail.State.CANCELLED, finished=timezone.now(), message=b"", error=""
        )


def share(source: Module, target: Module) -> list[int]:
    """Before a merge: if nobody has the target's alerts, whoever has the source's gets them."""
    theirs = source.alerts.filter(active=True, assignee__isnull=False).order_by("-severity", "id").first()
    if theirs is None or target.alerts.filter(active=True, assignee__isnull=False).exists():
        return []
    note = f"To {theirs.assignee}, who had the alert of {source}."
    return _hand(target.alerts.filter(active=True), theirs.assignee, note, "")


def unshare(source: Module, shared: QuerySet[Alert]) -> None:
    """After a merge is undone. Those that have changed hands since stay as they are."""
    theirs = shared.filter(active=True, assignee__in=source.alerts.values("assignee"))
    _hand(theirs, None, "To nobody: the merge was undone.", "")


def _hand(alerts: QuerySet[Alert], person: User | None, note: str, actor: object) -> list[int]:
    ids = list(alerts.values_list("id", flat=True))
    alerts.update(assignee=person)
    AlertEvent.objects.bulk_create(
        (
            AlertEvent(alert_id=each, kind=AlertEvent.Kind.ASSIGNED, actor=str(actor)[:254], note=note)
            for each in ids
        ),
        500,
    )
    return ids
