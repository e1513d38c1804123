from django.urls import path

from pvportal.dashboard.reports import views

urlpatterns = [
    path("plants/<int:plant_id>/report.pdf", views.plant_report, name="plant-report"),
    path("plants/<int:plant_id>/modules/<int:module_id>/evidence.pdf", views.evidence, name="evidence"),
]
