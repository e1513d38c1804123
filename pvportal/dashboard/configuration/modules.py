"""One module's settings and maintenance log, and the list of all."""

from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from fitting.verdicts import cable_resistance
from pvportal.dashboard.configuration import editing
from pvportal.dashboard.uploading.receiving import source_of
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, MaintenanceEvent, Module, ModuleType, Plant, Role
from pvportal.sweeps import maintenance, withdrawal
from pvportal.sweeps.module_list import apply_list
from pvportal.web import tables

_LIST_COLUMNS = {
    "Name": "name",
    "Inverter": "inverter",
    "Combiner": "combiner",
    "Module type": "module_type__name",
    "Modules in series": "series",
    "Strings in parallel": "parallel",
    "Cable resistance (Ω)": "cable_resistance",
}


class ModuleForm(editing.SettingsForm):
    cable_length = forms.FloatField(
        label="Length, one way (m)", required=False, min_value=0, max_value=10_000
    )
    cable_section = forms.FloatField(label="Cross-section (mm²)", required=False, min_value=0.1)

    class Meta:
        model = Module
        fields = [
            *("module_type", "inverter", "combiner", "series", "parallel", "cable_resistance"),
            *("baseline_start", "baseline_end", *editing.THRESHOLD_FIELDS),
        ]
        widgets = {name: forms.DateInput({"type": "date"}) for name in ("baseline_start", "baseline_end")}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        kind: Any = self.fields["module_type"]
        kind.queryset, kind.empty_label = self.instance.plant.module_types.all(), "None yet"

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        length, section = data.get("cable_length"), data.get("cable_section")
        if length is not None and section is not None:
            data["cable_resistance"] = round(cable_resistance(length, section), 4)
        elif (length, section) != (None, None):
            self.add_error("cable_length", "Give both the length and the cross-section, or neither.")
        for name in ("baseline_start", "baseline_end"):
            if data.get(name) and not 1970 <= data[name].year <= 2200:
                self.add_error(name, "Check the year.")
        self.instance.discovered = False
        self.instance.size_confirmed |= bool({"series", "parallel"} & set(self.changed_data))
        return data


class EventForm(forms.Form):
    # Nothing is chosen beforehand: one stray click would start a new baseline.
    kind = forms.ChoiceField(label="What was done", choices=[("", "Choose…"), *MaintenanceEvent.Kind.choices])
    time = forms.DateTimeField(
        label="When", widget=forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M")
    )
    new_type = forms.ModelChoiceField(
        ModuleType.objects.none(),
        required=False,
        label="If replaced, the new type",
        empty_label="The same type",
    )
    note = forms.CharField(required=False, max_length=2000)
    everywhere = forms.BooleanField(required=False, label="Log it for every module of the plant")

    def __init__(self, plant: Plant, data: Any) -> None:
        super().__init__(data, initial={"time": timezone.localtime()})
        self.fields["new_type"].queryset = plant.module_types.all()  # type: ignore[attr-defined]

    def clean_time(self) -> datetime:
        time: datetime = self.cleaned_data["time"]
        if time.year < 1970 or time > timezone.now() + timedelta(days=1):
            raise forms.ValidationError(
                "Log what has been done: this time is in the future, or far in the past."
            )
        return time

    def clean_new_type(self) -> ModuleType | None:
        if (
            self.cleaned_data["new_type"]
            and self.cleaned_data.get("kind") != MaintenanceEvent.Kind.REPLACEMENT
        ):
            raise forms.ValidationError("Only a replacement changes the type.")
        return self.cleaned_data["new_type"]


class ListForm(forms.Form):
    file = forms.FileField(label="Spreadsheet (CSV, XLSX, XLS or ODS)")


@plant_view(Role.OPERATOR)
def edit_module(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    module = get_object_or_404(plant.modules, id=module_id)
    itself = plant.modules.filter(id=module.id)
    rows = module.events.values_list("time", "kind", "note", "by").iterator()
    if download := tables.export(request, f"{module} maintenance", ("Time", "What", "Note", "By"), rows):
        return download
    form = ModuleForm(editing.posted(request), instance=module)
    event_form = EventForm(plant, editing.posted(request, "log"))
    if form.is_valid():
        editing.save(request, plant, form, itself)
        return redirect(module)
    if event_form.is_valid():
        values = event_form.cleaned_data
        modules = plant.modules.all() if values.pop("everywhere") else itself
        maintenance.log(plant, modules, by=request.user, **values)
        starts = values["kind"] in MaintenanceEvent.NEW_BASELINE
        messages.success(request, "Logged. A new baseline starts there." if starts else "Logged.")
        return redirect(request.path)
    if editing.posted(request, "remove"):
        maintenance.remove(get_object_or_404(module.events, id=editing.posted_id(request)), request.user)
        return redirect(request.path)
    measured = any(rows.filter(module=module).exists() for rows in withdrawal.tables())
    if editing.posted(request, "delete"):
        if not measured:
            AuditEntry.record(plant, request.user, f"Deleted the module {module}")
            module.delete()
            messages.success(request, f"{module} is deleted.")
            return redirect(plant)
        messages.error(request, "It has measurements now. Undo their uploads first.")
    context = {
        "module": module,
        "form": form,
        "event_form": event_form,
        "events": module.events.all(),
        "measured": measured,
    }
    return render(request, "configuration/module.html", context)


@plant_view(Role.OPERATOR)
def module_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    rows = plant.modules.order_by("name").values_list(*_LIST_COLUMNS.values()).iterator()
    if download := tables.export(request, f"{plant} module list", list(_LIST_COLUMNS), rows):
        return download
    form, outcome = ListForm(editing.posted(request), request.FILES or None), None
    if form.is_valid():
        file = form.cleaned_data["file"]
        outcome = apply_list(plant, source_of(file, file.name))
        action = f"Sent the module list “{file.name}”: {outcome.added} added, {outcome.changed} changed"
        AuditEntry.record(plant, request.user, action)
    context = {"form": form, "outcome": outcome, "section": "modules", "headings": _LIST_COLUMNS}
    return render(request, "configuration/module_list.html", context)
