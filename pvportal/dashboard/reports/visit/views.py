"""The form that issues a visit's report, and its downloads. reportlab loads with the first of those."""

import base64
import io

from django.http import FileResponse, Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import slugify

from pvportal.dashboard.configuration.editing import as_id
from pvportal.dashboard.reports.visit.forms import ReportForm
from pvportal.dashboard.visit.page import visit_or_404
from pvportal.dashboard.visit.summary import Summary
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.visits import listing
from pvportal.visits.models import Visit

_KINDS = ("pdf", "xlsx")


@plant_view()
def report(request: HttpRequest, plant: Plant, visit_id: int) -> HttpResponseBase:
    visit, posting = visit_or_404(plant, visit_id), request.method == "POST"
    form = ReportForm(request.POST if posting else None, request.FILES or None, visit, request.user)
    if form.is_valid():
        form.remember()
        return _make(request, visit, request.POST.get("action", ""))
    if not posting and (kind := request.GET.get("export", "")) in _KINDS:
        return _make(request, visit, kind)
    reports = visit.reports.defer("pdf", "xlsx")
    context = {
        "visit": visit,
        "summary": Summary(visit),
        "busy": listing.is_busy(plant),
        "form": form,
        "logo": base64.b64encode(form.instance.logo).decode(),
        "reports": reports,
        "fresh": None if posting else reports.filter(number=as_id(request.GET.get("issued", ""))).first(),
    }
    return render(request, "visit/report.html", context)


def _make(request: HttpRequest, visit: Visit, action: str) -> HttpResponseBase:
    from pvportal.dashboard.reports.visit import issuing

    if action in _KINDS:
        return _download(issuing.unnumbered(visit, action, "Draft"), f"{visit.plant} {visit} draft", action)
    return redirect(f"{request.path}?issued={issuing.issue(visit, request.user).number}")


@plant_view()
def issued(request: HttpRequest, plant: Plant, number: int, kind: str) -> FileResponse:
    if kind not in _KINDS:
        raise Http404
    kept = get_object_or_404(plant.issued_reports, number=number)
    return _download(getattr(kept, kind), f"{plant} {kept.title} report {number}", kind)


def _download(content: bytes, name: str, kind: str) -> FileResponse:
    filename = f"{slugify(name, allow_unicode=True)[-100:]}.{kind}"
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=filename)
