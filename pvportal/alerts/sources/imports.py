"""Uploads that fail."""

from datetime import timedelta

from django.db.models import F, Max, Q
from django.utils import timezone

from pvportal.alerts import figures
from pvportal.alerts.conditions import Condition, Evidence
from pvportal.alerts.models import AlertEvent, Severity
from pvportal.plants.models import Plant
from pvportal.sweeps.models import Remark, Upload

NAME = "imports"

# A good file just after a bad one must not hide it, nor may a mix of the two mail on every turn.
_REMEMBERED = timedelta(days=1)
_FAILING = (
    Q(state=Upload.State.FAILED) | Q(unreadable_files__gt=0) | Q(refused__gt=F("stored") + F("duplicates"))
)


def evidence(plant: Plant) -> Evidence:
    if not plant.alert_on_failed_imports:
        return Evidence(outcome="")
    finished = plant.uploads.filter(state__in=(Upload.State.READ, Upload.State.FAILED))
    recent = Q(created__gt=timezone.now() - _REMEMBERED) | Q(id=finished.values_list("id", flat=True).first())
    failing = finished.filter(_FAILING, recent)
    # Resolving the alert by hand settles the failures so far; the next one raises a new alert.
    resolutions = AlertEvent.objects.filter(
        alert__plant=plant, alert__source=NAME, kind=AlertEvent.Kind.RESOLVED
    ).filter(alert__state="resolved")
    if dealt_with := resolutions.aggregate(last=Max("time"))["last"]:
        failing = failing.filter(created__gt=dealt_with)
    upload = failing.first()
    if upload is None:
        return Evidence(outcome="No import has failed for a day, or those that did were put right.")
    remark = upload.remarks.filter(kind__in=(Remark.Kind.UNREADABLE, Remark.Kind.REFUSED)).first()
    condition = Condition(
        None,
        "failing_imports",
        Severity.WARNING,
        "Imports are failing",
        f"“{upload.title}” could not be read in full. {str(remark or '')[:500]}".strip(),
        "Open the plant's uploads to see each file's cause. The original files are kept.",
        [
            ("Failed uploads", f"{failing.count():,}"),
            ("Latest", figures.day(upload.created.astimezone(plant.zone))),
            ("Came by", upload.get_channel_display()),
            ("Files not read", f"{upload.unreadable_files:,}"),
            ("Sweeps refused", f"{upload.refused:,}"),
        ],
        epoch=dealt_with.isoformat() if dealt_with else "",
    )
    return Evidence([condition])
