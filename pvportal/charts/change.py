"""Changes over time, as dots round a baseline at zero."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from pvportal.charts.layout import Chart, Drawing, date_axis, number_axis

_LASTING_DAYS = 31


def lasting_range(values: Sequence[float]) -> tuple[float, float]:
    """Return a range with room for every level that lasts for weeks, but not for a few wild days."""
    if len(values) < _LASTING_DAYS:
        return min(values), max(values)
    levels = np.median(np.lib.stride_tricks.sliding_window_view(values, _LASTING_DAYS), axis=1)
    # The latest days may be a fault that has only begun.
    low, high = levels.min(), max(levels.max(), values[-1])
    room = (high - low) / 4
    return float(max(min(values), low - room)), float(min(max(values), high + room))


def change_drawing(
    title: str, y_title: str, changes: Sequence[tuple[date, float]], smoothed: bool = False
) -> Drawing | None:
    """Return None if there are no changes to draw. Wild days of `smoothed` ones are drawn on the edge."""
    if not changes:
        return None
    days, values = zip(*changes, strict=True)

    def lay_out(width: float, height: float, font: float) -> Chart:
        x = date_axis(min(days), max(days), max(2, int(width / font / 10)))
        y = number_axis(y_title, [0, *(lasting_range(values) if smoothed else values)], 7)
        dots = [(day.toordinal(), value) for day, value in changes]
        outside = [
            (day, min(max(value, y.low), y.high)) for day, value in dots if not y.low <= value <= y.high
        ]
        x = replace(x, title="Grey days lie outside the chart") if outside else x
        chart = Chart(width, height, x, y, font, gutter=5.2)
        chart.draw("line", [(x.low, 0), (x.high, 0)], "muted", font / 12)
        chart.write((chart.right + font / 2, chart.place(x.high, 0)[1] + font / 3), "baseline")
        chart.draw("dots", [dot for dot in dots if y.low <= dot[1] <= y.high], "accent", font * 0.42)
        chart.draw("dots", outside, "edge", font * 0.42)
        return chart

    return Drawing(title, lay_out)
