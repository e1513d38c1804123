"""A plant's operating data: its strings by days, and what each string's readings show."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from django import forms
from django.db.models import F, Max, Min, Sum
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import render
from natsort import natsorted

from pvportal.dashboard.standings import STANDINGS
from pvportal.health import listing
from pvportal.jobs.models import Job
from pvportal.operating import days
from pvportal.operating.models import Operation
from pvportal.operating.pages import heat_map
from pvportal.operating.pages.filtering import removed
from pvportal.operating.pages.history import Period
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.web import tables

_HEADINGS = (
    *("Name", "Attention", "Hazard", "Power lost since the baseline", "Lost to resistance", "Voltage lost"),
    *("Current lost", "Yearly rate", "Last day", "No current since", "Energy (kWh)", "Energy lost (kWh)"),
    *("Readings", "First day"),
)
_MOST_OUTAGES = 10


class Choice(Period):
    inverter = forms.ChoiceField()
    show = forms.ChoiceField(choices=heat_map.QUANTITIES)
    order = forms.ChoiceField(choices={"": "Worst first", "name": "By name"})

    def __init__(self, query: QueryDict, inverters: Sequence[str]) -> None:
        super().__init__(query)
        self.fields["inverter"].choices = [("", "All"), *zip(inverters, inverters, strict=True)]  # type: ignore[attr-defined]


def _export_rows(modules: Any) -> Iterator[list[Any]]:
    for module in modules.iterator():
        own, standing = module.operating, STANDINGS[module.urgency]
        seen = own.observation
        estimates = seen.loss_against_past, seen.resistance_loss, seen.voltage_loss, seen.current_loss
        yield [
            module.name,
            tables.Worded(str(standing.attention), standing.name),
            bool(module.hazard),
            *(each and each.value for each in (*estimates, seen.power_rate)),
            own.last_day,
            seen.dead_since,
            own.energy / 1000,
            seen.energy_lost / 1000,
            own.readings,
            own.first_day,
        ]


def _period(choice: Choice, first: date, last: date) -> tuple[date, date]:
    """Return the days to show: by default, the last year with readings."""
    end = max(first, min(choice.chosen("end") or last, last))
    return min(end, max(choice.chosen("start") or end - timedelta(days=364), first)), end


def _events(plant: Plant) -> dict[str, Any]:
    groups = list(plant.input_groups.only("plant", "outages_json", "sensors_json"))
    outages = sorted(
        {each for group in groups for each in group.outages}, key=lambda each: (each.last, each.inverter)
    )
    sensors = {each.sensor: each for group in groups for each in group.sensors}
    return {
        "outages": outages[::-1][:_MOST_OUTAGES],
        "outage_count": len(outages),
        "sensors": sensors.values(),
    }


@plant_view()
def page(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    logged = plant.modules.filter(operating__isnull=False, retired=None)
    choice = Choice(request.GET, natsorted(set(logged.values_list("inverter", flat=True)) - {""}))
    if inverter := choice.chosen("inverter"):
        logged = logged.filter(inverter=inverter)
    modules = listing.ranked(listing.with_attention(logged)).select_related("operating")
    modules = modules.annotate(hazard=F("verdict__hazard"))
    if choice.chosen("order"):
        modules = modules.order_by("sort_key", "name")
    if download := tables.export(request, f"{plant} operating data", _HEADINGS, _export_rows(modules)):
        return download
    totals = Operation.objects.filter(module__in=logged).aggregate(
        first=Min("first_day"), last=Max("last_day"), readings=Sum("readings"), kwh=Sum("energy") / 1000
    )
    context: dict[str, Any] = {
        "filters": choice,
        "totals": totals,
        "busy": Job.objects.filter(plant_id=plant.id, failed=False).exists(),
    }
    if totals["first"]:
        start, end = _period(choice, totals["first"], totals["last"])
        shown, span = tables.page_of(request, modules), (days.number_of(start), days.number_of(end))
        for module in shown:
            module.standing = STANDINGS[module.urgency]
        context |= {
            "page": shown,
            "period": (start, end),
            "figures": {"map": heat_map.figure(list(shown), *span, choice.chosen("show") or "")},
            "removed": removed([module.id for module in shown], *span),
            **_events(plant),
        }
    return render(request, "operating/plant.html", context)
