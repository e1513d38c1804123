"""A module's page, which reads only its verdict, and the feeds of its charts."""

from collections.abc import Callable
from datetime import datetime, timedelta

from django.db.models import Subquery
from django.http import HttpRequest, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.decorators.gzip import gzip_page

from fitting.records import Refusal
from pvportal import evidence
from pvportal.alerts.entries import open_entry
from pvportal.dashboard.answer import indicators_of, power_details
from pvportal.dashboard.charts import Figure
from pvportal.dashboard.module import days, history_charts, physics_charts, power
from pvportal.dashboard.module.history import MOST_SIBLINGS, History, HistoryFilter, newest_fits
from pvportal.dashboard.plant.module_table import Row, with_urgency
from pvportal.dashboard.visit.summary import LOOKS
from pvportal.health.listing import assessment_of
from pvportal.inventory.repair_day import sweeps_on_repair_days
from pvportal.plants.access import View, plant_view
from pvportal.plants.models import Module, Plant
from pvportal.plants.sorting import sort_key
from pvportal.sweeps.models import Fit
from pvportal.visits.models import RESULTS, StringResult
from pvportal.visits.ratings import rating_of
from pvportal.web import tables

_NEIGHBOURS_EACH_SIDE = 6
_LATEST_SWEEPS = 5
_TABS = {
    "power": "Power",
    "change": "Compare",
    "physics": "The physics",
    "log": "Maintenance",
    "sweeps": "Sweeps",
}


def module_in(plant: Plant, module_id: int) -> Module:
    latest = StringResult.objects.filter(module=module_id).order_by("-time")[:1]
    at_last_visit = {
        "visit_rank": Subquery(latest.values("rank")),
        "visited": Subquery(latest.values("time")),
    }
    modules = with_urgency(plant).annotate(**at_last_visit)
    return get_object_or_404(modules.select_related("verdict__detail", "module_type"), id=module_id)


@plant_view()
def page(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    module = module_in(plant, module_id)
    assessment, filters = assessment_of(module), HistoryFilter(request.GET, module)
    if download := _export(request, module, filters):
        return download
    row, events = Row(module), list(module.events.reverse())
    cards = [
        (kind.name, kind.title, f"{kind.name}/card.html", card)
        for kind in evidence.kinds()
        if (card := kind.card(module))
    ]
    has = {"physics": row.verdict.accepted, "change": assessment.baseline, "log": events}
    rank = module.visit_rank  # type: ignore[attr-defined]
    context = {
        "module": module,
        "row": row,
        "assessment": assessment,
        "answer": row.answer,
        "look": None if rank is None else LOOKS[RESULTS[rank]],
        "alert": open_entry(module),
        "filters": filters,
        "tabs": {name: title for name, title in _TABS.items() if has.get(name, True)},
        "neighbours": _neighbours(module, filters.siblings),
        "most_siblings": MOST_SIBLINGS,
        "power_details": power_details(assessment),
        "indicators": indicators_of(assessment),
        "panels": module.series * module.parallel,
        "parameters": {name: title for name, (title, _) in physics_charts.PARAMETERS.items()},
        "events": [(event, event.kind in event.NEW_PERIOD) for event in events],
        "accepted": next((event for event in events if event.kind == event.Kind.ACCEPTED), None),
        "same_day": sweeps_on_repair_days(plant, plant.modules.filter(id=module.id)) if events else [],
        "latest": [(fit, rating_of(fit)) for fit in _latest(module, row.verdict.last_sweep)],
        "cards": cards,
        "busy": module.outdated.values("id")
        .union(module.periods.filter(recipe=None).order_by().values("id"))
        .exists(),
    }
    return render(request, "module/page.html", context)


def _export(request: HttpRequest, module: Module, filters: HistoryFilter) -> HttpResponseBase | None:
    if request.GET.get("table") == "days":
        return tables.export(request, f"{module.name} days", days.HEADINGS, days.rows(module, filters))
    headings = ("Indicator", "Now", "Baseline")
    return tables.export(request, f"{module.name} indicators", headings, assessment_of(module).indicators)


def _latest(module: Module, last: datetime | None) -> list[Fit]:
    """A logger's very latest are those of dusk, so brighter ones of the last days go before them."""
    fits = newest_fits(module).filter(time__isnull=last is None)
    bright = (
        fits.filter(time__gte=last - timedelta(days=3)).exclude(refusal=Refusal.LOW_LIGHT) if last else fits
    )
    return list(bright[:_LATEST_SWEEPS]) or list(fits[:_LATEST_SWEEPS])


def _neighbours(module: Module, chosen: list[Module]) -> list[tuple[str, bool]]:
    """The names on offer for comparison, and whether each is chosen: the nearest on the same combiner."""
    beside = module.plant.modules.filter(inverter=module.inverter, combiner=module.combiner)
    names, ticked = beside.values_list("name", flat=True), {sibling.name for sibling in chosen}
    before = names.filter(sort_key__lt=module.sort_key).order_by("-sort_key")[:_NEIGHBOURS_EACH_SIDE]
    after = names.filter(sort_key__gt=module.sort_key).order_by("sort_key")[:_NEIGHBOURS_EACH_SIDE]
    return [(name, name in ticked) for name in sorted({*before, *after, *ticked}, key=sort_key)]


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
