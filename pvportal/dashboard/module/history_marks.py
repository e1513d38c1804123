"""Thresholds and maintenance, drawn over a history."""

from collections.abc import Sequence
from textwrap import shorten, wrap
from typing import Any

from django.utils import timezone

from fitting.verdicts.resistance.daily import RsDay
from pvportal.dashboard import charts
from pvportal.dashboard.charts import Trace
from pvportal.dashboard.module.history import History
from pvportal.dashboard.templatetags.figures import STATE_NAMES

_STATES = ("watch", "ageing", "severe")


def span(levels: Sequence[RsDay]) -> tuple[str, str]:
    return f"{levels[0].day} 00:00:00", f"{levels[-1].day} 23:59:59"


def now_marker(
    time: str, shown: str, value: float, low: float, high: float, name: str = "Now, 95 %"
) -> Trace:
    """Mark the verdict's value with its interval. `shown` is the template for the value."""
    interval = {"array": [high - value], "arrayminus": [value - low], "color": charts.INK}
    hover = f"<b>{shown}</b> ({low:.3g} to {high:.3g})<extra></extra>"
    return charts.dots(
        name, [time], [value], charts.INK, "diamond", size=9, error_y=interval, hovertemplate=hover
    )


class Marks:
    def __init__(self) -> None:
        # An unseen axis from 0 to 1, for what has a time but no place on the other.
        edges = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
        self.layout: dict[str, Any] = {"shapes": [], "annotations": [], "yaxis2": edges}

    def thresholds(self, days: tuple[str, str], limits: Sequence[float], top: float) -> None:
        """Only up to the first that lies above the data: a far one would flatten everything else."""
        start, end = days
        for state, limit in zip(_STATES, limits, strict=False):
            colour = f"var(--{state})"
            line = {"color": colour, "width": 1, "dash": "dot"}
            name, ends = f"{STATE_NAMES[state]} limit", {"x0": start, "x1": end, "y0": limit, "y1": limit}
            self.layout["shapes"].append({"type": "line", "name": name, "line": line, **ends})
            if all(label["text"] != name for label in self.layout["annotations"]):
                place = {"x": start, "y": limit, "xanchor": "left", "yanchor": "bottom"}
                # Staggered, so that they stay legible where the lines lie close.
                place["xshift"] = 84 * _STATES.index(state)
                place["bgcolor"] = "var(--surface)"
                self.layout["annotations"].append(
                    {"text": name, "font": {"color": colour}, "showarrow": False, **place}
                )
            if limit > top:
                break

    def events(self, history: History) -> list[Trace]:
        start, end = history.filters.days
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
