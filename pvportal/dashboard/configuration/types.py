"""Module types, from a datasheet or from the CEC list."""

from dataclasses import asdict, fields
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import Count, Q, RestrictedError
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

import fitting
from fitting.records import Datasheet
from pvportal.dashboard.configuration import editing
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, ModuleType, Plant, Role
from pvportal.sweeps.changes import modules_changed
from pvportal.tracers import check_datasheet, search_cec
from pvportal.web import tables

_VALUES = [field.name for field in fields(Datasheet) if field.name != "name"]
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
)


def _unit_field(label: str, unit: str) -> forms.ChoiceField:
    choices = {"": "Choose…", "percent": "%/K", "whole": f"{unit}/K", "milli": f"m{unit}/K"}
    return forms.ChoiceField(label=label, choices=choices)


class TypeForm(editing.SettingsForm):
    alpha_unit = _unit_field("Unit of the Isc coefficient", "A")
    beta_unit = _unit_field("Unit of the Voc coefficient", "V")
    confirmed = forms.BooleanField(required=False, label="I have checked: these values are right")
    adopt = forms.BooleanField(
        required=False, initial=True, label="Use it for the modules that have no type yet"
    )

    class Meta:
        model = ModuleType
        fields = ["name", *_VALUES, *editing.THRESHOLD_FIELDS]
        help_texts = {"cells_in_series": "A module of 120 half-cut cells has 60 in series."}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.unusual = False
        if self.initial.get("alpha_isc") is not None:
            self.initial.update(alpha_unit="whole", beta_unit="whole")

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if self.instance.plant.module_types.filter(name__iexact=name).exclude(id=self.instance.id).exists():
            raise forms.ValidationError("This plant has a type with that name already.")
        return name

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if any(data.get(name) is None for name in (*_VALUES, "alpha_unit", "beta_unit")):
            return data
        for name, unit, base in (("alpha_isc", "alpha_unit", "isc"), ("beta_voc", "beta_unit", "voc")):
            factor = {"percent": data[base] / 100, "whole": 1, "milli": 0.001}[data[unit]]
            data[name] = float(f"{data[name] * factor:.7g}")
        datasheet = Datasheet(*(data[name] for name in _VALUES))
        same = self.instance.id and datasheet == self.instance.datasheet
        doubts = [
            doubt for doubt in check_datasheet(datasheet) if doubt.fatal or not (data["confirmed"] or same)
        ]
        self.unusual = data["confirmed"] or any(not doubt.fatal for doubt in doubts)
        for doubt in doubts:
            self.add_error(doubt.field, doubt.message)
        if not doubts and not same:
            try:
                fitting.datasheet_model(datasheet)
            except ValueError as error:
                raise forms.ValidationError(str(error)) from None
        return data


@plant_view()
def type_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    types = plant.module_types.annotate(used=Count("modules")).order_by("name")
    rows = types.values_list("name", *_VALUES, "used").iterator()
    context = {"types": types, "section": "types", "untyped": plant.modules.filter(module_type=None).count()}
    return tables.export(request, f"{plant} module types", _HEADINGS, rows) or render(
        request, "configuration/types.html", context
    )


@plant_view(Role.OPERATOR)
def catalogue(request: HttpRequest, plant: Plant) -> HttpResponse:
    text = request.GET.get("q", "").strip()
    found = [
        (sheet, sheet.imp * sheet.vmp, urlencode(asdict(sheet))) for sheet in search_cec(text, _FOUND + 1)
    ]
    context = {"q": text, "found": found[:_FOUND], "more": len(found) > _FOUND, "section": "types"}
    return render(request, "configuration/catalogue.html", context)


@plant_view(Role.OPERATOR)
def edit_type(request: HttpRequest, plant: Plant, type_id: int | None = None) -> HttpResponse:
    module_type = (
        ModuleType(plant=plant) if type_id is None else get_object_or_404(plant.module_types, id=type_id)
    )
    if module_type.id and editing.posted(request, "delete"):
        return _delete(request, plant, module_type)
    proposed = {
        name: request.GET[name] for name in ("name", *_VALUES) if name in request.GET and type_id is None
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
