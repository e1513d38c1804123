"""An alert's page, which shows and acts on the whole of its entry."""

from collections.abc import Iterable

from django.contrib import messages
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from pvportal.alerts import entries, handling, raising
from pvportal.alerts.chart_choice import drawings_for
from pvportal.alerts.entries import Entry
from pvportal.alerts.locking import locked
from pvportal.alerts.models import AlertEvent
from pvportal.alerts.repairs.following import MENDING
from pvportal.dashboard.alerting.forms import ActionForm
from pvportal.dashboard.alerting.repair_form import RepairForm
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.web import tables


@plant_view()
def alert_page(request: HttpRequest, plant: Plant, alert_id: int) -> HttpResponseBase:
    alert = get_object_or_404(plant.alerts, id=alert_id)
    found = entries.entries_of(entries.groups_with(plant.id, [alert.id]))
    if not found:
        raise Http404
    entry, posted = found[0], request.POST if request.method == "POST" else None
    module, repairing = entry.lead.module, request.POST.get("action") == "repair"
    assignee = next(iter(entry.assignees), None)
    form = ActionForm(plant, request.user, None if repairing else posted, initial={"assignee": assignee})
    repair_form = RepairForm(module, posted if repairing else None) if module else None
    if form.is_valid():
        _act(request, plant, entry, form)
        return redirect(request.path)
    if repair_form and repair_form.is_valid():
        _log_repair(request, entry, repair_form)
        return redirect(request.path)
    events = AlertEvent.objects.filter(alert__in=entry.alerts).select_related("alert")
    rows = (
        (e.time, e.get_kind_display(), e.actor or "pvportal", e.note, e.alert.title)
        for e in events.iterator()
    )
    if download := tables.export(
        request, f"alert {alert_id}", ("Time", "What", "Who", "Note", "Alert"), rows
    ):
        return download
    drawings = drawings_for(entry.alerts).values()
    context = {
        "entry": entry,
        "alert": entry.lead,
        "charts": [(each, [each.chart(550, 300, 12), each.chart(330, 220, 11)]) for each in drawings],
        "form": form,
        "repair_form": repair_form,
        "can_repair": module and entry.lead.active and any(alert.epoch for alert in entry.alerts),
        "page": tables.page_of(request, _once_each(events)),
    }
    return render(request, "alerting/alert.html", context)


def _once_each(events: Iterable[AlertEvent]) -> list[AlertEvent]:
    """What is done to an entry is recorded on each of its alerts."""
    shown: list[AlertEvent] = []
    for event in events:
        last = shown[-1] if shown else None
        alike = last and (last.kind, last.actor, last.note) == (event.kind, event.actor, event.note)
        if not (last and alike and last.alert_id != event.alert_id):
            shown.append(event)
    return shown


def _act(request: HttpRequest, plant: Plant, entry: Entry, form: ActionForm) -> None:
    if form.cleaned_data["action"] != "note":
        if form.apply(plant.alerts.filter(id__in=[alert.id for alert in entry.alerts])):
            messages.success(request, f"The alert is {form.done}.")
            return
        state = (
            form.done
            if entry.lead.active and form.cleaned_data["action"] == "assign"
            else entry.pressing.state
        )
        messages.warning(request, f"Nothing changed: the alert is already {state}.")
    if note := form.cleaned_data["note"]:
        handling.add_note(entry.alerts, request.user, note)


def _log_repair(request: HttpRequest, entry: Entry, form: RepairForm) -> None:
    plant, values = form.module.plant, form.cleaned_data
    with locked(plant.id):
        outcome = form.save(request.user)
        if values["kind"] in MENDING:
            raising.note_repair(plant, form.module)
        else:
            # It starts no baseline, so the alert ends by itself if the next sweeps are sound.
            handling.add_note(entry.alerts, request.user, f"Logged a cleaning. {values['note']}".strip())
    messages.success(request, f"{outcome} The sweeps after it will show whether it worked.")
