from django.urls import path

from pvportal.threepoint.pages import views

_MODULE = "plants/<int:plant_id>/modules/<int:module_id>/"

urlpatterns = [
    path(f"{_MODULE}three-points/", views.table, name="three-point-days"),
    path(f"{_MODULE}three-points.json", views.figures, name="three-point-figures"),
]
