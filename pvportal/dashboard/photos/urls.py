from django.urls import path

from pvportal.dashboard.photos import serving, views

_ONE = "plants/<int:plant_id>/attachments/<int:attachment_id>/"

urlpatterns = [
    path("plants/<int:plant_id>/modules/<int:module_id>/attachments/", views.gallery, name="attachments"),
    path(_ONE, views.edit, name="attachment-edit"),
    path(f"{_ONE}thumbnail.jpg", serving.thumbnail, name="attachment-thumbnail"),
    path(f"{_ONE}picture.jpg", serving.picture, name="attachment-picture"),
    path(f"{_ONE}file/", serving.file, name="attachment-file"),
]
