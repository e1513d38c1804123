"""Which chart is the evidence for an alert."""

from collections.abc import Iterable
from functools import partial

from pvportal.alerts.models import Alert
from pvportal.alerts.sources import verdicts
from pvportal.alerts.sources.shared import typical_of
from pvportal.charts.curve import curves_of
from pvportal.charts.history import history_since
from pvportal.charts.layout import Drawing
from pvportal.charts.power import power_drawing
from pvportal.evidence import kinds
from pvportal.health.models import Period

# A history of fewer days shows less than the curve does.
_FEWEST_DAYS = 3
_OF_POWER = (verdicts.POWER_KEY, "low_current")


def drawings_for(alerts: Iterable[Alert], most: int | None = None) -> dict[int, Drawing]:
    """By alert, for the alerts of one entry. A chart that two of them share goes to the first."""
    drawings: dict[int, Drawing] = {}
    for alert in alerts:
        if len(drawings) == most:
            break
        drawing = _drawing_for(alert)
        if drawing and all(drawing.title != other.title for other in drawings.values()):
            drawings[alert.id] = drawing
    return drawings


def _drawing_for(alert: Alert) -> Drawing | None:
    module = alert.module
    if module is None:
        typical = typical_of(alert)
        period = typical and typical.periods.last()
        return _curve(period, "", f"A typical curve: {typical}") if period else None
    own_chart = next((kind.alert_chart for kind in kinds() if kind.name == alert.source), None)
    # After a repair it is the sweeps that decide, whatever raised the alert.
    if own_chart and alert.repair in ("", Alert.Repair.WAITING):
        drawing: Drawing | None = own_chart(module, alert.key)
        return drawing
    if not own_chart and alert.source != verdicts.NAME:
        return None
    periods = list(module.periods.select_related("module_type").exclude(assessment_json=""))
    periods = [period for period in periods if period.number >= int(alert.epoch or 0)] or periods[-1:]
    if alert.repair in ("", Alert.Repair.WAITING):
        periods = periods[:1]
    if not periods:
        return None
    if alert.key in (verdicts.STATE_KEY, "r0") and (history := history_since(periods)):
        return Drawing("Series resistance over time", history.chart)
    fell = alert.key in _OF_POWER and _shows_a_fall(periods[0])
    if fell and (drawing := power_drawing(periods, _FEWEST_DAYS)):
        return drawing
    return next(filter(None, map(partial(_curve, key=alert.key), reversed(periods))), None)


def _shows_a_fall(period: Period) -> bool:
    """A loss that only the siblings reveal, or that was always there, leaves the history flat."""
    power = period.assessment.power
    return bool(power and power.change and -power.change.value >= period.assessment.loss_limits[0] / 2)


def _curve(period: Period, key: str, title: str = "") -> Drawing | None:
    curves = curves_of(period, key)
    if curves is None:
        return None
    return Drawing(title or ("Its curve against a sound one" if curves.sound else "Its curve"), curves.chart)
