"""Alerts, for every list of them. Filter by a plant that the user may see."""

from django.db.models import F, QuerySet

from pvportal.alerts.models import Alert

WORST_FIRST = ("-severity", F("module__verdict__delta_percent").desc(nulls_last=True), "id")


def open_alerts() -> QuerySet[Alert]:
    """Those that are not resolved: open, acknowledged or snoozed."""
    return Alert.objects.exclude(state=Alert.State.RESOLVED).order_by(*WORST_FIRST)
