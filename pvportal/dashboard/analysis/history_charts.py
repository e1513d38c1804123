"""A module's Rs and ΔRs over time."""

from collections.abc import Iterator, Sequence
from datetime import date
from statistics import fmean
from textwrap import shorten, wrap
from typing import Any

from django.urls import reverse
from django.utils import timezone

from pvportal.dashboard.analysis import charts
from pvportal.dashboard.analysis.charts import Figure, Trace
from pvportal.dashboard.analysis.history import History, Level, Point, Sample, levels_of
from pvportal.dashboard.templatetags.figures import STATE_NAMES, number, signed
from pvportal.health.models import Period

_STATES = ("watch", "ageing", "severe")
_SIBLING_SYMBOLS = ("square", "diamond", "triangle-up", "triangle-down", "x", "star")
NO_SWEEPS = "No sweep matches these filters."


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
    if fit.irradiance is not None:
        lines.append(f"{number(fit.irradiance)} W/m², {number(fit.temperature)} °C")
    if not fit.counts:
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
    return (
        f"{shown:,} of {total:,} sweeps are drawn, the outliers among them. Narrow the filters to see more."
    )


def _noon(day: date) -> str:
    return f"{day} 12:00:00"


def rs_history(history: History, counted: Sample, refused: Sample) -> Figure:
    as_fitted = history.filters.chosen("as_fitted")
    values = [point.rs if as_fitted else point.adjusted for point in counted.points]
    traces = [
        *_refused(history, refused),
        sweep_dots(history, "Sweeps", counted.points, along(counted.points), values),
    ]
    marks = _Marks()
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
    moved = not as_fitted and any(p.assessment.baseline for p in history.periods)
    title = "Rs at the baseline's conditions (Ω)" if moved else "Rs as fitted (Ω)"
    empty = NO_SWEEPS if history.filters.narrowed else "The sweeps are still being fitted."
    figure = charts.figure(_named_once(traces), x_title(history), title, empty=empty, **marks.layout)
    return figure | {"note": thinning_note(counted, refused)}


def _refused(history: History, refused: Sample) -> Iterator[Trace]:
    fitted = [point for point in refused.points if point.fit.rs is not None]
    failed = [point for point in refused.points if point.fit.rs is None]
    values, foot = [point.rs for point in fitted], [0.03] * len(failed)
    yield sweep_dots(
        history,
        "Refused, as fitted",
        fitted,
        along(fitted),
        values,
        colour=charts.FAINT,
        symbol="x-thin-open",
    )
    ticks = sweep_dots(
        history, "Refused, no Rs", failed, along(failed), foot, colour=charts.WARNING, symbol="line-ns-open"
    )
    yield ticks | {"yaxis": "y2", "hovertemplate": "%{text}<extra></extra>"}


def _span(levels: Sequence[Level]) -> tuple[str, str]:
    return f"{levels[0].day} 00:00:00", f"{levels[-1].day} 23:59:59"


def _baseline_band(period: Period, levels: Sequence[Level]) -> Iterator[Trace]:
    if baseline := period.assessment.baseline:
        start, end = _span(levels)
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
    levels = [level for level in levels if level.day >= (trend.jump_day or baseline.start)]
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


class _Marks:
    """Thresholds and maintenance, drawn over a history."""

    def __init__(self) -> None:
        self.layout: dict[str, Any] = {"shapes": [], "annotations": []}

    def thresholds(self, levels: Sequence[Level], limits: list[float], top: float) -> None:
        """Only up to the first that lies above the data: a far one would flatten everything else."""
        start, end = _span(levels)
        for state, limit in zip(_STATES, limits, strict=False):
            colour = f"var(--{state})"
            line = {"color": colour, "width": 1, "dash": "dot"}
            self.layout["shapes"].append(
                {"type": "line", "x0": start, "x1": end, "y0": limit, "y1": limit, "line": line}
            )
            if all(label["text"] != STATE_NAMES[state] for label in self.layout["annotations"]):
                place = {"x": start, "y": limit, "xanchor": "left", "yanchor": "bottom"}
                self.layout["annotations"].append(
                    {"text": STATE_NAMES[state], "font": {"color": colour}, "showarrow": False, **place}
                )
            if limit > top:
                break

    def events(self, history: History) -> list[Trace]:
        start, end = history.filters.chosen("start") or date.min, history.filters.chosen("end") or date.max
        events = [e for e in history.module.events.all() if start <= timezone.localdate(e.time) <= end]
        if not events:
            return []
        moments = [charts.local(event.time) for event in events]
        line = {"color": charts.FAINT, "width": 1}
        self.layout["shapes"] += [
            {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": line}
            for x in moments
        ]
        notes = [[str(e), *wrap(shorten(e.note, 180, placeholder="…"), 45)] for e in events]
        flags = {"yaxis": "y2", "hovertemplate": "%{text}<extra></extra>", "size": 11}
        text = ["<br>".join(map(charts.plain, note)) for note in notes]
        return [
            charts.dots(
                "Maintenance", moments, [0.97] * len(events), charts.INK, "triangle-down", text=text, **flags
            )
        ]


def change_history(history: History) -> Figure:
    """Each module against its own baseline, so that unlike modules can be compared."""
    siblings, marks, traces = history.filters.siblings, _Marks(), []
    theirs = list(Period.objects.filter(module__in=siblings))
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
        traces += _verdict_now(latest, days)
    empty = NO_SWEEPS if history.filters.narrowed else "There is no baseline to compare with yet."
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
            "Verdict, 95 %",
            [_noon(levels[-1].day)],
            [delta],
            charts.INK,
            "diamond",
            size=9,
            error_y={"array": [high - delta], "arrayminus": [delta - low], "color": charts.INK},
            hovertemplate=f"<b>%{{y:+.1f}} %</b> ({signed(low, 1)} to {signed(high, 1)})<extra></extra>",
        )
