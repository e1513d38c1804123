from django.urls import path

from pvportal.dashboard.reports import downloads, views
from pvportal.dashboard.reports.visit import views as visit

urlpatterns = [
    path("plants/<int:plant_id>/report.pdf", views.plant_report, name="plant-report"),
    path("plants/<int:plant_id>/modules/<int:module_id>/evidence.pdf", views.evidence, name="evidence"),
    path("plants/<int:plant_id>/visits/<int:visit_id>/report/", visit.report, name="visit-report"),
    path(
        "plants/<int:plant_id>/reports/<int:number>.<str:kind>",
        downloads.issued,
        {"documents": "issued_reports"},
        name="issued-report",
    ),
]
