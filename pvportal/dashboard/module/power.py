"""The chart of a module's power over time."""

from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure, Trace
from pvportal.dashboard.module.history import History
from pvportal.health import power


def chart(history: History) -> dict[str, Figure]:
    days = history.power_days
    title = "Power at STC (W)" if history.module.module_type else "Power (% of expected)"
    traces = _traces(history, days) if days and history.periods else []
    empty = "" if traces else history.why_empty or "No sweep could be rated."
    return {"power": charts.figure(traces, charts.time_title(), title, empty=empty)}


def _traces(history: History, days: list[power.PowerDay]) -> list[Trace]:
    module, period = history.module, history.periods[-1]
    period.module, kind = module, module.module_type
    panels = module.series * module.parallel
    scale = history.verdict.assessment.power.rated * panels if kind else 100.0  # type: ignore[union-attr]
    ends = days[0].day, days[-1].day
    warranty = power.warranty_line(period, *ends)
    return [
        charts.dots(
            "Chosen sweeps of the day" if history.filters.chosen("light") else "Best sweeps of the day",
            [each.day.isoformat() for each in days],
            [scale * each.performance for each in days],
            charts.MAIN,
            text=[f"{100 * each.performance:.1f} %" for each in days],
            hovertemplate="<b>%{y:,.1f}</b> (%{text})<br>%{x|%d %b %Y}<extra></extra>",
        ),
        charts.line("Nameplate", [day.isoformat() for day in ends if kind], [scale] * 2, charts.HEALTHY),
        charts.line(
            "Warranty",
            [day.isoformat() for day, _ in warranty],
            [scale * share for _, share in warranty],
            charts.WARNING,
            "dash",
        ),
    ]
