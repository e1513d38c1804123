"""A module's daily power at STC against its nameplate and warranty."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from fitting.verdicts.power_records import Estimate
from pvportal.charts.history import repair_days
from pvportal.charts.layout import Chart, Drawing, date_axis, number_axis
from pvportal.health import power
from pvportal.health.models import Period


def power_chart(
    period: Period,
    days: list[power.PowerDay],
    width: float,
    height: float,
    font: float,
    loss: Estimate | None = None,
) -> Chart | None:
    """None with fewer than two days to draw. The interval of `loss` is drawn on the last day."""
    return _chart(period, days, (), width, height, font, loss) if len(days) > 1 else None


def power_drawing(periods: Sequence[Period], fewest_days: int) -> Drawing | None:
    """Of one module's periods. Without a nameplate each has a scale of its own, so only one can be drawn."""
    days = power.days_of(periods[-1].module)
    if len(days) < fewest_days or (len(periods) > 1 and not periods[0].module_type):
        return None
    return Drawing("Power over time", partial(_chart, periods[-1], days, repair_days(periods)))


def _chart(
    period: Period,
    days: list[power.PowerDay],
    repairs: Sequence[date],
    width: float,
    height: float,
    font: float,
    loss: Estimate | None = None,
) -> Chart:
    first, last = days[0].day, days[-1].day
    lines = [("nameplate" if period.module_type else "first days", "muted", [(first, 1.0), (last, 1.0)])]
    if warranty := power.warranty_line(period, first, last):
        lines.append(("warranty", "ageing", warranty))
    dots = [(each.day.toordinal(), 100 * each.performance) for each in days]
    heights = [95, *(height for _, height in dots), *(100 * share for *_, line in lines for _, share in line)]
    ends = (loss.low, loss.value if loss.high is None else loss.high) if loss else ()
    bar = [100 * (1 - end) for end in ends if end is not None]
    x = date_axis(first, last, max(2, int(width / font / 10)))
    chart = Chart(width, height, x, number_axis("Daily power at STC (%)", heights + bar, 7), font, gutter=6)
    highest = -font
    for name, colour, line in lines:
        chart.draw("dashes", [(day.toordinal(), 100 * share) for day, share in line], colour, font / 12)
        highest = max(chart.place(x.high, 100 * line[-1][1])[1] + font / 3, highest + 1.1 * font)
        chart.write((chart.right + font / 2, highest), name, colour=colour)
    chart.mark_repairs(repairs)
    if bar:
        chart.draw("line", [(last.toordinal(), end) for end in bar], "accent", font / 8)
    chart.draw("dots", dots, "accent", font * (0.42 if len(days) < 150 else 0.28))
    return chart
