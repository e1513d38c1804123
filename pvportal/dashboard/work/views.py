"""The work list's page, and what can be done from it."""

from collections.abc import Sequence

from django.contrib import messages
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_http_methods, require_POST

from pvportal.alerts import assigning, entries, repair_log
from pvportal.alerts.figures import counted
from pvportal.alerts.models import Alert
from pvportal.alerts.webhooks.managing import stuck_post
from pvportal.dashboard.alerting.entry import entry_or_404
from pvportal.dashboard.work.forms import AssignForm, WorkFilter, colleagues
from pvportal.dashboard.work.items import Item
from pvportal.plants.access import plant_view, plants_for
from pvportal.plants.models import Plant, Role
from pvportal.web import tables

_A_PAGE, _TO_PRINT = 30, 500
# First what the page shows.
_HEADINGS = (
    *("Plant", "Module", "Cause", "Attention", "Hazard", "Next step", "Cost a year", "Currency"),
    *("Power lost (W)", "Since", "Assigned to", "Due", "Overdue", "Progress", "Inverter", "Combiner", "Row"),
    *("Latitude", "Longitude", "Energy lost (kWh a year)", "Loss may be higher", "Simulated", "Link"),
)


@require_http_methods(["GET", "HEAD", "POST"])
def page(request: HttpRequest) -> HttpResponseBase:
    plants = list(plants_for(request.user))
    operated = set(plants_for(request.user, Role.OPERATOR).values_list("id", flat=True))
    people = colleagues(plants, request.user)
    assign, ticked = AssignForm(people), []
    if request.method == "POST":
        sent = AssignForm(people, request.POST)
        if sent.is_valid():
            _assign(request, sent, [each for each in plants if each.id in operated])
            return redirect(request.get_full_path())
        messages.error(request, f"Nothing changed. {next(iter(sent.errors.values()))[0]}")
        assign.initial, ticked = request.POST.dict(), sent.cleaned_data.get("alerts", [])
    filters = WorkFilter(request.GET, plants, people, request.user)
    work = filters.work()
    rows = (_row(request, Item(entry)) for entry in work.entries())
    if download := tables.export(request, "work", _HEADINGS, rows):
        return download
    listed = tables.page_of(request, work, _TO_PRINT if "all" in request.GET else _A_PAGE)
    items = [Item(entry, entry.lead.plant_id in operated) for entry in work.entries(list(listed))]
    context = {
        "filters": filters,
        "totals": work.totals,
        "set_aside": work.set_aside,
        "held_back": work.held_back,
        "stuck_post": stuck_post(plants) if request.user.is_superuser else None,
        "page": listed,
        "items": items,
        "assign": assign if any(item.can_operate for item in items) else None,
        "ticked": ticked,
        "has_plants": bool(plants),
        "most_to_print": _TO_PRINT,
    }
    return render(request, "work/page.html", context)


def _row(request: HttpRequest, item: Item) -> tuple[object, ...]:
    entry, plant, cost, module = item.entry, item.plant, item.cost, item.entry.lead.module
    place = ("inverter", "combiner", "row", "latitude", "longitude")
    return (
        *(plant.name, module and module.name, entry.cause, item.standing.name, entry.hazard, entry.next_step),
        *(cost and cost.money, plant.currency, cost and cost.watts, entry.since),
        *(", ".join(map(str, entry.assignees)), entry.due, entry.is_overdue, item.progress),
        *(getattr(module, name, None) for name in place),
        *(cost and cost.energy, cost and entry.stake and entry.stake.at_least, plant.simulated),
        request.build_absolute_uri(entry.get_absolute_url()),
    )


def _assign(request: HttpRequest, form: AssignForm, operated: Sequence[Plant]) -> None:
    ticked, person, changed, refused = form.cleaned_data["alerts"], form.change.get("assignee"), 0, []
    concerned = set(Alert.objects.filter(id__in=ticked).values_list("plant", flat=True))
    for plant in (each for each in operated if each.id in concerned):
        if person and not assigning.assignable(plant, request.user).contains(person):
            refused.append(plant.name)
            continue
        ids = [row.id for rows in entries.groups_with(plant.id, ticked) for row in rows]
        changed += assigning.plan(plant, plant.alerts.filter(id__in=ids), form.change, request.user)
    if changed:
        messages.success(request, f"{counted(changed, 'item')} assigned {assigning.in_words(form.change)}.")
    if refused:
        cause = f"{person} is not a member of {', '.join(refused)}"
        messages.error(request, f"{cause}, so the items there did not change. A manager can invite them.")
    elif not changed:
        messages.warning(request, "Nothing changed: it was so already, or you cannot change these items.")


@plant_view(Role.OPERATOR)
@require_POST
def log_repair(request: HttpRequest, plant: Plant, alert_id: int) -> HttpResponseBase:
    item = Item(entry_or_404(plant, alert_id))
    module = item.entry.lead.module
    if not (module and item.entry.is_fault):
        messages.warning(request, f"Nothing was logged: “{item.entry}” has ended, or needs no repair.")
    elif not repair_log.log(module, request.user):
        messages.warning(request, f"A repair of {module} is in the log already.")
    else:
        return _back_to(request, item)
    return _back_to(request, None)


@plant_view(Role.OPERATOR)
@require_POST
def undo_repair(request: HttpRequest, plant: Plant, alert_id: int) -> HttpResponseBase:
    item = Item(entry_or_404(plant, alert_id))
    module = item.entry.lead.module
    if module and repair_log.undo(module, request.user):
        return _back_to(request, item)
    cause = "There is no new repair to undo. An older or measured one can be removed in the maintenance log."
    messages.warning(request, cause)
    return _back_to(request, None)


def _back_to(request: HttpRequest, item: Item | None) -> HttpResponseBase:
    """Return to the same page of the list: to the item, which shows what was done, or to the messages."""
    query = request.GET.copy()
    if item and query.get("show", "to_do") != "to_do":
        query["keep"] = str(item.entry.lead.module_id)
    return redirect(reverse("work", query=query, fragment=item.anchor if item else None))
