from django.urls import path

from pvportal.dashboard.reports import downloads
from pvportal.dashboard.reports.claim import views

urlpatterns = [
    path("plants/<int:plant_id>/claims/", views.claims, name="claims"),
    path(
        "plants/<int:plant_id>/claims/<int:number>.<str:kind>",
        downloads.issued,
        {"documents": "issued_claims"},
        name="issued-claim",
    ),
]
