"""Keeps alerts steady through a correction, such as a merge or a new time zone.

Half-way through the work that follows one, the evidence is a mix of old and new. So the alerts of its
modules are left alone until that work is done. One that then ends is paused: it sends no mail, and comes
back as it was if the correction is undone.
"""

from collections.abc import Iterable

from django.db.models import Exists, OuterRef, Q, QuerySet

from pvportal.alerts import transitions
from pvportal.alerts.models import Alert, AlertEvent, PausedAlert, Recheck
from pvportal.evidence import kinds
from pvportal.jobs.models import Job, Kind
from pvportal.plants.models import Module, Plant
from pvportal.sweeps.models import OutdatedSpan, Upload

_STANDING = ("state", "snoozed_until", "repair", "repair_note")


def begin(module_ids: Iterable[int], cause: str, correction_id: int | None = None) -> None:
    """Call this in the correction's transaction. Give its id if it can be undone."""
    Recheck.objects.bulk_create(
        (Recheck(module_id=each, cause=cause, correction=correction_id) for each in sorted(module_ids)),
        transitions.BATCH,
        update_conflicts=True,
        unique_fields=["module"],
        update_fields=["cause", "correction", "heir"],
    )


def name_heir(module: Module, heir: Module) -> None:
    """An alert of `module` goes to `heir` if its fault turns out to be that one's."""
    Recheck.objects.filter(module=module).update(heir=heir.id)


def _settled(rechecks: QuerySet[Recheck]) -> QuerySet[Recheck]:
    """Keep those whose module has been assessed again, by every kind of evidence."""
    same_plant = OuterRef("module__plant")
    assessing = Job.objects.filter(kind__in=(Kind.REFRESH, *(kind.job for kind in kinds())))
    # A module is compared with its siblings, so it also waits for their uploads to be read again.
    rereading = OutdatedSpan.objects.filter(
        upload__plant=same_plant, upload__state__in=Upload.BUSY, first=None, module__recheck__isnull=False
    )
    return rechecks.filter(
        ~Exists(assessing.filter(subject=OuterRef("module"))),
        ~Exists(Job.objects.filter(kind=Kind.CORRECT, plant_id=same_plant, failed=False)),
        ~Exists(OutdatedSpan.objects.filter(module=OuterRef("module"), first=None)),
        ~Exists(rereading),
        ~Q(module__verdict__compared=False),
    )


def of_plant(plant: Plant) -> tuple[dict[int, Recheck], set[int]]:
    """Return the rechecks that are due, by module, and the ids of the modules whose alerts must wait."""
    rechecks = Recheck.objects.filter(module__plant=plant)
    pending = rechecks.in_bulk()
    if not pending:
        return {}, set()
    waiting = pending.keys() - set(_settled(rechecks).values_list("module", flat=True))
    for pair in ({each.module_id, each.heir} for each in pending.values() if each.heir):
        waiting |= pair if pair & waiting else set()
    return {module: each for module, each in pending.items() if module not in waiting}, waiting


def finish(module_ids: list[int]) -> None:
    for offset in range(0, len(module_ids), transitions.BATCH):
        Recheck.objects.filter(module__in=module_ids[offset : offset + transitions.BATCH]).delete()


def overdue_plants() -> set[int]:
    """Return the plants where a recheck is due. The last job may have ended just after their comparison."""
    return set(_settled(Recheck.objects.all()).values_list("module__plant", flat=True))


def pause(alert: Alert, correction_id: int, why: str) -> AlertEvent:
    """End an alert without a mail. The caller saves it and the event."""
    standing = {name: getattr(alert, name) for name in _STANDING}
    PausedAlert.objects.update_or_create(alert=alert, defaults={"correction": correction_id, **standing})
    return transitions.clear(alert, why, mailed=False)


def resume(plant: Plant, correction_id: int, note: str) -> None:
    """Bring back the alerts that a correction ended, unless a newer one has taken their place."""
    paused = PausedAlert.objects.filter(alert__plant=plant, correction=correction_id)
    for each in paused.select_related("alert"):
        alert = each.alert
        alike = plant.alerts.filter(module=alert.module_id, source=alert.source, key=alert.key)
        if not alike.filter(active=True).exists():
            standing = {name: getattr(each, name) for name in _STANDING}
            alike.filter(id=alert.id).update(active=True, stamp="", **standing)
            alert.events.create(kind=AlertEvent.Kind.NOTED, note=note)
    paused.delete()


def paused_modules(plant: Plant, correction_id: int) -> list[int]:
    return list(plant.alerts.filter(paused__correction=correction_id).values_list("module", flat=True))
