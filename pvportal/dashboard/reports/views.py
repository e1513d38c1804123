"""The PDFs as downloads. reportlab loads with the first one, since most web processes never need it."""

from datetime import date, timedelta

from django.http import FileResponse, HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone

from pvportal.alerts.figures import day
from pvportal.dashboard.module.history import HistoryFilter
from pvportal.dashboard.reports import sources
from pvportal.dashboard.reports.downloads import download
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.web import tables


@plant_view()
def plant_report(request: HttpRequest, plant: Plant) -> FileResponse:
    from pvportal.dashboard.reports.plant import plant_pdf

    return download(plant_pdf(plant), f"{plant} report {timezone.localdate()}", "pdf")


@plant_view()
def evidence(request: HttpRequest, plant: Plant, module_id: int) -> FileResponse:
    from pvportal.dashboard.reports.evidence import Span, evidence_pdf

    module = get_object_or_404(plant.modules, id=module_id)
    files = tables.export(
        request, f"{module} source files", sources.HEADINGS, sources.files_of([module]).iterator()
    )
    if files:
        return files
    filters = HistoryFilter(request.GET, module)
    first, last = filters.chosen("start") or date.min, filters.chosen("end")
    span = Span(first, plant.midnight(last + timedelta(days=1)), f"on {day(last)}") if last else Span(first)
    if before := request.GET.get("before"):
        event = get_object_or_404(module.events, id=before if before.isdecimal() and len(before) < 18 else 0)
        when = day(event.time.astimezone(plant.zone))
        span = Span(first, event.time, f"before the {str(event).lower()} of {when}")
    return download(evidence_pdf(module, span), f"{plant} {module} evidence {timezone.localdate()}", "pdf")
