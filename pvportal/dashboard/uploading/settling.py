"""Answers the buttons of the screen that settles an upload."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from pvportal.dashboard.uploading.screen import Screen
from pvportal.plants import module_types
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, Plant
from pvportal.readers import search_cec
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake
from pvportal.uploads.settling import accepting, types

_FOUND = 8


@plant_view()
@require_POST
def settle(request: HttpRequest, plant: Plant, upload_id: int) -> HttpResponse:
    """Accept what the form says, which may be nothing. Its other buttons only show it again."""
    upload = get_object_or_404(plant.uploads, id=upload_id)
    data = request.POST.copy()
    finder = _find_type(request, plant, data)
    screen, address = Screen(upload, data), upload.get_absolute_url()
    accepted = "accept" in data or "version" not in data
    if data.get("version", screen.version) != screen.version:
        messages.error(request, "The questions have changed since the page was loaded. Answer again.")
    elif screen.errors or not accepted:
        context = {"upload": upload, "screen": screen.context(), "open": accepting.is_open(upload), **finder}
        part = "settle" if request.htmx else "settle_page"  # type: ignore[attr-defined]
        return render(request, f"uploading/{part}.html", context)
    else:
        address = _accept(request, upload, screen)
    return HttpResponseClientRedirect(address) if request.htmx else redirect(address)  # type: ignore[attr-defined]


def _accept(request: HttpRequest, upload: Upload, screen: Screen) -> str:
    try:
        accepting.accept(upload, request.user, screen.settlement)
    except intake.UploadError as error:
        messages.error(request, str(error))
        return upload.get_absolute_url()
    if unchosen := screen.names.unchosen:
        messages.warning(request, f"Choose which string {unchosen[0]} is, then accept again.")
    if screen.uncounted:
        messages.warning(
            request,
            f"The number of modules in series is still missing for {screen.uncounted:,} of the strings. "
            "Type it in, or add the module type to have it proposed.",
        )
    return upload.get_absolute_url() + ("?settled" if "accept" in screen.data else "")


def _find_type(request: HttpRequest, plant: Plant, data: QueryDict) -> dict[str, Any]:
    """Search the CEC list, or add a type from it or from a file, and then choose that type in `data`."""
    search, picked, file = data.get("cec", "").strip(), data.get("use-cec"), request.FILES.get("datasheet")
    try:
        found = search_cec(search, _FOUND + 1)
        sheet = next((each for each in found if each.name == picked), None)
        notes: list[str] = []
        if file:
            sheet, notes = types.datasheet_in(file.name or "", file)
        if sheet is None:
            return {"cec": search, "found": found[:_FOUND], "more": len(found) > _FOUND}
        doubts = notes + types.require_usable(sheet)
    except ValueError as error:
        return {"cec": search, "type_error": str(error).rstrip(".")}
    kind = module_types.from_datasheet(plant, sheet)
    AuditEntry.record(plant, request.user, f"Added the type {kind}")
    data[data.get("new-type-for", "type-0")] = str(kind.id)
    return {"type_doubts": doubts}
