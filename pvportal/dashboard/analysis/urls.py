from django.urls import path

from pvportal.dashboard.analysis import views

_PLANT = "plants/<int:plant_id>/"
_MODULE = f"{_PLANT}modules/<int:module_id>/"

urlpatterns = [
    path("", views.fleet, name="fleet"),
    path(_PLANT, views.plant_page, name="plant"),
    path(_MODULE, views.module_page, name="module"),
    path(f"{_MODULE}planner/", views.module_page, name="planner"),
    path(f"{_PLANT}sweeps/<int:sweep_id>/", views.sweep_page, name="sweep"),
]
