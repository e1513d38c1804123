"""Changes over time, as dots round a baseline at zero."""

from collections.abc import Sequence
from datetime import date

from pvportal.charts.layout import Chart, Drawing, date_axis, number_axis


def change_drawing(title: str, y_title: str, changes: Sequence[tuple[date, float]]) -> Drawing | None:
    """Return None if there are no changes to draw."""
    if not changes:
        return None
    days, values = zip(*changes, strict=True)

    def lay_out(width: float, height: float, font: float) -> Chart:
        x = date_axis(min(days), max(days), max(2, int(width / font / 10)))
        chart = Chart(width, height, x, number_axis(y_title, [0, *values], 7), font, gutter=5.2)
        chart.draw("line", [(x.low, 0), (x.high, 0)], "muted", font / 12)
        chart.write((chart.right + font / 2, chart.place(x.high, 0)[1] + font / 3), "baseline")
        chart.draw("dots", [(day.toordinal(), value) for day, value in changes], "accent", font * 0.42)
        return chart

    return Drawing(title, lay_out)
