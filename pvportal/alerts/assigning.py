"""Assigns alerts to people. A module's new alerts go to the person who has its others."""

from datetime import date
from typing import Any, TypedDict

from django.contrib.auth.models import User
from django.db.models import Q, QuerySet
from django.utils import timezone

from pvportal.alerts.figures import counted, day
from pvportal.alerts.locking import locked
from pvportal.alerts.mail import composing, news
from pvportal.alerts.models import Alert, AlertEvent, Mail
from pvportal.plants.models import AuditEntry, Module, Plant

# Outside these, a due date has a slip in its year.
FIRST_DUE, LAST_DUE = date(2000, 1, 1), date(2099, 12, 31)


class Assignment(TypedDict, total=False):
    """What is left out stays as it is."""

    assignee: User | None
    due: date | None


def assignable(plant: Plant, actor: Any) -> QuerySet[User]:
    """The plant's members, and the person who asks, who may be an administrator and no member."""
    people = Q(id__in=plant.memberships.values("user")) | Q(id=actor.id)
    return User.objects.filter(people, is_active=True).order_by("username")


def assign(plant: Plant, alerts: QuerySet[Alert], person: User | None, actor: object, note: str = "") -> int:
    return plan(plant, alerts, {"assignee": person}, actor, note)


def plan(plant: Plant, alerts: QuerySet[Alert], change: Assignment, actor: object, note: str = "") -> int:
    """Set the assignee, the due date or both, and return how many entries changed.

    The assignee gets a mail, unless they did it.
    """
    with locked(plant.id):
        differing = alerts.filter(plant=plant, active=True).exclude(**change)
        rows = list(differing.values_list("id", "due"))
        if not (change and rows):
            return 0
        changed = Alert.objects.filter(id__in=[alert_id for alert_id, _ in rows])
        changed.update(**change)
        # An empty date is worth a word only if it removes one.
        is_news = change.get("due") or any(due for _, due in rows)
        said = in_words(change if is_news else {"assignee": change.get("assignee")})
        _record(changed, f"{said[0].upper()}{said[1:]}. {note}".strip(), actor)
        entries = len(news.by_entry(news.assigned(changed)))
        AuditEntry.record(plant, actor, f"Assigned {counted(entries, 'alert')} {said}")
        for person in User.objects.filter(id__in=changed.values("assignee")):
            if person != actor:
                _tell(plant, person, changed.filter(assignee=person), actor, note)
    return entries


def in_words(change: Assignment) -> str:
    """Return the words that follow "assigned"."""
    said = [f"to {change['assignee'] or 'nobody'}"] if "assignee" in change else []
    if "due" in change:
        said.append(f"with the due date {day(change['due'])}" if change["due"] else "with no due date")
    return ", ".join(said)


def _tell(plant: Plant, person: User, alerts: QuerySet[Alert], actor: object, note: str) -> None:
    items, address = news.assigned(alerts), person.get_username().lower()
    subject = news.subject(plant, news.gist(items))
    mail = Mail(plant=plant, recipient=address, subject=subject, is_assignment=True, sealed=True)
    mail.text, mail.message = composing.compose(mail, items, assigned_by=str(actor), note=note)
    mail.save()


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
    target.alerts.filter(active=True, due=None).update(due=theirs.due)
    return _hand(target.alerts.filter(active=True), theirs.assignee, note, "")


def unshare(source: Module, shared: QuerySet[Alert]) -> None:
    """After a merge is undone. Those that have changed hands since stay as they are."""
    theirs = shared.filter(active=True, assignee__in=source.alerts.values("assignee"))
    theirs.filter(due__in=source.alerts.values("due")).update(due=None)
    _hand(theirs, None, "To nobody: the merge was undone.", "")


def _hand(alerts: QuerySet[Alert], person: User | None, note: str, actor: object) -> list[int]:
    ids = _record(alerts, note, actor)
    alerts.update(assignee=person)
    return ids


def _record(alerts: QuerySet[Alert], note: str, actor: object) -> list[int]:
    ids = list(alerts.values_list("id", flat=True))
    AlertEvent.objects.bulk_create(
        (
            AlertEvent(alert_id=each, kind=AlertEvent.Kind.ASSIGNED, actor=str(actor)[:254], note=note)
            for each in ids
        ),
        500,
    )
    return ids
