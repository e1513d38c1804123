"""The daily means of a module's three-point readings: as charts, and as a table."""

from datetime import date, timedelta
from typing import Any

from django.http import HttpRequest, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.decorators.gzip import gzip_page

from fitting.threepoint import words
from fitting.threepoint.verdict import FEWEST_READINGS, Finding
from pvportal.dashboard import charts
from pvportal.dashboard.module.filters import SweepFilter
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant
from pvportal.threepoint.models import Outcome
from pvportal.threepoint.pages.card import parameter_rows
from pvportal.web import tables

_NO_DAY = f"No day has {FEWEST_READINGS} usable readings that match the filters."
_EXPORTED = {
    "value": "change (%)",
    "low": "low (%)",
    "high": "high (%)",
    "watts": "power lost (W)",
    "direct": "by the direct fit (%)",
    "networks": "by the networks (%)",
}


def _days(module: Module, filters: SweepFilter) -> list[dict[str, Any]]:
    if not (outcome := Outcome.objects.filter(module=module).first()):
        return []
    first, last = filters.days
    days = {day: finding for day, finding in outcome.days.items() if first <= day <= last}
    if days and (light := filters.chosen("light")):
        # Here, since the web process starts without the fitting code.
        from pvportal.threepoint.work import days_in_light

        days = days_in_light(outcome, light, min(days), max(days))
    return [_day(*each, outcome.facts["panels"]) for each in days.items()]


def _day(day: date, finding: Finding, panels: int) -> dict[str, Any]:
    return {
        "day": day,
        "readings": finding.readings,
        "cause": " or ".join(words.CAUSES[name] for name in finding.causes),
        "rows": {row["key"]: row for row in parameter_rows(finding, panels)},
    }


def _span(days: list[dict[str, Any]]) -> list[str] | None:
    """Return one date range for all four charts, though each may leave days out."""
    if not days:
        return None
    first, last = days[0]["day"], days[-1]["day"]
    margin = (last - first) / 30 + timedelta(days=1)
    return [(first - margin).isoformat(), (last + margin).isoformat()]


def _figure(days: list[dict[str, Any]], name: str) -> charts.Figure:
    known = [
        (day["day"].isoformat(), day["rows"][name]) for day in days if day["rows"][name]["value"] is not None
    ]
    error_bars = charts.rounded((row["high"] - row["value"] for _, row in known), 3)
    means = charts.dots(
        "Daily mean",
        [day for day, _ in known],
        [row["value"] for _, row in known],
        charts.MAIN,
        error_y={"array": error_bars, "color": charts.SOFT, "thickness": 1, "width": 0},
        hovertemplate="%{x|%-d %b %Y}: %{y:+.1f} %<extra></extra>",
    )
    return charts.figure(
        [means],
        charts.time_title(),
        f"{words.NAMES[name]} (%)",
        empty="The main cause hides this change." if days else _NO_DAY,
        showlegend=False,
        xaxis={"range": _span(days)},
        yaxis={"zeroline": True, "rangemode": "tozero"},
    )


@gzip_page
@plant_view()
def figures(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    days = _days(get_object_or_404(plant.modules, id=module_id), SweepFilter(request.GET))
    return JsonResponse({name: _figure(days, name) for name in words.NAMES})


@plant_view()
def table(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    module, filters = get_object_or_404(plant.modules, id=module_id), SweepFilter(request.GET)
    days = _days(module, filters)[::-1]
    headings = ["Day", "Readings", "Likeliest cause"]
    headings += [f"{name}: {figure}" for name in words.NAMES.values() for figure in _EXPORTED.values()]
    rows = (
        [
            day["day"],
            day["readings"],
            day["cause"],
            *(r[key] for r in day["rows"].values() for key in _EXPORTED),
        ]
        for day in days
    )
    if download := tables.export(request, f"{module.name} three points", headings, rows):
        return download
    listed = tables.page_of(request, days)
    context = {"module": module, "filters": filters, "page": listed, "names": words.NAMES.values()}
    return render(request, "threepoint/days.html", context)
