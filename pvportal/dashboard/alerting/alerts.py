"""The list of a plant's alerts, and one alert."""

from datetime import timedelta

from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from pvportal.alerts import handling
from pvportal.alerts.charts.history import histories
from pvportal.alerts.figures import counted
from pvportal.alerts.models import Alert, Mail
from pvportal.dashboard.alerting.forms import ActionForm, FilterForm
from pvportal.dashboard.alerting.outbox import own_address, visible_mail
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.web import tables

_HEADINGS = ("Module", "Alert", "Severity", "State", "Raised", "Changed", "Summary", "Figures", "What to do")
_DONE = {"open": "reopened"}


@plant_view()
def alert_list(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    if request.method == "POST":
        _move_many(request, plant)
        return redirect(request.get_full_path())
    filters = FilterForm(request.GET)
    alerts = filters.select(plant)
    if download := tables.export(request, f"{plant} alerts", _HEADINGS, map(_row, alerts.iterator())):
        return download
    counts = dict(plant.alerts.values_list("state").annotate(Count("id")).order_by())
    mails = visible_mail(request, plant).filter(subscription__isnull=False)
    lately_refused = Q(state=Mail.State.REFUSED, finished__gt=timezone.now() - timedelta(days=7))
    context = {
        "filters": filters,
        "page": tables.page_of(request, alerts),
        "counts": [(state, counts.get(state, 0)) for state in Alert.State],
        "any_alerts": bool(counts),
        "any_verdicts": plant.verdicts.exists(),
        "actions": ActionForm(),
        "subscribed": plant.subscriptions.filter(email=own_address(request)).exists(),
        "waiting": mails.filter(state=Mail.State.WAITING).count(),
        "failing": mails.filter(Q(state=Mail.State.WAITING) | lately_refused).exclude(error="").first(),
    }
    return render(request, "alerting/alerts.html", context)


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
    )


def _move_many(request: HttpRequest, plant: Plant) -> None:
    form = ActionForm(request.POST)
    if not form.is_valid() or form.cleaned_data["action"] == "note":
        messages.error(request, "That is nothing that can be done with these alerts.")
    elif not form.cleaned_data["alerts"]:
        messages.warning(request, "Tick at least one alert first.")
    else:
        moved = form.move(plant, plant.alerts.filter(id__in=form.cleaned_data["alerts"]), request.user)
        action = form.cleaned_data["action"]
        messages.success(request, f"{counted(moved, 'alert')} {_DONE.get(action, action)}.")


@plant_view()
def alert_page(request: HttpRequest, plant: Plant, alert_id: int) -> HttpResponseBase:
    alert = get_object_or_404(plant.alerts.select_related("module"), id=alert_id)
    form = ActionForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        action = form.cleaned_data["action"]
        if action != "note" and form.move(plant, plant.alerts.filter(id=alert.id), request.user):
            messages.success(request, f"The alert is {_DONE.get(action, action)}.")
            return redirect(alert)
        if action != "note":
            messages.warning(request, f"Nothing changed: the alert is already {alert.state}.")
        if note := form.cleaned_data["note"]:
            handling.add_note(alert, request.user, note)
        return redirect(alert)
    events = alert.events.all()
    rows = ((e.time, e.get_kind_display(), e.actor or "pvportal", e.note) for e in events.iterator())
    if download := tables.export(request, f"alert {alert.id}", ("Time", "What", "Who", "Note"), rows):
        return download
    history = histories([alert.module_id]).get(alert.module_id)
    context = {
        "alert": alert,
        "form": form,
        "page": tables.page_of(request, events),
        "charts": [history.chart(550, 320, 12), history.chart(330, 220, 11)] if history else [],
    }
    return render(request, "alerting/alert.html", context)
