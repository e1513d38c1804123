from django.conf import settings
from django.urls import include, path

urlpatterns = [
    path("", include("pvportal.accounts.urls")),
    path("", include("pvportal.dashboard.urls")),
    *(path("", include(f"{app}.pages.urls")) for app in settings.EVIDENCE_APPS),
    path("", include("pvportal.api.urls")),
    path("", include("pvportal.supervision.urls")),
]
