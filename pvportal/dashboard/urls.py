from django.urls import include, path

from pvportal.dashboard.fleet import views as fleet
from pvportal.dashboard.module import sweep_list
from pvportal.dashboard.module import views as module
from pvportal.dashboard.planner import views as planner
from pvportal.dashboard.plant import views as plant
from pvportal.dashboard.sweep import views as sweep

_PLANT = "plants/<int:plant_id>/"
_MODULE = f"{_PLANT}modules/<int:module_id>/"
_WITH_OWN_ROUTES = (
    "alerting",
    "work",
    "reports",
    "reports.claim",
    "visit",
    "uploading",
    "configuration",
    "photos",
    "manual",
)

urlpatterns = [
    path("", fleet.page, name="fleet"),
    path(_PLANT, plant.page, name="plant"),
    path(_MODULE, module.page, name="module"),
    *(path(f"{_MODULE}{name}.json", module.feed(name), name=f"module-{name}") for name in module.FEEDS),
    path(f"{_MODULE}sweeps/", sweep_list.page, name="module-sweeps"),
    path(f"{_MODULE}planner/", planner.page, name="planner"),
    path(f"{_PLANT}sweeps/<int:sweep_id>/", sweep.page, name="sweep"),
    *(path("", include(f"pvportal.dashboard.{pages}.urls")) for pages in _WITH_OWN_ROUTES),
]
