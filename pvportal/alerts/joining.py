"""What happens to the alerts of two modules when they are merged, and when they are parted again."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from django.db.models import Max, Q, QuerySet

from pvportal.alerts import assigning, rechecks, transitions
from pvportal.alerts.models import Alert
from pvportal.plants.models import MaintenanceEvent, Module
from pvportal.uploads import withdrawal


def join(source: Module, target: Module, correction_id: int, by: str) -> list[int]:
    """Of two like alerts keep the more severe, or else the target's. Returns the ids newly assigned."""
    assigned = assigning.share(source, target)
    rivals = {(alert.source, alert.key): alert for alert in target.alerts.filter(active=True)}
    for alert in source.alerts.filter(active=True):
        if rival := rivals.get((alert.source, alert.key)):
            lesser, kept = (rival, source) if alert.severity > rival.severity else (alert, target)
            why = f"{source} was merged into {target}. The like alert of {kept} takes over."
            event = rechecks.pause(lesser, correction_id, why)
            event.actor = by
            event.save()
            transitions.save([lesser])
    return assigned


def _baseline_starts(module_id: int | None) -> QuerySet[MaintenanceEvent]:
    return MaintenanceEvent.objects.filter(module=module_id, kind__in=MaintenanceEvent.NEW_BASELINE)


def _last_seen(alert: Alert) -> datetime | None:
    """Return the latest moment of the alert's period: that of its last measurement, or else its start."""
    starts, number = list(_baseline_starts(alert.module_id).values_list("time", flat=True)), int(alert.epoch)
    in_period = Q(module=alert.module_id) & (Q(time__lt=starts[number]) if number < len(starts) else Q())
    times = (rows.filter(in_period).aggregate(last=Max("time"))["last"] for rows in withdrawal.tables())
    return max(filter(None, (*times, *starts[:number])), default=None)


@contextmanager
def keeping_epochs(module_ids: list[int]) -> Iterator[None]:
    """Renumber the modules' alerts after a block that joins or parts their maintenance logs.

    An alert's epoch counts the repairs before its fault. Left as it is, it would make the other module's
    old repair look like a repair of this fault.
    """
    alerts = Alert.objects.filter(module__in=module_ids, epoch__regex=r"^\d+$")
    moments = {alert.id: _last_seen(alert) for alert in alerts}
    yield
    for alert in Alert.objects.filter(id__in=moments):
        earlier = _baseline_starts(alert.module_id)
        if moment := moments[alert.id]:
            earlier = earlier.filter(time__lte=moment)
        Alert.objects.filter(id=alert.id).update(epoch=str(earlier.count()))
