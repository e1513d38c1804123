from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import HttpRequest, HttpResponse

from pvportal.jobs.models import Heartbeat


@login_not_required
def healthz(request: HttpRequest) -> HttpResponse:
    try:
        Heartbeat.objects.exists()
    except Error:
        return HttpResponse("The database does not answer.\n", "text/plain", status=503)
    return HttpResponse("ok\n", "text/plain")
