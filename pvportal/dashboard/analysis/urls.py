from django.urls import path

from pvportal.dashboard.analysis import fleet, module, planner, plant, sweep, sweep_list

_PLANT = "plants/<int:plant_id>/"
_MODULE = f"{_PLANT}modules/<int:module_id>/"

urlpatterns = [
    path("", fleet.page, name="fleet"),
    path(_PLANT, plant.page, name="plant"),
    path(_MODULE, module.page, name="module"),
    *(path(f"{_MODULE}{name}.json", module.feed(name), name=f"module-{name}") for name in module.FEEDS),
    path(f"{_MODULE}sweeps/", sweep_list.page, name="module-sweeps"),
    path(f"{_MODULE}planner/", planner.page, name="planner"),
    path(f"{_PLANT}sweeps/<int:sweep_id>/", sweep.page, name="sweep"),
]
