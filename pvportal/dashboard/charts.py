"""The parts of a plotly figure. static/js/charts.js draws it, and resolves colours written `var(--name)`."""

import html
import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.utils import timezone

Figure = dict[str, Any]
Trace = dict[str, Any]

MAIN, SOFT, INK, FAINT, WARNING = (
    f"var(--{name})" for name in ("plot", "plot-soft", "text", "edge", "ageing")
)
HEALTHY = "var(--ok)"


def plain(text: object) -> str:
    """Plotly reads labels as HTML. Never put a user's text in a hover template, only in `text` or `name`."""
    return html.escape(str(text), quote=False)


def local(time: datetime) -> str:
    """Plotly knows no zones, so it gets the time on the plant's clock."""
    return timezone.localtime(time).strftime("%Y-%m-%d %H:%M:%S")


def rounded(values: Iterable[float | None], digits: int = 6) -> list[float | None]:
    return [float(f"{v:.{digits}g}") if v is not None and math.isfinite(v) else None for v in values]


def figure(traces: list[Trace], x_title: str, y_title: str, *, empty: str = "", **layout: Any) -> Figure:
    """`empty` is shown in place of a figure that has no points."""
    drawn = [trace for trace in traces if trace["x"]]
    if not drawn:
        return {"empty": empty or "There is nothing to draw."}
    for axis, title in (("xaxis", x_title), ("yaxis", y_title)):
        layout[axis] = {"title": {"text": title}, **layout.get(axis, {})}
    return {"data": drawn, "layout": layout}


def time_title() -> str:
    return f"Date ({plain(timezone.get_current_timezone_name())})"


def _trace(name: str, x: Iterable[Any], y: Iterable[float | None], **more: Any) -> Trace:
    return {"type": "scatter", "name": plain(name), "x": list(x), "y": rounded(y), **more}


def dots(
    name: str, x: Iterable[Any], y: Iterable[float | None], colour: str, symbol: str = "circle", **more: Any
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": more.pop("size", 6)}
    marker["line"] = {"width": 1.2 if symbol.endswith("-open") else 0}
    return _trace(name, x, y, mode="markers", marker=marker, **more)


def line(
    name: str, x: Iterable[Any], y: Iterable[float | None], colour: str, dash: str = "solid", **more: Any
) -> Trace:
    style = {"color": colour, "dash": dash, "width": more.pop("width", 2)}
    return _trace(name, x, y, **{"mode": "lines", "line": style, **more})
