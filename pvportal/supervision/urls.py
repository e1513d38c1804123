from django.urls import path

from pvportal.supervision import monitoring, status

urlpatterns = [
    path("healthz", monitoring.healthz, name="healthz"),
    path("metrics", monitoring.metrics, name="metrics"),
    path("status/", status.status, name="status"),
    path("status/retry/", status.retry, name="retry-jobs"),
    path("status/compiling/", status.compiling, name="compiling"),
]
