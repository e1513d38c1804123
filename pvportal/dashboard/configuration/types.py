"""Module types, from a datasheet, a PVsyst file or the CEC list."""

from urllib.parse import urlencode

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, Q, RestrictedError
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from pvportal.dashboard.configuration import editing
from pvportal.dashboard.configuration.plant_forms import LINE_FIELDS
from pvportal.dashboard.configuration.type_forms import (
    REQUIRED,
    VALUES,
    DatasheetFileForm,
    TypeForm,
    as_printed,
)
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, ModuleType, Plant, Role
from pvportal.readers import search_cec
from pvportal.sweeps.changes import modules_changed
from pvportal.web import tables

_FOUND = 12
_HEADINGS = (
    "Name",
    "Isc (A)",
    "Voc (V)",
    "Imp (A)",
    "Vmp (V)",
    "α (A/K)",
    "β (V/K)",
    "Cells in series",
    "Modules",
    "γ (W/K)",
    "Technology",
    "Bifaciality",
    "Tolerance",
    "Warranty: first year (%)",
    "Warranty: each later year (%)",
    "Pmax (W)",
)


@plant_view()
def type_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    types = plant.module_types.annotate(used=Count("modules")).order_by("name")
    rows = types.values_list(
        "name", *REQUIRED, "used", "gamma_pmp", "technology", "bifaciality", "tolerance", *LINE_FIELDS, "pmax"
    ).iterator()
    context = {"types": types, "section": "types", "untyped": plant.modules.filter(module_type=None).count()}
    return tables.export(request, f"{plant} module types", _HEADINGS, rows) or render(
        request, "configuration/types.html", context
    )


@plant_view(Role.OPERATOR)
def catalogue(request: HttpRequest, plant: Plant) -> HttpResponse:
    text = request.GET.get("q", "").strip()
    found = [(sheet, sheet.pmp, urlencode(as_printed(sheet))) for sheet in search_cec(text, _FOUND + 1)]
    context = {"q": text, "found": found[:_FOUND], "more": len(found) > _FOUND, "section": "types"}
    return render(request, "configuration/catalogue.html", context)


@plant_view(Role.OPERATOR)
def edit_type(request: HttpRequest, plant: Plant, type_id: int | None = None) -> HttpResponse:
    module_type = (
        ModuleType(plant=plant) if type_id is None else get_object_or_404(plant.module_types, id=type_id)
    )
    if module_type.id and editing.posted(request, "delete"):
        return _delete(request, plant, module_type)
    file_form = DatasheetFileForm(editing.posted(request, "file"), request.FILES or None)
    if file_form.is_valid():
        for note in file_form.notes:
            messages.warning(request, note)
        values = urlencode({**file_form.cleaned_data["file"], "source": "file"})
        return redirect(f"{reverse('type-new', args=[plant.id])}?{values}")
    proposed = {
        name: request.GET[name]
        for name in ("name", *VALUES, *LINE_FIELDS)
        if name in request.GET and type_id is None
    }
    title = module_type.name or "New module type"
    form = TypeForm(editing.posted(request), instance=module_type, initial=proposed)
    untyped = plant.modules.filter(module_type=None)
    if form.is_valid():
        with transaction.atomic():
            users = plant.modules.filter(Q(module_type=type_id) | Q(events__former_type=type_id)).distinct()
            editing.save(request, plant, form, users if type_id else None)
            if form.cleaned_data["adopt"]:
                modules_changed(plant, untyped)
                untyped.update(module_type=module_type)
        return redirect("types" if plant.uploads.exists() else "uploads", plant.id)
    context = {
        "form": form,
        "file_form": file_form,
        "title": title,
        "section": "types",
        "untyped": untyped.exists(),
        "proposed": proposed,
    }
    return render(request, "configuration/type.html", context)


def _delete(request: HttpRequest, plant: Plant, module_type: ModuleType) -> HttpResponse:
    try:
        module_type.delete()
    except RestrictedError:
        messages.error(
            request, f"Modules are, or once were, of the type {module_type}. Give them another first."
        )
    else:
        AuditEntry.record(plant, request.user, f"Deleted the type {module_type}")
    return redirect("types", plant.id)
