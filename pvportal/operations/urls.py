from django.urls import path

from pvportal.operations import monitoring

urlpatterns = [path("healthz", monitoring.healthz, name="healthz")]
