"""The power card of a module's page, and its chart."""

from typing import Any

from fitting.verdicts import Assessment
from fitting.verdicts.wording.power import CAUSES, power_in_words
from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure, Trace
from pvportal.dashboard.module.history import History
from pvportal.health import power
from pvportal.health.models import Period

# Causes are shown from this loss. A bar is full from the second, so that scatter does not fill it.
_NOTABLE, _FULL_BAR = 0.02, 0.1


def card(assessment: Assessment) -> dict[str, Any] | None:
    known = assessment.power
    if not (known and (sentences := power_in_words(known, assessment.shade))):
        return None
    causes = known.causes if known.loss and known.loss.value >= _NOTABLE else {}
    full = max([_FULL_BAR, *causes.values()])
    bars = [
        {"name": CAUSES[name], "percent": 100 * causes[name], "bar": round(100 * causes[name] / full)}
        for name in sorted(causes, key=lambda name: -causes[name])
        if causes[name] >= 0.002
    ]
    has_history = bool(known.change or (assessment.baseline and assessment.baseline.days > 1))
    return {"sentences": sentences, "causes": bars, "has_history": has_history}


def chart(history: History) -> dict[str, Figure]:
    module, start, end = history.module, history.filters.chosen("start"), history.filters.chosen("end")
    traces: list[Trace] = []
    for period in history.periods:
        period.module = module
        days = [
            each
            for each in power.days_of(period.module)
            if period.end is None and (start or each.day) <= each.day <= (end or each.day)
        ]
        if days:
            traces += _traces(period, days, first=not traces)
    title = "Power at STC (W)" if module.module_type else "Power (% of the first days)"
    return {
        "power": charts.figure(traces, charts.time_title(), title, empty="No sweep was taken in enough sun.")
    }


def _traces(period: Period, days: list[power.PowerDay], first: bool) -> list[Trace]:
    module, kind = period.module, period.module_type
    scale = kind.datasheet.pmp * module.series * module.parallel if kind else 100.0
    ends = days[0].day, days[-1].day
    warranty = power.warranty_line(period, *ends)
    traces = [
        charts.dots(
            "Best sweeps of the day",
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
    return [trace | {"showlegend": first, "legendgroup": trace["name"]} for trace in traces]
