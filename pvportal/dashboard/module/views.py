"""A module's page, which reads only its verdict, and the feeds of its charts."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Exists
from django.http import HttpRequest, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.decorators.gzip import gzip_page

from fitting.records import Refusal
from fitting.verdicts import Assessment, headline
from fitting.verdicts.power.lost import power_lost
from pvportal import evidence
from pvportal.alerts.entries import open_entry
from pvportal.dashboard.charts import Figure
from pvportal.dashboard.module import history_charts, physics_charts, power
from pvportal.dashboard.module.history import MOST_SIBLINGS, History, HistoryFilter, newest_fits
from pvportal.dashboard.plant.module_table import Row, assessment_of, with_urgency
from pvportal.plants.access import View, plant_view
from pvportal.plants.models import Module, Plant
from pvportal.plants.sorting import sort_key
from pvportal.sweeps.models import Fit
from pvportal.visits.models import StringResult
from pvportal.web import tables

_NEIGHBOURS_EACH_SIDE = 6
_LATEST_SWEEPS = 5
_LOSS_NAMES = {
    "series_resistance": "Series resistance",
    "shunt": "Shunt",
    "current": "Current",
    "voltage": "Voltage",
}


def module_in(plant: Plant, module_id: int) -> Module:
    modules = with_urgency(plant).annotate(visited=Exists(StringResult.objects.filter(module=module_id)))
    return get_object_or_404(modules.select_related("verdict__detail", "module_type"), id=module_id)


@plant_view()
def page(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    module = module_in(plant, module_id)
    assessment, filters = assessment_of(module), HistoryFilter(request.GET, module)
    headings = ("Indicator", "Now", "Baseline")
    if download := tables.export(request, f"{module.name} indicators", headings, assessment.indicators):
        return download
    row, periods = Row(module), list(module.periods.all())
    context = {
        "module": module,
        "row": row,
        "assessment": assessment,
        "headline": re.sub(r" (?=[%Ω])", "\N{NO-BREAK SPACE}", headline(assessment)),
        "next_step": row.next_step,
        "alert": open_entry(module),
        "lost": power_lost(assessment),
        "filters": filters,
        "neighbours": _neighbours(module, filters.siblings),
        "most_siblings": MOST_SIBLINGS,
        "power": power.card(assessment),
        "power_first": not row.rs_is_flagged and row.standing.needs_attention,
        "panels": module.series * module.parallel,
        "losses": _losses(assessment, module.series * module.parallel),
        "parameters": {name: title for name, (title, _) in physics_charts.PARAMETERS.items()},
        "earlier": [(period, headline(period.assessment)) for period in periods[-2::-1]],
        "events": module.events.reverse(),
        "latest": _latest(module, row.verdict.last_sweep),
        "cards": [
            (f"{kind.name}/card.html", card) for kind in evidence.kinds() if (card := kind.card(module))
        ],
        "busy": module.outdated.exists() or any(period.recipe_id is None for period in periods),
    }
    return render(request, "module/page.html", context)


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


def _losses(assessment: Assessment, panels: int) -> list[dict[str, Any]]:
    """Each parameter's watts for the whole string, and the length of its bar in %."""
    if not (loss := assessment.loss):
        return []
    # A bar is full from 2 % of the power, so that the scatter of a healthy module does not fill it.
    full = max(*loss.by_parameter.values(), 2 * loss.watts / loss.percent if loss.percent else 1)
    return [
        {
            "name": _LOSS_NAMES.get(name, name),
            "watts": watts * panels,
            "bar": round(100 * max(watts, 0) / full),
        }
        for name, watts in loss.by_parameter.items()
    ]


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
