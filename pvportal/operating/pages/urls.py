from django.urls import path

from pvportal.operating.pages import day_page, history, plant_page

_MODULE = "plants/<int:plant_id>/modules/<int:module_id>/operating/"

urlpatterns = [
    path("plants/<int:plant_id>/operating/", plant_page.page, name="operating"),
    path(f"{_MODULE}charts/", history.feed, name="module-operating-charts"),
    path(f"{_MODULE}day/", day_page.page, name="operating-day"),
]
