"""A module's Rs and ΔRs over time."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from statistics import fmean, median
from textwrap import shorten, wrap
from typing import Any

from django.urls import reverse
from django.utils import timezone

from fitting.verdicts import Baseline
from fitting.verdicts.resistance.daily import DULL, EARLY, REPEATED, UNLIKE, RsDay
from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure, Trace
from pvportal.dashboard.module.history import History, Point, Sample, judged_days, levels_of
from pvportal.dashboard.module.history_marks import Marks, now_marker, span
from pvportal.dashboard.templatetags.figures import number, signed
from pvportal.health.models import Period
from pvportal.health.rs_days import periods_of

_SIBLING_SYMBOLS = ("square", "diamond", "triangle-up", "triangle-down", "x", "star")
# Points that do not count are drawn up to this many times the highest that does.
_REFUSED_REACH, _LEFT_OUT_REACH = 4, 2
_LEFT_OUT_SYMBOLS = {
    DULL: "circle-open",
    EARLY: "square-open",
    UNLIKE: "diamond-open",
    REPEATED: "cross-open",
}


def sweep_dots(
    history: History, name: str, points: Sequence[Point], x: list[Any], y: list[Any], **style: Any
) -> Trace:
    """Points that open their sweep when clicked."""
    return charts.dots(
        name,
        x,
        y,
        **{"colour": charts.SOFT, **style},
        text=[_about(point) for point in points],
        hovertemplate="<b>%{y:.4~g}</b><br>%{text}<extra></extra>",
        customdata=[point.fit.sweep_id for point in points],
        meta={"link": reverse("sweep", args=[history.module.plant_id, 0]).removesuffix("0/")},
    )


def _about(point: Point) -> str:
    fit = point.fit
    lines = [f"{timezone.localtime(fit.time):%d %b %Y, %H:%M}"] if fit.time else []
    if fit.usable and fit.irradiance is not None:
        lines.append(f"{number(fit.irradiance)} W/m², {number(fit.temperature)} °C")
    if point.left_out:
        lines.append(f"Left out: {point.left_out}. Its Rs is {number(point.rs, 3)} Ω.")
    if not fit.usable:
        lights = {"sensor": fit.measured_irradiance, "curve": fit.irradiance}
        lines += [f"{number(light)} W/m², by the {by}" for by, light in lights.items() if light is not None]
        lines += wrap(shorten("Excluded by hand." if fit.excluded else fit.reason, 130, placeholder="…"), 45)
    return "<br>".join(map(charts.plain, lines))


def along(points: Sequence[Point]) -> list[Any]:
    return [charts.local(p.fit.time) if p.fit.time else p.fit.sweep_id for p in points]


def x_title(history: History) -> str:
    return charts.time_title() if history.dated else "Number of the sweep (they have no time)"


def thinning_note(*samples: Sample) -> str:
    shown, total = sum(len(sample.points) for sample in samples), sum(sample.total for sample in samples)
    if shown == total:
        return ""
    return f"{shown:,} of {total:,} sweeps are drawn, with all that stand out. Choose fewer days to see more."


def _noon(day: date) -> str:
    return f"{day} 12:00:00"


def _counted(levels: Iterable[RsDay]) -> list[RsDay]:
    return [level for level in levels if not level.left_out]


def rs_history(history: History, usable: Sample, refused: Sample) -> Figure:
    as_fitted = history.filters.chosen("as_fitted")
    counted = [point for point in usable.points if not point.left_out]
    values = [point.rs if as_fitted else point.adjusted for point in counted]
    traces = [
        *_not_counted(history, usable, refused, values),
        sweep_dots(history, "Sweeps", counted, along(counted), values),
    ]
    marks = Marks()
    for period in reversed(history.periods):
        if levels := _counted(history.levels[period.id]):
            means = [level.fitted if as_fitted else level.adjusted for level in levels]
            days, whole = [_noon(level.day) for level in levels], span(history.levels[period.id])
            traces.append(charts.line("Daily mean", days, means, charts.MAIN, width=1.5, hoverinfo="skip"))
            if baseline := period.assessment.baseline:
                traces.append(_baseline_band(baseline, whole))
                limits = [baseline.rs + rise for rise in period.assessment.thresholds_ohm or ()]
                marks.thresholds(whole, limits, max(means))
                # It often lies on the last sweep, which must still open.
                behind = {"hovertemplate": "", "hoverinfo": "skip", "zorder": -1}
                now = [] if as_fitted else _verdict_now(history, period, 1, baseline.rs, "")
                traces += [each | behind for each in now]
            traces += _trend(period, levels)
    if history.dated and (usable.points or refused.points):
        traces += marks.events(history)
    moved = any(p.assessment.baseline for p in history.periods)
    title = "Rs, corrected for weather (Ω)" if moved and not as_fitted else "Rs as fitted (Ω)"
    empty = "" if usable.points else history.why_empty or "The sweeps are still being fitted."
    figure = charts.figure(_named_once(traces), x_title(history), title, empty=empty, **marks.layout)
    return figure | {"note": thinning_note(usable, refused)}


def _not_counted(
    history: History, usable: Sample, refused: Sample, counted: Sequence[float]
) -> Iterator[Trace]:
    """A fit at dusk can give thousands of ohms, which would flatten the rest: those go along the top edge."""
    fitted = [point for point in refused.points if point.fit.rs is not None]
    left_out = [point for point in usable.points if point.left_out]
    usual = max(counted) if counted else median([point.rs for point in left_out or fitted] or [0])

    def on_edge(name: str, points: list[Point], height: float, symbol: str) -> Trace:
        heights = [height] * len(points)
        edge = sweep_dots(history, name, points, along(points), heights, colour=charts.FAINT, symbol=symbol)
        return edge | {"yaxis": "y2", "hovertemplate": "%{text}<extra></extra>"}

    kinds = [("Unusable", fitted, "x-thin-open")]
    for why, symbol in _LEFT_OUT_SYMBOLS.items():
        kinds.append((f"Left out: {why}", [point for point in left_out if point.left_out == why], symbol))
    for name, points, symbol in kinds:
        ceiling = abs(usual) * (_REFUSED_REACH if points is fitted else _LEFT_OUT_REACH)
        near = [point for point in points if point.rs <= ceiling]
        values = [point.rs for point in near]
        yield sweep_dots(history, name, near, along(near), values, colour=charts.FAINT, symbol=symbol)
        yield on_edge(f"{name}, far above", [p for p in points if p.rs > ceiling], 0.97, "triangle-up-open")
    yield on_edge("Unusable, no Rs", [p for p in refused.points if p.fit.rs is None], 0.03, "line-ns-open")


def _baseline_band(baseline: Baseline, days: tuple[str, str]) -> Trace:
    (start, end), low, high = days, baseline.rs_low, baseline.rs_high
    band: dict[str, Any] = {"fill": "toself", "fillcolor": "var(--plot-band)", "zorder": -1}
    corners = [start, end, end, start], [low, low, high, high]
    return charts.line("Baseline, 95 %", *corners, charts.HEALTHY, width=0, hoverinfo="skip", **band)


def _trend(period: Period, levels: Sequence[RsDay]) -> Iterator[Trace]:
    trend, baseline = period.assessment.trend, period.assessment.baseline
    if not (trend and baseline and trend.ohm_per_year is not None):
        return
    levels = [level for level in levels if level.day >= (trend.rate_from or baseline.start)]
    if len(levels) > 1:
        middle, mean = fmean(x.day.toordinal() for x in levels), fmean(x.adjusted for x in levels)
        ends = levels[0].day, levels[-1].day
        heights = [mean + trend.ohm_per_year * (day.toordinal() - middle) / 365.25 for day in ends]
        yield charts.line("Trend", map(_noon, ends), heights, charts.INK, "dash", width=1.5, hoverinfo="skip")


def _named_once(traces: list[Trace]) -> list[Trace]:
    """Each period has traces of its own, but they share an entry in the legend."""
    seen = set()
    for trace in traces:
        trace.setdefault("showlegend", trace["name"] not in seen)
        trace["legendgroup"] = trace["name"]
        seen.add(trace["name"])
    return traces


def change_history(history: History) -> Figure:
    """Each module against its own baseline, so that unlike modules can be compared."""
    siblings, marks, traces = history.filters.siblings, Marks(), []
    theirs = periods_of([sibling.id for sibling in siblings])
    judged = judged_days(theirs)
    levels = {each.id: levels_of(each, judged[each.id], history.filters) for each in theirs}
    missing = []
    for place, sibling in enumerate(siblings):
        own = [period for period in theirs if period.module_id == sibling.id]
        style = {"colour": f"var(--series-{place})", "symbol": _SIBLING_SYMBOLS[place]}
        traces += (drawn := [t for p in own for t in _changes(sibling.name, p, levels[p.id], **style)])
        missing += [] if drawn else [sibling.name]
    for period in history.periods:
        traces += _changes(history.module.name, period, history.levels[period.id], charts.MAIN, "circle")
    latest = history.periods[-1] if history.periods else None
    if (
        latest
        and (days := _counted(history.levels[latest.id]))
        and (base := latest.assessment.baseline)
        and base.rs > 0
    ):
        limits = [100 * rise / base.rs for rise in latest.assessment.thresholds_ohm or ()]
        marks.thresholds(span(days), limits, 100 * (max(day.adjusted for day in days) / base.rs - 1))
        traces += _verdict_now(history, latest, 100 / base.rs, 0, "%{y:+.1f} %")
    empty = "" if traces else history.why_empty or "There is no baseline to compare with yet."
    marks.layout["yaxis"] = {"zeroline": True}
    title = "ΔRs (% of the baseline)"
    figure = charts.figure(_named_once(traces), charts.time_title(), title, empty=empty, **marks.layout)
    return figure | {"note": f"Nothing to draw for {', '.join(missing)}." if missing else ""}


def _changes(name: str, period: Period, levels: Sequence[RsDay], colour: str, symbol: str) -> Iterator[Trace]:
    if (levels := _counted(levels)) and (baseline := period.assessment.baseline) and baseline.rs > 0:
        rises = [level.adjusted - baseline.rs for level in levels]
        yield charts.line(
            name,
            [_noon(level.day) for level in levels],
            [100 * rise / baseline.rs for rise in rises],
            colour,
            width=1.5,
            mode="lines+markers",
            marker={"symbol": symbol, "size": 5, "maxdisplayed": 150},
            text=[f"{signed(rise, 3)} Ω" for rise in rises],
            hovertemplate="<b>%{y:+.1f} %</b> (%{text})<br>%{x|%d %b %Y}<extra>%{fullData.name}</extra>",
        )


def _verdict_now(history: History, period: Period, scale: float, zero: float, shown: str) -> list[Trace]:
    """Draw the verdict's own ΔRs, if it is this period's and its last day is in view."""
    now, days = period.assessment, {level.day for level in history.levels[period.id]}
    if not (now.last_day and now.last_day in days and period is history.periods[-1]):
        return []
    if now.delta_rs is None or now.delta_rs != history.verdict.delta_rs:
        return []
    rises = now.delta_rs, now.delta_rs_low, now.delta_rs_high
    value, low, high = (zero + scale * (ohm or 0) for ohm in rises)
    return [now_marker(_noon(now.last_day), shown, value, low, high)]
