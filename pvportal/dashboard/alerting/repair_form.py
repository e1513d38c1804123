from datetime import datetime
from typing import Any

from django import forms
from django.db.models import Min

from pvportal.alerts.models import Alert
from pvportal.dashboard.configuration.module_forms import EventForm
from pvportal.plants.models import MaintenanceEvent

_KINDS = (MaintenanceEvent.Kind.REPAIR, MaintenanceEvent.Kind.REPLACEMENT, MaintenanceEvent.Kind.CLEANING)


class RepairForm(EventForm):
    """The maintenance log's form, for the one module of an alert."""

    prefix = "repair"

    def __init__(self, alert: Alert, data: Any) -> None:
        super().__init__(alert.plant, data)
        del self.fields["everywhere"]
        choices = [("", "Choose…"), *((kind.value, kind.label) for kind in _KINDS)]
        self.fields["kind"].choices = choices  # type: ignore[attr-defined]
        self.fields[
            "time"
        ].help_text = "The plant's local time. If you have swept it since, give a time before that sweep."
        self.alert = alert

    def clean_time(self) -> datetime:
        time, module = super().clean_time(), self.alert.module
        first = module and module.sweeps.aggregate(first=Min("time"))["first"]
        if first and time <= first:
            raise forms.ValidationError(
                "This is before its first sweep, so it cannot be the repair of this fault."
            )
        return time
