"""The evidence for an alert from three points: the daily change in its likeliest cause."""

from fitting.threepoint import words
from pvportal.charts.change import change_drawing
from pvportal.charts.layout import Drawing
from pvportal.plants.models import Module
from pvportal.threepoint.models import Outcome


def drawing(module: Module, key: str) -> Drawing | None:
    outcome = Outcome.objects.filter(module=module).first()
    if not (outcome and outcome.latest):
        return None
    finding = outcome.latest[1]
    cause = finding.causes[0] if finding.causes else max(finding.watts, key=lambda n: finding.watts[n] or 0)
    changes = [
        (day, 100 * change.value) for day, each in outcome.days.items() if (change := each.changes[cause])
    ]
    return change_drawing(f"{words.NAMES[cause]}, by three-point readings", "Daily change (%)", changes)
