from django.urls import include, path

urlpatterns = [
    path("", include("pvportal.accounts.urls")),
    path("", include("pvportal.dashboard.analysis.urls")),
    path("", include("pvportal.dashboard.alerting.urls")),
    path("", include("pvportal.dashboard.reports.urls")),
    path("", include("pvportal.dashboard.uploading.urls")),
    path("", include("pvportal.dashboard.configuration.urls")),
    path("", include("pvportal.dashboard.threepoint.urls")),
    path("", include("pvportal.dashboard.spectra.urls")),
    path("", include("pvportal.api.urls")),
    path("", include("pvportal.operations.urls")),
]
