from collections import Counter, defaultdict

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render

from pvportal.dashboard.standings import (
    LEAST_ATTENTION,
    STANDINGS,
    Tally,
    money_in_words,
    tallies,
    watt_weights,
)
from pvportal.health.listing import with_attention
from pvportal.health.models import FLAGGED_STATES
from pvportal.jobs.models import Job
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
    *("Plant", "Modules", "Hazards", *(f"Attention: {standing.attention}" for standing in _WORST_FIRST)),
    *("Cost a year", "Currency", "Power lost (W)", "Open alerts", "Latest data"),
    *("Energy lost (kWh a year)", "Latest sweep", "Simulated", *_BY_STATE.values()),
)


def page(request: HttpRequest) -> HttpResponseBase:
    plants = tallies(plants_for(request.user))
    money = _money_by_currency(plants)
    weights = watt_weights(each.plant for each in plants if each.watts)
    plants.sort(key=lambda tally: _trouble(tally, weights.get(tally.plant.id, 1.0)), reverse=True)
    troubled = [tally for tally in plants if tally.attention]
    attention = sum(tally.attention for tally in troubled)
    context = {
        "page": tables.page_of(request, plants),
        "troubled": len(troubled),
        "attention": attention,
        "nouns": sorted({tally.noun for tally in troubled}),
        "hazards": sum(tally.hazards for tally in plants),
        "money": [money_in_words(amount, currency) for currency, amount in sorted(money.items())],
        "money_is_partial": any(each.loss_is_partial or not _money(each) for each in troubled),
        "judged": any(tally.judged for tally in plants),
        "busy": set(Job.objects.filter(failed=False).values_list("plant_id", flat=True).distinct()),
    }
    download = tables.export(request, "fleet", _HEADINGS, map(_row, plants))
    return download or render(request, "fleet/page.html", context)


def _money(tally: Tally) -> float:
    return (tally.cost and tally.cost.money) or 0.0


def _money_by_currency(plants: list[Tally]) -> dict[str, float]:
    sums: dict[str, float] = defaultdict(float)
    for tally in filter(_money, plants):
        sums[tally.plant.currency.upper()] += _money(tally)
    return sums


def _trouble(tally: Tally, weight: float) -> list[float]:
    """As on the work list: hazards, then the watts lost, weighted by their price."""
    counts = (tally.by_urgency[each.urgency] for each in _WORST_FIRST[:-1])
    return [tally.hazards > 0, tally.watts * weight, *counts]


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
    # Plants differ in zone, and a spreadsheet's times have none.
    latest = tally.last_sweep and tally.last_sweep.astimezone(plant.zone).isoformat(timespec="seconds")
    by_attention = (tally.by_urgency[standing.urgency] for standing in _WORST_FIRST)
    return (
        *(plant.name, tally.modules, tally.hazards, *by_attention),
        *(cost and cost.money, plant.currency, cost and cost.watts, tally.alerts, tally.last_day),
        *(cost and cost.energy, latest, plant.simulated, *counts),
    )
