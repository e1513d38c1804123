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
from pvportal.alerts.listing import WORST_FIRST
from pvportal.alerts.mail.sending import STILL_WANTED
from pvportal.alerts.models import Alert, Mail
from pvportal.dashboard.alerting.forms import ActionForm, FilterForm, is_in
from pvportal.dashboard.alerting.outbox import own_address, visible_mail
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.web import tables

_BATCH = 200
_HEADINGS = (
    *("Module", "Alert", "Severity", "State", "Raised", "Changed", "Summary", "Figures", "What to do"),
    *("Assigned to", "Repair"),
)


@plant_view()
def alert_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    if request.method == "POST":
        _act_on_ticked(request, plant)
        return redirect(request.get_full_path())
    filters, groups = FilterForm(request.GET), entries.grouped(plant.alerts.order_by(*WORST_FIRST))
    chosen = filters.select(groups, request.user)
    if download := tables.export(request, f"{plant} alerts", _HEADINGS, _rows(chosen)):
        return download
    mails = visible_mail(request, plant).filter(STILL_WANTED)
    waiting = list(mails.filter(state=Mail.State.WAITING).values_list("id", flat=True))
    lately_refused = Q(state=Mail.State.REFUSED, finished__gt=timezone.now() - timedelta(days=7))
    page = tables.page_of(request, chosen)
    context = {
        "filters": filters,
        "page": page,
        "entries": entries.entries_of(page),
        "counts": [
            (state, sum(is_in(rows, state) for rows in groups))
            for state in (*Alert.State, Alert.Repair.WAITING)
        ],
        "any_alerts": bool(groups),
        "any_verdicts": plant.verdicts.exists(),
        "actions": ActionForm(plant, request.user),
        "subscribed": plant.subscriptions.filter(email=own_address(request)).exists(),
        "waiting": waiting,
        "failing": mails.filter(Q(state=Mail.State.WAITING) | lately_refused).exclude(error="").first(),
    }
    return render(request, "alerting/alerts.html", context)


def _rows(groups: list[list[entries.Row]]) -> Iterator[tuple[object, ...]]:
    """A row for each alert, with a module's together."""
    for start in range(0, len(groups), _BATCH):
        batch = groups[start : start + _BATCH]
        yield from (_row(alert) for entry in entries.entries_of(batch) for alert in entry.alerts)


def _row(alert: Alert) -> tuple[object, ...]:
    return (
        alert.module.name if alert.module else None,
        alert.title,
        alert.get_severity_display(),
        alert.get_state_display(),
        alert.opened,
        alert.changed,
        alert.summary,
        "; ".join(f"{label} {value}" for label, value in alert.figures),
        alert.advice,
        alert.assignee and alert.assignee.get_username(),
        alert.get_repair_display(),
    )


def _act_on_ticked(request: HttpRequest, plant: Plant) -> None:
    form = ActionForm(plant, request.user, request.POST)
    if not form.is_valid() or form.cleaned_data["action"] == "note":
        messages.error(request, "That is nothing that can be done with these alerts.")
    elif not form.cleaned_data["alerts"]:
        messages.warning(request, "Tick at least one alert first.")
    else:
        ids = [row.id for rows in entries.groups_with(plant.id, form.cleaned_data["alerts"]) for row in rows]
        changed = form.apply(plant.alerts.filter(id__in=ids))
        messages.success(request, f"{counted(changed, 'alert')} {form.done}.")
