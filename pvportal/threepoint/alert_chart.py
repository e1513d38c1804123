"""The evidence for an alert from three points: the daily change in its likeliest cause."""

from fitting.threepoint import words
from pvportal.charts.layout import Chart, Drawing, date_axis, number_axis
from pvportal.plants.models import Module
from pvportal.threepoint.models import Outcome


def drawing(module: Module, key: str) -> Drawing | None:
    outcome = Outcome.objects.filter(module=module).first()
    if not (outcome and outcome.latest):
        return None
    finding = outcome.latest[1]
    cause = finding.causes[0] if finding.causes else max(finding.watts, key=lambda n: finding.watts[n] or 0)
    days = {day: change.value for day, each in outcome.days.items() if (change := each.changes[cause])}
    if not days:
        return None

    def chart(width: float, height: float, font: float) -> Chart:
        dots = [(day.toordinal(), 100 * value) for day, value in days.items()]
        x = date_axis(min(days), max(days), max(2, int(width / font / 10)))
        y = number_axis("Daily change (%)", [0, *(value for _, value in dots)], 7)
        drawn = Chart(width, height, x, y, font, gutter=5.2)
        drawn.draw("line", [(x.low, 0), (x.high, 0)], "muted", font / 12)
        drawn.write((drawn.right + font / 2, drawn.place(x.high, 0)[1] + font / 3), "baseline")
        drawn.draw("dots", dots, "accent", font * 0.42)
        return drawn

    return Drawing(f"{words.NAMES[cause]}, by three-point readings", chart)
