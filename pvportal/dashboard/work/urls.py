from django.urls import path

from pvportal.dashboard.work import views

_ALERT = "plants/<int:plant_id>/alerts/<int:alert_id>/"

urlpatterns = [
    path("work/", views.page, name="work"),
    path(f"{_ALERT}repair/", views.log_repair, name="log-repair"),
    path(f"{_ALERT}repair/undo/", views.undo_repair, name="undo-repair"),
]
