from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render

from pvportal.dashboard.standings import STANDINGS, Tally, tallies
from pvportal.plants.access import plants_for
from pvportal.web import tables

_WORST_FIRST = STANDINGS[::-1]
_HEADINGS = (
    "Plant",
    "Simulated",
    "Modules",
    *(standing.name for standing in _WORST_FIRST),
    "Power lost (W)",
    "Energy lost (kWh a year)",
    "Cost a year",
    "Currency",
    "Open alerts",
    "Latest sweep",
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


def _trouble(tally: Tally) -> list[int]:
    return [tally.by_urgency[standing.urgency] for standing in _WORST_FIRST if standing.needs_attention]


def _row(tally: Tally) -> tuple[object, ...]:
    plant, cost = tally.plant, tally.cost
    counts = (tally.by_urgency[standing.urgency] for standing in _WORST_FIRST)
    losses = (cost.watts, cost.energy, cost.money) if tally.judged else (None, None, None)
    # Plants differ in zone, and a spreadsheet's times have none.
    latest = tally.last_sweep and tally.last_sweep.astimezone(plant.zone).isoformat(timespec="seconds")
    return (
        plant.name,
        plant.simulated,
        tally.modules,
        *counts,
        *losses,
        plant.currency,
        tally.alerts,
        latest,
    )
