"""Serves attachments so that none can run as a page.

A browser is shown only JPEGs that the portal has drawn itself. The file as it came is always a download.
"""

from collections.abc import Callable
from functools import wraps

from django.http import FileResponse, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.cache import get_conditional_response
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_safe

from pvportal.attachments import pictures
from pvportal.attachments.models import Attachment
from pvportal.plants.access import View, plant_view
from pvportal.plants.models import Plant
from pvportal.uploads import originals

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; sandbox",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    # The browser asks before it shows its copy, so a person who has lost the role sees nothing.
    "Cache-Control": "private, no-cache",
}


def _served(respond: Callable[[Attachment], HttpResponseBase]) -> View:
    @plant_view()
    @require_safe
    @wraps(respond)
    def view(request: HttpRequest, plant: Plant, attachment_id: int) -> HttpResponseBase:
        attachment = get_object_or_404(Attachment, module__plant=plant, id=attachment_id)
        tag = f'"{attachment.sha256}"'
        response = get_conditional_response(request, etag=tag) or respond(attachment)
        for name, value in (_HEADERS | ({"ETag": tag} if response.status_code < 400 else {})).items():
            response[name] = value
        return response

    return view


@_served
def thumbnail(attachment: Attachment) -> HttpResponseBase:
    return HttpResponse(bytes(attachment.thumbnail), "image/jpeg")


@_served
def picture(attachment: Attachment) -> HttpResponseBase:
    return HttpResponse(pictures.for_print(attachment), "image/jpeg")


@_served
def file(attachment: Attachment) -> HttpResponseBase:
    if not originals.path_of(attachment.original).exists():
        text = "This file is missing from the server. An administrator can restore it from a backup."
        return HttpResponse(text, "text/plain; charset=utf-8", status=404)
    headers = {
        "Content-Disposition": content_disposition_header(True, attachment.name),
        "Content-Length": attachment.size,
    }
    chunks = originals.chunks(attachment.original)
    return FileResponse(chunks, content_type=attachment.media_type, headers=headers)
