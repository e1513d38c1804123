"""A module's sweeps as a table, which is also the keyboard's way to each point of its charts."""

from django import forms
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render

from pvportal.dashboard.module.filters import SweepFilter
from pvportal.dashboard.module.history import newest_fits
from pvportal.dashboard.module.views import module_in
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.web import tables

_SHOWN = {
    "counting": {"usable": True},
    "refused": {"usable": False, "excluded": False},
    "excluded": {"excluded": True},
}
_EXPORTED = {
    "sweep_id": "Sweep",
    "time": "Time",
    "usable": "Counts",
    "excluded": "Excluded by hand",
    "reason": "Reason",
    "own_rs": "Rs without cable (Ω)",
    "rs_error": "Rs standard error (Ω)",
    "irradiance": "Irradiance (W/m²)",
    "temperature": "Temperature (°C)",
    "measured_irradiance": "Sensor irradiance (W/m²)",
    "measured_temperature": "Sensor temperature (°C)",
    "isc": "Isc (A)",
    "voc": "Voc (V)",
    "pmp": "Pmp (W)",
    "photocurrent": "Photocurrent (A)",
    "saturation_current": "Saturation current (A)",
    "ideality": "Ideality factor",
    "shunt_conductance": "Shunt conductance (S)",
    "rmse": "RMSE (A)",
    "points": "Points",
    "fill_factor": "Fill factor",
    "performance": "Performance",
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
    rows = fits.values_list(*_EXPORTED).iterator()
    return tables.export(request, f"{module.name} sweeps", list(_EXPORTED.values()), rows) or render(
        request,
        "module/sweep_list.html",
        {"module": module, "filters": filters, "page": tables.page_of(request, fits)},
    )
