"""The words, figures and chart of an alert from three points."""

from fitting.threepoint import words
from fitting.verdicts.records import POWER_FAULT, RS_FAULT
from pvportal.alerts import figures
from pvportal.alerts.kinds import AlertKind
from pvportal.alerts.models import Alert
from pvportal.charts.change import change_drawing
from pvportal.charts.layout import Drawing
from pvportal.health.models import Verdict
from pvportal.threepoint.models import Outcome
from pvportal.threepoint.sightings import KEY


def _likeliest_change(alert: Alert) -> Drawing | None:
    outcome = Outcome.objects.filter(module=alert.module_id).first()
    if not (outcome and outcome.latest):
        return None
    finding = outcome.latest[1]
    cause = finding.causes[0] if finding.causes else max(finding.watts, key=lambda n: finding.watts[n] or 0)
    changes = [
        (day, 100 * change.value) for day, each in outcome.days.items() if (change := each.changes[cause])
    ]
    return change_drawing(f"{words.NAMES[cause]}, by three-point readings", "Daily change (%)", changes)


def _figures(verdict: Verdict) -> list[tuple[str, str]]:
    outcome = Outcome.objects.filter(module=verdict.module_id).defer("days_json").first()
    if not (outcome and outcome.latest):
        return []
    day, finding = outcome.latest
    numbers = [
        (f"{words.NAMES[name]}, by three points", f"{words.percent(change.value)} %")
        for name, change in finding.changes.items()
        if change and name in finding.causes
    ]
    if finding.causes and (watts := finding.watts[finding.causes[0]]):
        numbers.append(("What that change costs", f"{watts * outcome.facts['panels']:,.1f} W"))
    return [*numbers, ("Readings", f"{finding.readings:,}"), ("Last day of readings", figures.day(day))]


ALERT_KINDS = {
    KEY: AlertKind(
        meaning="This is estimated from three points of the curve, and is less sure than a whole sweep.",
        chart=_likeliest_change,
        figures=_figures,
        gone="The measurements since no longer show it.",
        confirmed_by=(RS_FAULT, "series_resistance", "shunt", "low_current", "low_voltage", POWER_FAULT),
    )
}
