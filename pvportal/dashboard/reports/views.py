"""The PDFs as downloads. reportlab loads with the first one, since most web processes never need it."""

import io

from django.http import FileResponse, HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.text import slugify

from pvportal.dashboard.reports import sources
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.web import tables


@plant_view()
def plant_report(request: HttpRequest, plant: Plant) -> FileResponse:
    from pvportal.dashboard.reports.plant import plant_pdf

    return _download(plant_pdf(plant), f"{plant} report")


@plant_view()
def evidence(request: HttpRequest, plant: Plant, module_id: int) -> FileResponse:
    from pvportal.dashboard.reports.evidence import evidence_pdf

    module = get_object_or_404(plant.modules, id=module_id)
    files = tables.export(
        request, f"{module} source files", sources.HEADINGS, sources.files_of(module).iterator()
    )
    return files or _download(evidence_pdf(module), f"{plant} {module} evidence")


def _download(pdf: bytes, name: str) -> FileResponse:
    filename = f"{slugify(name, allow_unicode=True)[-100:]}-{timezone.localdate()}.pdf"
    return FileResponse(io.BytesIO(pdf), as_attachment=True, filename=filename)
