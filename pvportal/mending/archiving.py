"""Archives a plant, marks it for deletion, and brings it back."""

from datetime import timedelta

from django.utils import timezone

from pvportal.alerts.locking import locked
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.alerts.models import Mail
from pvportal.jobs import queue
from pvportal.jobs.models import Kind
from pvportal.mending.corrections import Refused
from pvportal.plants.models import AuditEntry, Plant

DAYS_TO_RECONSIDER = 30


def archive(plant: Plant, by: object) -> None:
    with locked(plant.id):
        if Plant.objects.filter(id=plant.id, archived=None).update(archived=timezone.now()):
            waiting = plant.mails.filter(state=Mail.State.WAITING)
            # A draft's news has not been marked as told, so it is drafted again if the plant comes back.
            waiting.filter(sealed=False).delete()
            waiting.update(state=Mail.State.CANCELLED, finished=timezone.now(), message=b"")
            AuditEntry.record(plant, by, "Archived the plant")
    plant.refresh_from_db()


def delete(plant: Plant, by: object) -> None:
    """Archive the plant, and set the day on which `purging` removes it."""
    due = timezone.now() + timedelta(days=DAYS_TO_RECONSIDER)
    with locked(plant.id):
        archive(plant, by)
        if Plant.objects.filter(id=plant.id, purge_after=None).update(purge_after=due):
            day = due.astimezone(plant.zone).date()
            AuditEntry.record(plant, by, f"Deleted the plant. It can be brought back until {day}")
    plant.refresh_from_db()


def cancel_deletion(plant: Plant, by: object) -> None:
    """Cancel the removal. The plant stays in the archive."""
    with locked(plant.id):
        if not Plant.objects.filter(id=plant.id, purging=False).update(purge_after=None):
            raise Refused("It is too late: the plant is being removed.")
        if plant.purge_after:
            AuditEntry.record(plant, by, "Cancelled the deletion of the plant")
    plant.refresh_from_db()


def bring_back(plant: Plant, by: object) -> None:
    with locked(plant.id):
        cancel_deletion(plant, by)
        if plant.archived:
            Plant.objects.filter(id=plant.id).update(archived=None)
            plant.refresh_from_db()
            update_drafts(plant)
            queue.request(Kind.COMPARE, [plant.id], plant.id)
            AuditEntry.record(plant, by, "Brought the plant back from the archive")
