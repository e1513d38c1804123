from django.urls import path

from pvportal.dashboard.uploading import parting, pointing, receiving, settling, views

urlpatterns = [
    path("plants/<int:plant_id>/uploads/", views.upload_list, name="uploads"),
    path("plants/<int:plant_id>/uploads/new/", receiving.receive, name="upload-new"),
    path("plants/<int:plant_id>/uploads/mixed/", parting.mixed_strings, name="mixed-strings"),
    path("plants/<int:plant_id>/uploads/<int:upload_id>/", views.upload_detail, name="upload"),
    path("plants/<int:plant_id>/uploads/<int:upload_id>/again/", settling.settle, name="upload-again"),
    path(
        "plants/<int:plant_id>/uploads/<int:upload_id>/columns/",
        pointing.point_at_columns,
        name="upload-columns",
    ),
    path("plants/<int:plant_id>/uploads/<int:upload_id>/undo/", views.undo, name="upload-undo"),
    path("plants/<int:plant_id>/originals/<int:original_id>/", views.original, name="original"),
]
