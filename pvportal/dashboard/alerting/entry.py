"""An alert's page, which shows and acts on the whole of its entry."""

from collections.abc import Iterable

from django.contrib import messages
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from pvportal.alerts import accepting, entries, handling, raising
from pvportal.alerts.chart_choice import drawings_for
from pvportal.alerts.entries import Entry
from pvportal.alerts.locking import locked
from pvportal.alerts.models import AlertEvent
from pvportal.dashboard.alerting.forms import AcceptForm, ActionForm
from pvportal.dashboard.alerting.repair_form import RepairForm
from pvportal.dashboard.work.items import Item
from pvportal.inventory.maintenance import REPAIRS
from pvportal.plants.access import plant_view
from pvportal.plants.models import MaintenanceEvent, Plant, Role
from pvportal.web import tables


@plant_view()
def alert_page(request: HttpRequest, plant: Plant, alert_id: int) -> HttpResponseBase:
    entry, posted = entry_or_404(plant, alert_id), request.POST if request.method == "POST" else None
    module, repairing = entry.lead.module, request.POST.get("action") == "repair"
    planned = {"assignee": next(iter(entry.assignees), None), "due": entry.due}
    form = ActionForm(plant, request.user, None if repairing else posted, initial=planned)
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
    drawings, acceptable = drawings_for(entry.alerts).values(), accepting.modules_of(entry).count()
    context = {
        "entry": entry,
        "alert": entry.lead,
        "item": Item(entry),
        "charts": [(each, [each.chart(550, 300, 12), each.chart(330, 220, 11)]) for each in drawings],
        "form": form,
        "repair_form": repair_form,
        "accept_form": AcceptForm(),
        "can_repair": module and acceptable,
        "acceptable": acceptable,
        "acceptance": module
        and module.events.filter(kind=MaintenanceEvent.Kind.ACCEPTED, time__gte=entry.opened).last(),
        "page": tables.page_of(request, _once_each(events)),
    }
    return render(request, "alerting/alert.html", context)


@plant_view(Role.OPERATOR)
@require_POST
def accept(request: HttpRequest, plant: Plant, alert_id: int) -> HttpResponseBase:
    entry, form = entry_or_404(plant, alert_id), AcceptForm(request.POST)
    if not form.is_valid():
        messages.error(request, f"Nothing changed. {form.errors['reason'][0]}")
    elif accepting.accept(entry, request.user, form.cleaned_data["reason"]):
        messages.success(request, "Accepted. The alert ends as soon as the new baseline is in use.")
    else:
        messages.warning(request, "Nothing changed: it is accepted already, or there is nothing to accept.")
    return redirect("alert", plant.id, alert_id)


def entry_or_404(plant: Plant, alert_id: int) -> Entry:
    alert = get_object_or_404(plant.alerts, id=alert_id)
    found = entries.entries_of(entries.groups_with(plant.id, [alert.id]))
    if not found:
        raise Http404
    lead = found[0].lead
    lead.plant = plant
    if lead.module:
        lead.module.plant = plant
    return found[0]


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
        if values["kind"] in REPAIRS:
            raising.note_repair(plant, form.module)
        else:
            # The alert ends by itself if the next sweeps are sound.
            handling.add_note(entry.alerts, request.user, f"Logged a cleaning. {values['note']}".strip())
    messages.success(request, f"{outcome} The next measurement will show whether it worked.")
