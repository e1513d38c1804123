"""A module's sweeps as a table, which is also the keyboard's way to each point of its charts."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import render

from pvportal.dashboard.module.filters import SweepFilter
from pvportal.dashboard.module.history import History, HistoryFilter, newest_fits, period_at
from pvportal.dashboard.module.views import module_in
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant
from pvportal.visits.ratings import rating_of
from pvportal.web import tables

_SHOWN = {
    "counting": {"usable": True},
    "refused": {"usable": False, "excluded": False},
    "excluded": {"excluded": True},
}
# First what the page shows.
_EXPORTED = {
    "time": "Time",
    "own_rs": "Rs without cable (Ω)",
    "light": "Irradiance as listed (W/m²)",
    "temperature": "Temperature (°C)",
    "pmp": "Pmp (W)",
    "performance": "Performance",
    "usable": "Counts",
    "reason": "Reason",
    "sweep_id": "Sweep",
    "excluded": "Excluded by hand",
    "rs_error": "Rs standard error (Ω)",
    "irradiance": "Irradiance (W/m²)",
    "measured_irradiance": "Sensor irradiance (W/m²)",
    "measured_temperature": "Sensor temperature (°C)",
    "isc": "Isc (A)",
    "voc": "Voc (V)",
    "photocurrent": "Photocurrent (A)",
    "saturation_current": "Saturation current (A)",
    "ideality": "Ideality factor",
    "shunt_conductance": "Shunt conductance (S)",
    "rmse": "RMSE (A)",
    "points": "Points",
    "fill_factor": "Fill factor",
    "performance_basis": "Performance measured by",
    "pmp_stc": "Pmp at STC (W)",
    "steps": "Steps",
}


class _ListFilter(SweepFilter):
    show = forms.ChoiceField(
        label="Show",
        choices={
            "": "All",
            "counting": "Usable for Rs",
            "refused": "Not usable for Rs",
            "excluded": "Excluded by hand",
        },
    )


@plant_view()
def page(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    module, filters = module_in(plant, module_id), _ListFilter(request.GET)
    fits = newest_fits(module).filter(filters.of_fits(plant), **_SHOWN.get(filters.chosen("show"), {}))
    headings = [*_EXPORTED.values(), "Rs at the baseline's conditions (Ω)"]
    if download := tables.export(request, f"{module.name} sweeps", headings, _exported(module, fits)):
        return download
    listed = tables.page_of(request, fits)
    rated = [(fit, rating_of(fit)) for fit in listed]
    context = {"module": module, "filters": filters, "page": listed, "rated": rated}
    return render(request, "module/sweep_list.html", context)


def _exported(module: Module, fits: QuerySet[Any]) -> Iterator[list[object]]:
    history = History(module, HistoryFilter(QueryDict(), module))
    for fit in fits.iterator():
        values, period = vars(fit) | rating_of(fit)._asdict(), period_at(history.periods, fit.time)
        baseline = period.assessment.baseline if period and fit.usable and fit.rs is not None else None
        yield [*(values[name] for name in _EXPORTED), baseline and history.point(fit).adjusted]
