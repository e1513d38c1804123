"""The list of a plant's alerts, with one entry for a module."""

from collections.abc import Iterator
from datetime import timedelta

from django.contrib import messages
from django.db.models import Q
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone

from pvportal.alerts import entries
from pvportal.alerts.figures import counted
from pvportal.alerts.mail.sending import STILL_WANTED
from pvportal.alerts.models import Alert, Mail
from pvportal.alerts.webhooks.managing import stuck_post
from pvportal.dashboard.alerting.forms import ActionForm, FilterForm, Group, is_in
from pvportal.dashboard.alerting.outbox import manages, own_address, visible_mail
from pvportal.dashboard.work.held_back import held_back
from pvportal.dashboard.work.items import Item
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.web import tables

_BATCH = 200
# First what the page shows.
_HEADINGS = (
    *("Module", "Alert", "Attention", "Hazard", "Power lost (W)", "Cost a year", "Progress", "Assigned to"),
    *("Due", "Changed", "Severity", "State", "Raised", "Summary", "Figures", "What to do", "Repair"),
)


@plant_view()
def alert_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    if request.method == "POST":
        _act_on_ticked(request, plant)
        return redirect(request.get_full_path())
    filters, groups = FilterForm(request.GET), entries.in_order_of_work(plant.alerts.all())
    chosen = filters.select(groups, request.user)
    if download := tables.export(request, f"{plant} alerts", _HEADINGS, _rows(plant, chosen)):
        return download
    mails = visible_mail(request, plant).filter(STILL_WANTED)
    waiting = list(mails.filter(state=Mail.State.WAITING).values_list("id", flat=True))
    lately_refused = Q(state=Mail.State.REFUSED, finished__gt=timezone.now() - timedelta(days=7))
    page = tables.page_of(request, chosen)
    listed = entries.with_stakes(plant, list(page))
    context = {
        "filters": filters,
        "page": page,
        "entries": listed,
        "items": [Item(entry) for entry in listed],
        "counts": [
            (state, label, sum(is_in(rows, state) for rows, _ in groups))
            for state, label in (*Alert.State.choices, (Alert.Repair.WAITING.value, entries.TO_BE_MEASURED))
        ],
        "any_alerts": bool(groups),
        # This and `failing` are functions, so that only a page that shows them pays for the query.
        "any_verdicts": plant.verdicts.exists,
        "actions": ActionForm(plant, request.user),
        "subscribed": plant.subscriptions.filter(email=own_address(request)).exists(),
        "held_back": held_back([plant]),
        "stuck_post": stuck_post([plant]) if manages(request) else None,
        "waiting": waiting,
        "failing": mails.filter(Q(state=Mail.State.WAITING) | lately_refused).exclude(error="").first,
    }
    return render(request, "alerting/alerts.html", context)


def _rows(plant: Plant, groups: list[Group]) -> Iterator[tuple[object, ...]]:
    """Yield a row for each alert, with a module's together."""
    for start in range(0, len(groups), _BATCH):
        for entry in entries.with_stakes(plant, groups[start : start + _BATCH]):
            yield from (_row(Item(entry), alert) for alert in entry.alerts)


def _row(item: Item, alert: Alert) -> tuple[object, ...]:
    # Only in the entry's first row, so that the column adds up.
    cost = item.cost if alert is item.entry.lead else None
    return (
        alert.module.name if alert.module else None,
        alert.title,
        item.entry.severity.label,
        item.entry.hazard,
        cost and cost.watts,
        cost and cost.money,
        item.progress,
        alert.assignee and alert.assignee.get_username(),
        alert.due,
        alert.changed,
        alert.get_severity_display(),
        alert.get_state_display(),
        alert.opened,
        alert.summary,
        "; ".join(f"{label} {value}" for label, value in alert.figures),
        alert.advice,
        alert.get_repair_display(),
    )


def _act_on_ticked(request: HttpRequest, plant: Plant) -> None:
    form = ActionForm(plant, request.user, request.POST)
    if not form.is_valid() or form.cleaned_data["action"] == "note":
        messages.error(request, "Nothing changed. This cannot be done with these alerts.")
    elif not form.cleaned_data["alerts"]:
        messages.warning(request, "Tick at least one alert first.")
    else:
        ids = [row.id for rows in entries.groups_with(plant.id, form.cleaned_data["alerts"]) for row in rows]
        changed = form.apply(plant.alerts.filter(id__in=ids))
        messages.success(request, f"{counted(changed, 'alert')} {form.done}.")
