"""A module's Rs and ΔRs over time."""

from collections.abc import Iterator, Sequence
from datetime import date
from statistics import fmean, median
from textwrap import shorten, wrap
from typing import Any

from django.urls import reverse
from django.utils import timezone

from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure, Trace
from pvportal.dashboard.module.history import History, Level, Point, Sample, levels_of
from pvportal.dashboard.module.history_marks import Marks, span
from pvportal.dashboard.templatetags.figures import number, signed
from pvportal.health.models import Period

_SIBLING_SYMBOLS = ("square", "diamond", "triangle-up", "triangle-down", "x", "star")
_REFUSED_REACH = 4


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


def rs_history(history: History, counted: Sample, refused: Sample) -> Figure:
    as_fitted = history.filters.chosen("as_fitted")
    values = [point.rs if as_fitted else point.adjusted for point in counted.points]
    traces = [
        *_refused(history, refused, values),
        sweep_dots(history, "Sweeps", counted.points, along(counted.points), values),
    ]
    marks = Marks()
    for period in reversed(history.periods):
        if levels := history.levels[period.id]:
            means = [level.fitted if as_fitted else level.adjusted for level in levels]
            days = [_noon(level.day) for level in levels]
            traces.append(charts.line("Daily mean", days, means, charts.MAIN, width=1.5, hoverinfo="skip"))
            if baseline := period.assessment.baseline:
                traces += _baseline_band(period, levels)
                limits = [baseline.rs + rise for rise in period.assessment.thresholds_ohm or ()]
                marks.thresholds(levels, limits, max(means))
            traces += _trend(period, levels)
    if history.dated and (counted.points or refused.points):
        traces += marks.events(history)
    # An unseen axis from 0 to 1, for what has a time but no Rs.
    marks.layout["yaxis2"] = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    moved = any(p.assessment.baseline and p.assessment.baseline.conditions_known for p in history.periods)
    title = "Rs, corrected for weather (Ω)" if moved and not as_fitted else "Rs as fitted (Ω)"
    empty = "" if counted.points else history.why_empty or "The sweeps are still being fitted."
    figure = charts.figure(_named_once(traces), x_title(history), title, empty=empty, **marks.layout)
    return figure | {"note": thinning_note(counted, refused)}


def _refused(history: History, refused: Sample, counted: Sequence[float]) -> Iterator[Trace]:
    """A fit at dusk can give thousands of ohms, which would flatten the rest: those go along the top edge."""
    fitted = [point for point in refused.points if point.fit.rs is not None]
    usual = max(counted) if counted else median([point.rs for point in fitted] or [0])
    ceiling = _REFUSED_REACH * abs(usual)
    near = [point for point in fitted if point.rs <= ceiling]
    style: dict[str, Any] = {"colour": charts.FAINT, "symbol": "x-thin-open"}
    yield sweep_dots(history, "Unusable", near, along(near), [point.rs for point in near], **style)
    for name, points, height, symbol in (
        ("Unusable, far above", [point for point in fitted if point.rs > ceiling], 0.99, "triangle-up-open"),
        (
            "Unusable, no Rs",
            [point for point in refused.points if point.fit.rs is None],
            0.03,
            "line-ns-open",
        ),
    ):
        edge = sweep_dots(
            history, name, points, along(points), [height] * len(points), **style | {"symbol": symbol}
        )
        yield edge | {"yaxis": "y2", "hovertemplate": "%{text}<extra></extra>"}


def _baseline_band(period: Period, levels: Sequence[Level]) -> Iterator[Trace]:
    if baseline := period.assessment.baseline:
        start, end = span(levels)
        low, high = baseline.rs_low, baseline.rs_high
        band: dict[str, Any] = {
            "fill": "toself",
            "fillcolor": "var(--plot-band)",
            "hoverinfo": "skip",
            "zorder": -1,
        }
        corners = [start, end, end, start], [low, low, high, high]
        yield charts.line("Baseline, 95 %", *corners, charts.HEALTHY, width=0, **band)


def _trend(period: Period, levels: Sequence[Level]) -> Iterator[Trace]:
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
    theirs = list(Period.objects.filter(module__in=siblings).select_related("module__plant"))
    levels = levels_of(theirs, history.filters)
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
        and (days := history.levels[latest.id])
        and (base := latest.assessment.baseline)
        and base.rs > 0
    ):
        limits = [100 * rise / base.rs for rise in latest.assessment.thresholds_ohm or ()]
        marks.thresholds(days, limits, 100 * (max(day.adjusted for day in days) / base.rs - 1))
        if latest.assessment.delta_rs == history.verdict.delta_rs:
            traces += _verdict_now(latest, days)
    empty = "" if traces else history.why_empty or "There is no baseline to compare with yet."
    marks.layout["yaxis"] = {"zeroline": True}
    title = "ΔRs (% of the baseline)"
    figure = charts.figure(_named_once(traces), charts.time_title(), title, empty=empty, **marks.layout)
    return figure | {"note": f"Nothing to draw for {', '.join(missing)}." if missing else ""}


def _changes(name: str, period: Period, levels: Sequence[Level], colour: str, symbol: str) -> Iterator[Trace]:
    if levels and (baseline := period.assessment.baseline) and baseline.rs > 0:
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


def _verdict_now(period: Period, levels: Sequence[Level]) -> Iterator[Trace]:
    now = period.assessment
    if now.baseline and now.last_day == levels[-1].day and now.delta_rs is not None:
        delta, low, high = (
            100 * (ohm or 0) / now.baseline.rs for ohm in (now.delta_rs, now.delta_rs_low, now.delta_rs_high)
        )
        yield charts.dots(
            "Now, 95 %",
            [_noon(levels[-1].day)],
            [delta],
            charts.INK,
            "diamond",
            size=9,
            error_y={"array": [high - delta], "arrayminus": [delta - low], "color": charts.INK},
            hovertemplate=f"<b>%{{y:+.1f}} %</b> ({signed(low, 1)} to {signed(high, 1)})<extra></extra>",
        )
