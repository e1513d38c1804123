"""The list of visits, the crew's list, one string's visits, and the limits."""

from itertools import groupby

from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django_htmx.http import HttpResponseClientRefresh

from fitting.verdicts.records import Result
from fitting.verdicts.visit.words import UNCHECKED
from pvportal.alerts import steps
from pvportal.dashboard.configuration import editing
from pvportal.dashboard.standings import LEAST_ATTENTION
from pvportal.dashboard.visit import columns, figures, overlays
from pvportal.dashboard.visit.forms import LimitsForm
from pvportal.dashboard.visit.page import visit_or_404
from pvportal.dashboard.visit.summary import LOOKS, Look, Summary, counts_of, marked
from pvportal.health.listing import assessment_of, ranked, with_attention, with_faults
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant, Role
from pvportal.plants.sorting import sort_key
from pvportal.sweeps.models import Fit
from pvportal.visits import listing, requests
from pvportal.visits.models import RESULTS, StringResult, VisitSettings
from pvportal.web import tables

_MOST_VISITS_DRAWN = 8


@plant_view()
def visit_list(request: HttpRequest, plant: Plant) -> HttpResponse:
    listed = tables.page_of(request, listing.visits_of(plant))
    context = {
        "page": listed,
        "visits": [(visit, counts_of(visit)) for visit in listed],
        "reports": plant.issued_reports.select_related("visit").defer("pdf", "xlsx"),
        "busy": listing.is_busy(plant),
        "undated": Fit.objects.filter(module__plant=plant, time=None).exists(),
    }
    return render(request, "visit/list.html", context)


@plant_view()
def latest(request: HttpRequest, plant: Plant) -> HttpResponse:
    """Waits for work in hand, which may bring a later visit."""
    if listing.is_busy(plant):
        return render(request, "visit/waiting.html", {"busy": True})
    return redirect(listing.visit_on(plant, None) or f"{plant.get_absolute_url()}visits/")


@plant_view()
def progress(request: HttpRequest, plant: Plant) -> HttpResponse:
    """A page that is out of date asks here until it can be loaded again."""
    return HttpResponse(status=204) if listing.is_busy(plant) else HttpResponseClientRefresh()


@plant_view()
def on_site(request: HttpRequest, plant: Plant, visit_id: int) -> HttpResponse:
    visit = visit_or_404(plant, visit_id)
    summary, ranks = Summary(visit), [RESULTS.index(each) for each in (Result.REPEAT, Result.UNSURE)]
    again = visit.results.filter(rank__in=ranks).select_related("module")
    tasks: list[tuple[Module, StringResult | None, Look | None]] = [
        *((row.module, row, LOOKS[row.result]) for row in again),
        *((module, None, None) for module in (*summary.missed, *summary.repaired)),
    ]
    placed = [(" / ".join(filter(None, (task[0].inverter, task[0].combiner))), task) for task in tasks]
    placed.sort(key=lambda each: (sort_key(each[0]), each[0], each[1][0].sort_key))
    faulty = listing.worst_first(visit).filter(Q(rank=RESULTS.index(Result.FAIL)) | Q(hazard=True))
    repaired = {module.id for module in summary.repaired}
    next_steps = _next_steps(plant.modules.filter(id__in=faulty.values("module")))
    places = {module_id: place for place, module_id in enumerate(next_steps)}
    # A hazard stands until a sweep shows that its repair worked.
    to_inspect = [row for row in faulty if row.hazard or row.module_id not in repaired]
    to_inspect.sort(key=lambda row: places.get(row.module_id, len(places)))
    context = {
        "visit": visit,
        "summary": summary,
        "busy": listing.is_busy(plant),
        "places": [
            (place, [(*task, next_steps.get(task[0].id)) for _, task in own])
            for place, own in groupby(placed, lambda each: each[0])
        ],
        "gaps": listing.gaps_in_numbering(visit),
        "hazards": [(*marked(row), next_steps.get(row.module_id)) for row in to_inspect if row.hazard],
        "failed": [(*marked(row), next_steps.get(row.module_id)) for row in to_inspect if not row.hazard],
    }
    return render(request, "visit/on_site.html", context)


def _next_steps(modules: QuerySet[Module]) -> dict[int, str]:
    """Return today's next step for those that still have a fault, by id and in the work list's order."""
    faulty = list(ranked(with_faults(with_attention(modules))).filter(urgency__gte=LEAST_ATTENTION))
    repaired = steps.just_repaired(modules.values_list("id", flat=True))
    return {each.id: steps.next_step(each, assessment_of(each), each.id in repaired) for each in faulty}


@plant_view()
def string(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponse:
    module = get_object_or_404(plant.modules, id=module_id)
    rows = list(module.visit_results.select_related("visit").order_by("-time"))
    shown, drawn = columns.shown(rows), rows[:_MOST_VISITS_DRAWN]
    context = {
        "module": module,
        "columns": shown,
        "rows": [(*marked(row), [column.text(row) for column in shown]) for row in rows],
        "unchecked": [UNCHECKED[name] for row in rows[:1] for name in row.unchecked],
        "figures": figures.curves(plant.id, [(row, row.visit.dates, True) for row in drawn]),
        "key": columns.KEY,
        "equal_conditions": overlays.EQUAL_CONDITIONS,
    }
    return render(request, "visit/string.html", context)


@plant_view(to_change=Role.MANAGER)
def limits(request: HttpRequest, plant: Plant) -> HttpResponse:
    form = LimitsForm(editing.posted(request), instance=VisitSettings.of(plant))
    if form.is_valid():
        with transaction.atomic():
            editing.save(request, plant, form, None)
            requests.request(plant.id)
        return redirect(request.path)
    return render(request, "visit/limits.html", {"form": form, "section": "visits"})
