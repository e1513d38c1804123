"""What happens to the alerts of two modules when they are merged."""

from pvportal.alerts import assigning, rechecks, transitions
from pvportal.plants.models import Module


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
