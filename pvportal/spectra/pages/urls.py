from django.urls import path

from pvportal.spectra.pages import views

_MODULE = "plants/<int:plant_id>/modules/<int:module_id>/spectra/"

urlpatterns = [
    path(_MODULE, views.listing, name="module-spectra"),
    path(f"{_MODULE}charts/", views.feed, name="module-spectra-charts"),
    path("plants/<int:plant_id>/spectra/<int:spectrum_id>/", views.page, name="spectrum"),
]
