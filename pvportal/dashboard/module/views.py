"""A module's page, which reads only its verdict, and the feeds of its charts."""

from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.decorators.gzip import gzip_page
from django.views.decorators.vary import vary_on_headers

from fitting.verdicts.records import SWEEPS
from pvportal.alerts.entries import open_entry
from pvportal.alerts.steps import just_repaired
from pvportal.dashboard.answer import Answer
from pvportal.dashboard.charts import Figure
from pvportal.dashboard.module import days, history_charts, physics_charts, power
from pvportal.dashboard.module.history import History, HistoryFilter
from pvportal.dashboard.module.tabs import tabs_of, with_contents
from pvportal.dashboard.plant.module_table import Row, with_urgency
from pvportal.dashboard.visit.summary import LOOKS
from pvportal.health.listing import assessment_of
from pvportal.inventory.repair_day import sweeps_on_repair_days
from pvportal.plants.access import View, plant_view
from pvportal.plants.models import MaintenanceEvent, Module, Plant
from pvportal.web import tables


def _modules(plant: Plant) -> Any:
    return with_urgency(plant).select_related("verdict__detail", "module_type")


def module_in(plant: Plant, module_id: int) -> Module:
    return get_object_or_404(_modules(plant), id=module_id)


@vary_on_headers("HX-Request")
@plant_view()
def page(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    """`?tab=` names the open tab. To htmx, the answer is that tab alone."""
    module = get_object_or_404(with_contents(_modules(plant)), id=module_id)
    # The page's links repeat its filters, and the tab is none of them.
    request.GET = query = request.GET.copy()  # type: ignore[assignment]
    asked, row, filters = query.pop("tab", [""])[-1], Row(module), HistoryFilter(query, module)
    if download := _export(request, module, filters):
        return download
    tabs = {tab.name: tab for tab in tabs_of(row, filters)}
    tab = tabs.get(asked or ("change" if "sibling" in query else "")) or next(iter(tabs.values()))
    itself = plant.modules.filter(id=module.id)
    context = {
        "module": module,
        "row": row,
        "assessment": row.assessment,
        "answer": row.answer,
        "filters": filters,
        "panels": module.series * module.parallel,
        "same_day": sweeps_on_repair_days(plant, itself) if module.has_events else [],
        **tab.context(),
    }
    if request.htmx:  # type: ignore[attr-defined]
        return render(request, tab.template, context)
    context |= {"tabs": tabs.values(), "open_tab": tab, **_first_screen(row)}
    return render(request, "module/page.html", context)


def _first_screen(row: Row) -> dict[str, Any]:
    module = row.module
    at_visit = module.visit_results.order_by("-time").first()
    acceptances = module.events.filter(kind=MaintenanceEvent.Kind.ACCEPTED)
    accepted = acceptances.last() if module.has_events else None
    differs = at_visit and at_visit.result != row.assessment.result and not module.retired
    # With nothing else to go by, the two can differ only by the limits that were set for visits.
    by_limits = differs and not accepted and row.verdict.sources == [SWEEPS]
    by_limits = by_limits and row.verdict.last_sweep == at_visit.time
    unfitted = module.periods.filter(recipe=None).order_by().values("id")
    repaired = module.has_events and module.id in just_repaired([module.id])
    return {
        "answer": Answer(module, row.assessment, at_visit if by_limits else None, repaired),
        "at_visit": at_visit,
        "look": at_visit and LOOKS[at_visit.result],
        "visit_differs": differs,
        "alert": open_entry(module),
        "accepted": accepted,
        "busy": module.outdated.values("id").union(unfitted).exists(),
    }


def _export(request: HttpRequest, module: Module, filters: HistoryFilter) -> HttpResponseBase | None:
    if request.GET.get("table") == "days":
        return tables.export(request, f"{module.name} days", days.HEADINGS, days.rows(module, filters))
    headings = ("Indicator", "Now", "Baseline")
    return tables.export(request, f"{module.name} indicators", headings, assessment_of(module).indicators)


FEEDS: dict[str, Callable[[History], dict[str, Figure]]] = {
    "history": lambda h: {"rs": history_charts.rs_history(h, h.usable(), h.refused())},
    "power": power.chart,
    "change": lambda h: {"change": history_charts.change_history(h)},
    "conditions": lambda h: physics_charts.against_conditions(h, h.usable("rs")),
    "parameters": physics_charts.other_parameters,
    "curves": lambda h: physics_charts.curves_at_stc(assessment_of(h.module)),
}


def feed(name: str) -> View:
    @gzip_page
    @plant_view()
    def figures(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
        """A bad filter is left out, as on the page, which says so."""
        module = module_in(plant, module_id)
        return JsonResponse(FEEDS[name](History(module, HistoryFilter(request.GET, module))))

    return figures
