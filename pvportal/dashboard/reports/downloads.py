"""Sends a document as a file to save."""

import io

from django.http import FileResponse, Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.utils.text import slugify

from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.plants.models.issued import Issued


def download(content: bytes, name: str, kind: str) -> FileResponse:
    filename = f"{slugify(name, allow_unicode=True)[-100:]}.{kind}"
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=filename)


@plant_view()
def issued(request: HttpRequest, plant: Plant, number: int, kind: str, documents: str) -> FileResponse:
    """Send a file of a numbered document. `documents` names the plant's relation to them."""
    if kind not in Issued.KINDS:
        raise Http404
    kept = get_object_or_404(getattr(plant, documents), number=number)
    return download(getattr(kept, kind), f"{plant} {kept.file_name}", kind)
