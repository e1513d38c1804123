"""A module's daily Rs against its baseline and thresholds."""

from collections.abc import Sequence
from datetime import date

from fitting.verdicts import Baseline
from pvportal.alerts.charts.layout import Chart, date_axis, number_axis
from pvportal.health.models import Day, Verdict
from pvportal.plants.models import Module

_LEVELS = ("watch", "ageing", "severe")


def daily_rs(module: Module, baseline: Baseline) -> list[tuple[date, float]]:
    """The present period's days, at the baseline's light and heat."""
    days = Day.objects.filter(period__module=module, period__end__isnull=True).order_by("day")
    return [
        (day, rs if heat is None else baseline.to_reference(rs, light or baseline.irradiance, heat))
        for day, rs, light, heat in days.values_list("day", "rs", "irradiance", "temperature")
        if rs is not None
    ]


def charts(module: Module, sizes: Sequence[tuple[float, float, float]]) -> list[Chart]:
    """One for each width, height and font size; none until there is a baseline."""
    verdict = Verdict.objects.select_related("detail").filter(module=module).first()
    if verdict is None or (baseline := verdict.assessment.baseline) is None:
        return []
    days = daily_rs(module, baseline)
    return [_chart(days, baseline, verdict.assessment.thresholds_ohm or (), *size) for size in sizes if days]


def _chart(
    days: Sequence[tuple[date, float]],
    baseline: Baseline,
    thresholds: Sequence[float],
    width: float,
    height: float,
    font: float,
) -> Chart:
    values = [rs for _, rs in days]
    levels = [("baseline", "muted", baseline.rs)]
    # Up to the first threshold that lies ahead: a distant one would flatten the history.
    for name, rise in zip(_LEVELS, thresholds, strict=False):
        levels.append((name, name, baseline.rs + rise))
        if baseline.rs + rise > max(values):
            break
    heights = [*values, baseline.rs_low, baseline.rs_high, *(level for _, _, level in levels)]
    title = "Daily Rs (Ω), at equal light and heat" if baseline.conditions_known else "Daily Rs (Ω)"
    x = date_axis(days[0][0], days[-1][0], max(2, int(width / font / 11)))
    drawn = Chart(width, height, x, number_axis(title, heights), font, gutter=5.2)
    drawn.shade((x.low, x.high), (baseline.rs_low, baseline.rs_high), "accent-soft")
    lowest = height
    for name, colour, level in levels:
        drawn.draw("line" if name == "baseline" else "dashes", [(x.low, level), (x.high, level)], colour, 0.9)
        # Names of lines that lie close together are stacked.
        lowest = min(drawn.place(x.high, level)[1] + font / 3, lowest - 1.1 * font)
        drawn.write((drawn.right + font / 2, lowest), name, colour=colour)
    size = font * (0.42 if len(days) < 150 else 0.26)
    drawn.draw("dots", [(day.toordinal(), rs) for day, rs in days], "accent", size)
    return drawn
