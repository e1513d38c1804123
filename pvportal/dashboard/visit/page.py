"""One visit: its results, curves and histograms."""

from datetime import date
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from pvportal.dashboard.configuration.editing import as_id, posted
from pvportal.dashboard.visit import columns, figures, overlays
from pvportal.dashboard.visit.forms import NameForm, ResultFilter, SplitForm
from pvportal.dashboard.visit.summary import Summary, limits_in_words, marked
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, Plant
from pvportal.visits import finding, listing
from pvportal.visits.models import Visit
from pvportal.web import tables

_ROWS, _MOST_EXPLAINED = 100, 8


def visit_or_404(plant: Plant, visit_id: int) -> Visit:
    return get_object_or_404(listing.visits_of(plant), id=visit_id)


@plant_view()
def page(request: HttpRequest, plant: Plant, visit_id: int) -> HttpResponseBase:
    visit = get_object_or_404(plant.visits, id=visit_id)
    if not visit.strings:
        # Its sweeps are gone, or are being read again.
        return redirect("visits", plant.id)
    filters = ResultFilter(request.GET, visit)
    rows = filters.rows()
    exported = columns.exported(visit, rows.iterator())
    if download := tables.export(request, f"{plant} {visit}", columns.HEADINGS, exported):
        return download
    earlier = listing.visits_of(plant).filter(first_day__lt=visit.first_day).first()
    name, split = (
        NameForm(posted(request, "name"), instance=visit),
        SplitForm(posted(request, "split"), visit),
    )
    if request.method == "POST" and (done := _change(request, visit, earlier, name, split)):
        return done
    listed = tables.page_of(request, rows, _ROWS)
    shown = columns.shown(list(listed))
    troubled = listing.worst_first(visit).filter(listing.TROUBLED)
    hazards = min(troubled.filter(hazard=True).count(), _ROWS)
    context = {
        "visit": visit,
        "earlier": earlier,
        "summary": Summary(visit),
        "busy": listing.is_busy(plant),
        "limits": limits_in_words(visit),
        "troubled": [marked(row) for row in troubled[: max(_MOST_EXPLAINED, hazards)]],
        "troubled_count": troubled.count(),
        "filters": filters,
        "page": listed,
        "name_sorter": filters.sorter("name"),
        "columns": [(column, filters.sorter(column.key)) for column in shown],
        "rows": [
            (*marked(row), columns.findings_of(row), [column.text(row) for column in shown]) for row in listed
        ],
        "key": columns.KEY,
        "histograms": figures.HISTOGRAMS,
        "equal_conditions": overlays.EQUAL_CONDITIONS,
        "name_form": name,
        "split_form": split,
        **_overlay(request, visit),
    }
    return render(request, "visit/page.html", context)


def _change(
    request: HttpRequest, visit: Visit, earlier: Visit | None, name: NameForm, split: SplitForm
) -> HttpResponse | None:
    if name.is_valid():
        visit.save(update_fields=["name"])
        AuditEntry.record(visit.plant, request.user, f"Named the visit of {visit.dates} “{visit.name}”")
        return redirect(visit)
    if split.is_valid():
        finding.split(visit, date.fromisoformat(split.cleaned_data["day"]), request.user)
    elif earlier and posted(request, "join"):
        finding.join(earlier, visit, request.user)
    else:
        return None
    messages.success(request, "Saved. The visits are being judged again.")
    return redirect("visits", visit.plant_id)


def _overlay(request: HttpRequest, visit: Visit) -> dict[str, Any]:
    """The strings that are ticked; else the combiner of the string `beside`, or of the worst one."""
    named = ("module", "module__name", "module__inverter", "module__combiner")
    groups = overlays.groups_of(visit.results.order_by(*listing.BY_NAME).values_list(*named))
    ticked = [as_id(text) for text in request.GET.getlist("string")]
    worst = listing.worst_first(visit).values_list("module", flat=True)
    wanted = as_id(request.GET.get("beside", "")) or worst.first()
    group = next((group for group in groups if wanted in group.ids), groups[0] if groups else None)
    return {
        "groups": groups,
        "group": None if ticked else group,
        "ticked": ticked[: overlays.MOST_CURVES],
        "too_many": len(ticked) > overlays.MOST_CURVES and overlays.MOST_CURVES,
    }


@plant_view()
def charts(request: HttpRequest, plant: Plant, visit_id: int) -> JsonResponse:
    visit = visit_or_404(plant, visit_id)
    chosen = _overlay(request, visit)
    rows = list(
        listing.worst_first(visit).filter(
            module__in=chosen["group"].ids if chosen["group"] else chosen["ticked"]
        )
    )
    # A few chosen strings are all named, since they were chosen to be told apart.
    few = not chosen["group"] and len(rows) <= 8
    named = [(row, row.module.name, few or not row.passed) for row in rows]
    return JsonResponse(figures.curves(plant.id, named) | figures.histograms(visit, plant.noun))
