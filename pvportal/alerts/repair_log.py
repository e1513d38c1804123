"""Logs the repair of an entry's fault in one step, and takes it back after a slip."""

from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db.models import Min
from django.utils import timezone

from pvportal.alerts import raising, repairs, transitions
from pvportal.alerts.figures import day
from pvportal.alerts.locking import locked
from pvportal.alerts.mail.drafts import update_drafts
from pvportal.alerts.models import Alert, AlertEvent
from pvportal.alerts.sources import faults
from pvportal.inventory import maintenance, replacing
from pvportal.plants.models import MaintenanceEvent, Module

# An older entry is removed in the maintenance log, where its note and its photos are in view.
UNDO_WITHIN = timedelta(days=1)
_NO_CHANGE_OF_STATE = (AlertEvent.Kind.NOTED, AlertEvent.Kind.ASSIGNED, AlertEvent.Kind.IMPROVED)


def check_time(module: Module, time: datetime) -> None:
    if time.year < 1970 or time > timezone.now() + timedelta(days=1):
        raise ValidationError("This time is in the future, or far in the past.")
    first = module.sweeps.aggregate(first=Min("time"))["first"]
    if first and time <= first:
        raise ValidationError("This time is before its first sweep. Give the time of the repair.")
    # Such an entry would start a new period, and leave the alert as it is.
    since = module.alerts.filter(faults.of_modules(), active=True).aggregate(first=Min("since"))["first"]
    if since and time < module.plant.midnight(since):
        raise ValidationError(
            f"This time is before the fault began, on {day(since)}. Give the time of the repair."
        )


def log(
    module: Module,
    by: object,
    kind: str = MaintenanceEvent.Kind.REPAIR,
    time: datetime | None = None,
    note: str = "",
    swap: replacing.Swap = replacing.NO_SWAP,
) -> bool:
    """Return whether the log changed. A repair that still waits for a measurement is not logged again.

    Without a `time` it was done just now. With one, it corrects a repair that nothing was measured after.
    Raise `ValidationError` if the time or the serial numbers cannot be right.
    """
    plant = module.plant
    with locked(plant.id):
        unchecked = maintenance.unchecked_repair(module)
        if time is None and (unchecked or module.alerts.filter(repair=Alert.Repair.WAITING).exists()):
            return False
        when = time or timezone.now()
        if time:
            check_time(module, time)
        if kind == MaintenanceEvent.Kind.REPLACEMENT:
            replacing.check(module, when, swap, unchecked.time if unchecked else time)
        if unchecked:
            logged = (unchecked.kind, unchecked.time, unchecked.note, replacing.swap_of(unchecked))
            if logged == (kind, when, note or unchecked.note, swap.over(logged[-1])):
                return False
            maintenance.correct(unchecked, kind, when, note, by, None, swap)
        elif not maintenance.log(plant, Module.objects.filter(id=module.id), kind, when, note, by, swap=swap):
            return False
        raising.note_repair(plant, module)
    return True


def undo(module: Module, by: object) -> bool:
    """Remove a repair that was just logged, and return whether there was one. Nobody is mailed."""
    plant = module.plant
    with locked(plant.id):
        slip = maintenance.unchecked_repair(module)
        if slip is None or slip.time < timezone.now() - UNDO_WITHIN:
            return False
        alerts = list(module.alerts.filter(faults.of_modules(), active=True, repaired=slip.time))
        maintenance.remove(slip, by)
        remaining = list(module.events.all())
        for alert in alerts:
            _put_back(alert, repairs.repair_of(plant, remaining, alert.since))
            alert.events.create(kind=AlertEvent.Kind.NOTED, actor=str(by)[:254], note="Undid the repair.")
        transitions.save(alerts)
        update_drafts(plant)
    return True


def _put_back(alert: Alert, earlier: MaintenanceEvent | None) -> None:
    """Give the alert the state that its history shows before the repair. `earlier` is one that failed."""
    alert.stamp, alert.changed = "", timezone.now()
    alert.repaired, alert.repair, alert.repair_note = (
        (earlier.time, Alert.Repair.FAILED, alert.summary) if earlier else (None, "", "")
    )
    last = alert.events.exclude(kind__in=(*_NO_CHANGE_OF_STATE, AlertEvent.Kind.REPAIRED)).first()
    if alert.state == Alert.State.ACKNOWLEDGED and not (last and last.kind == AlertEvent.Kind.ACKNOWLEDGED):
        alert.state = Alert.State.OPEN
