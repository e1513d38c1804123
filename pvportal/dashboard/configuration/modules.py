"""One module's settings and maintenance log, and the list of all."""

from django.contrib import messages
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from pvportal.dashboard.configuration import editing
from pvportal.dashboard.configuration.module_forms import EventForm, ListForm, ModuleForm
from pvportal.dashboard.uploading.receiving import source_of
from pvportal.inventory import maintenance
from pvportal.inventory.module_list import apply_list
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, MaintenanceEvent, Plant, Role
from pvportal.uploads import withdrawal
from pvportal.web import tables

LIST_COLUMNS = {
    "Name": "name",
    "Inverter": "inverter",
    "Combiner": "combiner",
    "Module type": "module_type__name",
    "Modules in series": "series",
    "Strings in parallel": "parallel",
    "Cable resistance (Ω)": "cable_resistance",
    "Orientation": "orientation",
}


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
    rows = plant.modules.order_by("sort_key").values_list(*LIST_COLUMNS.values()).iterator()
    if download := tables.export(request, f"{plant} module list", list(LIST_COLUMNS), rows):
        return download
    form, outcome = ListForm(editing.posted(request), request.FILES or None), None
    if form.is_valid():
        file = form.cleaned_data["file"]
        outcome = apply_list(plant, source_of(file, file.name))
        action = f"Sent the module list “{file.name}”: {outcome.added} added, {outcome.changed} changed"
        AuditEntry.record(plant, request.user, action)
    retired = plant.modules.exclude(retired=None).order_by("sort_key")
    context = {
        "form": form,
        "retired": retired,
        "outcome": outcome,
        "section": "modules",
        "headings": LIST_COLUMNS,
    }
    return render(request, "configuration/module_list.html", context)
