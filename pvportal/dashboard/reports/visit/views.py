"""The form that issues a visit's report, and its downloads. reportlab loads with the first of those."""

import base64

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render

from pvportal.dashboard.configuration.editing import as_id
from pvportal.dashboard.reports.downloads import download
from pvportal.dashboard.reports.visit.forms import ReportForm
from pvportal.dashboard.visit.page import visit_or_404
from pvportal.dashboard.visit.summary import Summary
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.visits import listing
from pvportal.visits.models import IssuedReport, Visit


@plant_view()
def report(request: HttpRequest, plant: Plant, visit_id: int) -> HttpResponseBase:
    visit, posting = visit_or_404(plant, visit_id), request.method == "POST"
    summary, action = Summary(visit), request.POST.get("action", "")
    form = ReportForm(request.POST if posting else None, request.FILES or None, summary, request.user)
    valid = form.is_valid()
    if valid:
        form.remember()
    # A draft shows the codes for itself, and binds nobody.
    if valid and (action in IssuedReport.KINDS or not form.must_warn(plant, visit.name)):
        return _make(request, visit, action)
    if not posting and (kind := request.GET.get("export", "")) in IssuedReport.KINDS:
        return _make(request, visit, kind)
    if not valid:
        form.must_warn(plant, visit.name)
    reports = visit.reports.defer("pdf", "xlsx")
    context = {
        "visit": visit,
        "summary": summary,
        "calibration_remarks": form.instance.calibration_remarks(visit.last_day, summary.sensors),
        "busy": listing.is_busy(plant),
        "form": form,
        "logo": base64.b64encode(form.instance.logo).decode(),
        "reports": reports,
        "fresh": None if posting else reports.filter(number=as_id(request.GET.get("issued", ""))).first(),
    }
    return render(request, "visit/report.html", context)


def _make(request: HttpRequest, visit: Visit, action: str) -> HttpResponseBase:
    from pvportal.dashboard.reports.visit import issuing

    if action in IssuedReport.KINDS:
        return download(issuing.unnumbered(visit, action, "Draft"), f"{visit.plant} {visit} draft", action)
    return redirect(f"{request.path}?issued={issuing.issue(visit, request.user).number}")
