"""One module's settings and maintenance log, and the list of all."""

from django.contrib import messages
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from pvportal.dashboard.configuration import editing
from pvportal.dashboard.configuration.module_forms import EventForm, ListForm, ModuleForm
from pvportal.dashboard.uploading.receiving import source_of
from pvportal.inventory import exports, maintenance, replacing
from pvportal.mending.editing import send_list
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, MaintenanceEvent, Plant, Role
from pvportal.uploads import withdrawal
from pvportal.web import tables


@plant_view(Role.OPERATOR)
def edit_module(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    module = get_object_or_404(plant.modules, id=module_id)
    itself = plant.modules.filter(id=module.id)
    rows = module.events.values_list("time", "kind", "note", "by").iterator()
    if download := tables.export(request, f"{module} maintenance", ("Time", "What", "Note", "By"), rows):
        return download
    form = ModuleForm(editing.posted(request), instance=module)
    event_form = EventForm(module, editing.posted(request, "log"))
    if form.is_valid():
        editing.save(request, plant, form, itself)
        return redirect(module)
    to_confirm = _needs_confirming(request, plant, event_form) if event_form.is_valid() else None
    if event_form.is_valid() and not to_confirm:
        messages.success(request, event_form.save(request.user))
        return redirect(request.path)
    if (everywhere := editing.posted(request, "remove-everywhere")) or editing.posted(request, "remove"):
        event = get_object_or_404(module.events, id=editing.posted_id(request))
        maintenance.remove(event, request.user, everywhere=bool(everywhere))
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
        "to_confirm": to_confirm,
        "entries": [
            (event, count, replacing.swap_of(event)) for event, count in maintenance.entries_of(module)
        ],
        "measured": measured,
    }
    return render(request, "configuration/module.html", context)


def _needs_confirming(request: HttpRequest, plant: Plant, form: EventForm) -> dict[str, object] | None:
    """Describe an entry for the whole plant, unless the user has confirmed this kind of entry."""
    kind = MaintenanceEvent.Kind(form.cleaned_data["kind"])
    if not form.cleaned_data["everywhere"] or request.POST.get("confirmed") == kind:
        return None
    return {
        "kind": kind,
        "modules": plant.modules.count(),
        "new_period": kind in MaintenanceEvent.NEW_PERIOD,
    }


@plant_view(Role.OPERATOR)
def module_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    if download := tables.export(
        request, f"{plant} module list", exports.HEADINGS, exports.module_rows(plant)
    ):
        return download
    form, outcome = ListForm(editing.posted(request), request.FILES or None), None
    if form.is_valid():
        file = form.cleaned_data["file"]
        outcome = send_list(plant, source_of(file, file.name), request.user)
    retired = plant.modules.exclude(retired=None).order_by("sort_key")
    context = {
        "form": form,
        "retired": retired,
        "outcome": outcome,
        "section": "modules",
        "headings": exports.HEADINGS,
    }
    return render(request, "configuration/module_list.html", context)
