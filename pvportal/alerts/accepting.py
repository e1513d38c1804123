"""A person accepts a worse state as the new baseline. The maintenance log records it."""

from django.db.models import QuerySet
from django.utils import timezone

from pvportal.alerts.catalogue import fault_sources
from pvportal.alerts.entries import Entry
from pvportal.alerts.handling import add_note
from pvportal.alerts.locking import locked
from pvportal.alerts.sources.shared import sharing_loss
from pvportal.inventory import maintenance
from pvportal.plants.models import MaintenanceEvent, Module


def modules_of(entry: Entry) -> QuerySet[Module]:
    """Return the modules whose state can be accepted from this entry."""
    sources = fault_sources().values()
    if not any(alert.active and alert.source in sources for alert in entry.alerts):
        return Module.objects.none()
    if entry.lead.module_id:
        return Module.objects.filter(id=entry.lead.module_id)
    return Module.objects.filter(verdict__in=sharing_loss(entry.lead))


def accept(entry: Entry, by: object, note: str = "") -> bool:
    """Return whether there was anything to accept. The alerts end once the modules are judged again."""
    plant = entry.lead.plant
    with locked(plant.id):
        # A second click must not leave a second entry, which would outlive the removal of the first.
        clicked = MaintenanceEvent.objects.filter(
            kind=MaintenanceEvent.Kind.ACCEPTED, time__gte=entry.changed, module__plant=plant
        )
        modules = modules_of(entry).exclude(id__in=clicked.values("module"))
        logged = maintenance.log(plant, modules, MaintenanceEvent.Kind.ACCEPTED, timezone.now(), note, by)
        if logged:
            add_note(entry.alerts, by, f"Accepted as the new baseline. {note}".strip())
    return logged
