from collections import Counter

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render

from pvportal.dashboard.standings import LEAST_ATTENTION, STANDINGS, Tally, tallies
from pvportal.health.listing import with_attention
from pvportal.health.models import FLAGGED_STATES
from pvportal.plants.access import plants_for
from pvportal.web import tables

_WORST_FIRST = STANDINGS[::-1]
# Modules by the state of their Rs, unless that is calm and they have a finding.
_BY_STATE = {
    "severe": "Severe",
    "ageing": "Ageing",
    "finding": "Needs a look",
    "watch": "Watch",
    "ok": "OK",
    "learning": "Learning",
}
# First what the page shows.
_HEADINGS = (
    *("Plant", "Modules", *(f"Attention: {standing.attention}" for standing in _WORST_FIRST)),
    *("Power lost (W)", "Energy lost (kWh a year)", "Cost a year", "Currency", "Open alerts", "Latest sweep"),
    *("Simulated", *_BY_STATE.values()),
)


def page(request: HttpRequest) -> HttpResponseBase:
    plants = sorted(tallies(plants_for(request.user)), key=_trouble, reverse=True)
    context = {
        "page": tables.page_of(request, plants),
        "troubled": sum(tally.attention > 0 for tally in plants),
        "attention": sum(tally.attention for tally in plants),
        "judged": any(tally.judged for tally in plants),
    }
    download = tables.export(request, "fleet", _HEADINGS, map(_row, plants))
    return download or render(request, "fleet/page.html", context)


def _trouble(tally: Tally) -> list[float]:
    return [*(tally.by_urgency[each.urgency] for each in _WORST_FIRST if each.needs_attention), tally.watts]


def _row(tally: Tally) -> tuple[object, ...]:
    plant, cost = tally.plant, tally.cost
    modules = with_attention(plant.modules.filter(retired=None))
    states = Counter(
        state
        if state in FLAGGED_STATES
        else "finding"
        if findings or urgency >= LEAST_ATTENTION
        else state or "learning"
        for state, findings, urgency in modules.values_list(
            "verdict__state", "verdict__finding_count", "urgency"
        )
    )
    counts = (states[state] for state in _BY_STATE)
    losses = (cost.watts, cost.energy, cost.money) if cost else (None, None, None)
    # Plants differ in zone, and a spreadsheet's times have none.
    latest = tally.last_sweep and tally.last_sweep.astimezone(plant.zone).isoformat(timespec="seconds")
    by_attention = (tally.by_urgency[standing.urgency] for standing in _WORST_FIRST)
    shown = (plant.name, tally.modules, *by_attention, *losses, plant.currency, tally.alerts, latest)
    return (*shown, plant.simulated, *counts)
