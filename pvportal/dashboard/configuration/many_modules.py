"""Edits many modules at once: those ticked in the plant's table, or all that match its filter."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from pvportal.dashboard.configuration import editing
from pvportal.dashboard.configuration.module_forms import CableFields
from pvportal.dashboard.plant.module_table import ModuleFilter
from pvportal.mending.editing import edit, names_of, set_retired, undoable
from pvportal.plants.access import plant_view
from pvportal.plants.models import NAME_LENGTH, Module, ModuleType, Plant, Role

_CLEARABLE = {
    "orientation": "Orientation",
    "inverter": "Inverter",
    "combiner": "Combiner",
    "row": "Row",
    "batch": "Batch",
    "cable_resistance": "Cable resistance",
}
_SETTINGS = ("module_type", "series", "parallel", *_CLEARABLE)


class ManyForm(CableFields):
    module_type = forms.ModelChoiceField(ModuleType.objects.none(), empty_label="No change")
    series = forms.IntegerField(label="Modules in series", min_value=1, max_value=1000)
    parallel = forms.IntegerField(label="Strings in parallel", min_value=1, max_value=1000)
    orientation = forms.CharField(max_length=60, widget=forms.TextInput({"list": "orientations"}))
    inverter = forms.CharField(max_length=NAME_LENGTH)
    combiner = forms.CharField(max_length=NAME_LENGTH)
    row = forms.CharField(max_length=60)
    batch = forms.CharField(max_length=100)
    cable_resistance = forms.FloatField(
        label="Cable resistance, there and back (Ω)", min_value=0, max_value=1000
    )
    service = forms.ChoiceField(
        label="Retire or bring back",
        choices={"": "No change", "retire": "Retire them today", "return": "Bring them back"},
    )
    clear = forms.MultipleChoiceField(
        label="Make empty", choices=_CLEARABLE, widget=forms.CheckboxSelectMultiple
    )

    def __init__(self, plant: Plant, data: Any) -> None:
        super().__init__(data)
        self.fields["module_type"].queryset = plant.module_types.all()  # type: ignore[attr-defined]
        for field in self.fields.values():
            field.required = False
        self.values: dict[str, Any] = {}

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        self.values = {name: data[name] for name in _SETTINGS if data.get(name) not in (None, "")}
        for name in data.get("clear", ()):
            if name in self.values:
                self.add_error(name, "Give a value or make it empty, not both.")
            self.values[name] = None if name == "cable_resistance" else ""
        if not (self.errors or self.values or data["service"]):
            raise forms.ValidationError("Fill in what should change.")
        return data

    def summary(self) -> str:
        """Name what changes."""
        names = [str(self[name].label).partition(",")[0].lower() for name in self.values]
        service = {"retire": "retired", "return": "brought back"}.get(self.cleaned_data["service"])
        return ", ".join(filter(None, [*names, service]))


def _chosen(request: HttpRequest, plant: Plant) -> QuerySet[Module]:
    """The form sends back the modules that it showed, since what a filter matches can change meanwhile."""
    if request.method == "POST":
        texts = request.POST.get("modules", "").split(",")
    elif "all" in request.GET:
        return plant.modules.filter(id__in=ModuleFilter(request.GET, plant).modules().values("id"))
    else:
        texts = request.GET.getlist("module")
    return plant.modules.filter(id__in=[editing.as_id(text) for text in texts])


@plant_view(Role.OPERATOR)
def edit_many(request: HttpRequest, plant: Plant) -> HttpResponse:
    modules = _chosen(request, plant)
    ids = list(modules.values_list("id", flat=True))
    form = ManyForm(plant, editing.posted(request))
    if ids and form.is_valid():
        with undoable(plant, modules, f"Edit {names_of(modules)}: {form.summary()}", request.user):
            if form.values:
                edit(plant, modules, form.values, request.user)
            if service := form.cleaned_data["service"]:
                set_retired(
                    plant, modules, timezone.localdate() if service == "retire" else None, request.user
                )
        counted = "1 module" if len(ids) == 1 else f"{len(ids):,} modules"
        messages.success(
            request, f"Saved for {counted}. You can undo this under Settings → Merges and moves."
        )
        return redirect(plant)
    context = {"form": form, "ids": ",".join(map(str, ids)), "count": len(ids), "names": names_of(modules)}
    return render(request, "configuration/many_modules.html", context)
