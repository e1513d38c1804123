"""Alerts, for every list of them. Filter by a plant that the user may see."""

from typing import Any

from django.db.models import Count, Q, QuerySet
from django.db.models.functions import Coalesce

from pvportal.alerts.models import Alert
from pvportal.health.listing import by_power_lost

_HAZARDS_FIRST = Coalesce("module__verdict__hazard", False).desc()
WORST_FIRST: tuple[Any, ...] = (_HAZARDS_FIRST, "-severity", *by_power_lost("module__verdict"), "id")
# How many entries some open alerts make: see `entries`.
ENTRIES = Count("module", distinct=True) + Count("id", filter=Q(module=None))


def open_alerts() -> QuerySet[Alert]:
    """Those that are not resolved: open, acknowledged or snoozed."""
    # They are all active. To say so lets the database use the index of active alerts.
    return Alert.objects.filter(active=True).exclude(state=Alert.State.RESOLVED).order_by(*WORST_FIRST)
