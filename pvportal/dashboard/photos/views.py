"""A module's photos and PDFs: a page of its own, and to htmx a part of the module's page."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django.views.decorators.vary import vary_on_headers

from pvportal.attachments import images, keeping
from pvportal.attachments.models import TEXT_LENGTH, Attachment
from pvportal.plants.access import plant_view
from pvportal.plants.models import MaintenanceEvent, Module, Plant
from pvportal.uploads.text import storable
from pvportal.web import tables

_MOST_FILES = 20
# Two rows at desktop width, so that the module's page stays short.
_ON_A_PAGE = 10
_LIMITS = {
    "files": _MOST_FILES,
    "megabytes": images.MOST_MEGABYTES,
    "jpeg_megapixels": images.MOST_JPEG_MEGAPIXELS,
    "other_megapixels": images.MOST_OTHER_MEGAPIXELS,
    "caption": TEXT_LENGTH,
}


@plant_view()
@vary_on_headers("HX-Request")
def gallery(request: Any, plant: Plant, module_id: int) -> HttpResponse:
    module = get_object_or_404(plant.modules, id=module_id)
    if request.method == "POST":
        event = _chosen_entry(request, module)
        _add(request, module, event)
        # A phone's camera gives one photo at a time, and the next is of the same repair.
        return _back_to(module, repair=event.id if event else None)
    newest_first = module.attachments.select_related("event").defer("thumbnail").reverse()
    context = {
        "module": module,
        "page": tables.page_of(request, newest_first, _ON_A_PAGE),
        "entries": list(module.events.reverse()),
        "chosen": _entry(module, request.GET.get("repair", "")),
        "can_change": not plant.archived,
        "limits": _LIMITS,
    }
    return render(request, "photos/gallery.html" if request.htmx else "photos/page.html", context)


@plant_view()
@require_POST
def edit(request: HttpRequest, plant: Plant, attachment_id: int) -> HttpResponse:
    attachment = get_object_or_404(Attachment, module__plant=plant, id=attachment_id)
    if request.POST.get("action") == "delete":
        keeping.delete(attachment, request.user)
        messages.success(request, f"{attachment.name} has been deleted.")
    else:
        keeping.change(attachment, _caption(request), _chosen_entry(request, attachment.module), request.user)
        messages.success(request, f"The changes to {attachment.name} are saved.")
    return _back_to(attachment.module, page=request.GET.get("page"))


def _add(request: HttpRequest, module: Module, event: MaintenanceEvent | None) -> None:
    files, added = request.FILES.getlist("files"), 0
    for file in files[:_MOST_FILES]:
        name = storable(file.name or "")
        try:
            _, is_new = keeping.attach(
                module, name, file, request.user, caption=_caption(request), event=event
            )
        except ValidationError as error:
            messages.error(request, f"{name} was not attached. {error.message}")
        else:
            added += is_new
            if not is_new:
                messages.info(request, f"{name} is attached already, so it is kept once.")
    if added:
        messages.success(request, f"{added} {'file is' if added == 1 else 'files are'} attached.")
    if not files:
        messages.error(request, "Choose a photo or a PDF first.")
    elif rest := files[_MOST_FILES:]:
        text = (
            f"Only {_MOST_FILES} files are taken at once. Send the last {len(rest)} again, from {rest[0]} on."
        )
        messages.error(request, text)


def _caption(request: HttpRequest) -> str:
    return " ".join(storable(request.POST.get("caption", "")).split())[:TEXT_LENGTH]


def _entry(module: Module, key: str) -> MaintenanceEvent | None:
    if key == "latest":
        return module.events.order_by("id").last()
    return next((event for event in module.events.all() if str(event.id) == key), None)


def _chosen_entry(request: HttpRequest, module: Module) -> MaintenanceEvent | None:
    key = request.POST.get("repair", "")
    event = _entry(module, key)
    if key and event is None:
        messages.warning(request, f"That entry is no longer in the log, so this is kept with {module} only.")
    return event


def _back_to(module: Module, **query: Any) -> HttpResponse:
    given = {name: value for name, value in query.items() if value}
    return redirect(reverse("attachments", args=[module.plant_id, module.id], query=given))
