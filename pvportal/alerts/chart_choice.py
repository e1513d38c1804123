"""Chooses the charts that are the evidence for an entry's alerts."""

from collections.abc import Iterable

from pvportal.alerts.catalogue import kind_of
from pvportal.alerts.models import Alert
from pvportal.alerts.sources.shared import typical_of
from pvportal.alerts.sweep_kinds import curve_drawing
from pvportal.charts.layout import Drawing


def drawings_for(alerts: Iterable[Alert], most: int | None = None) -> dict[int, Drawing]:
    """Return them by alert. A chart that two of them share goes to the first."""
    drawings: dict[int, Drawing] = {}
    for alert in alerts:
        if len(drawings) == most:
            break
        drawing = kind_of(alert.source, alert.key).chart(alert) if alert.module_id else _typical_curve(alert)
        if drawing and all(drawing.title != other.title for other in drawings.values()):
            drawings[alert.id] = drawing
    return drawings


def _typical_curve(alert: Alert) -> Drawing | None:
    typical = typical_of(alert)
    period = typical and typical.periods.last()
    return curve_drawing(period, "", f"A typical curve: {typical}") if period else None
