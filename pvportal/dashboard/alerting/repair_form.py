from datetime import datetime
from typing import Any

from pvportal.alerts import repair_log
from pvportal.dashboard.configuration.module_forms import EventForm
from pvportal.plants.models import MaintenanceEvent, Module

_KINDS = (MaintenanceEvent.Kind.REPAIR, MaintenanceEvent.Kind.REPLACEMENT, MaintenanceEvent.Kind.CLEANING)


class RepairForm(EventForm):
    """The maintenance log's form, for the one module of an alert."""

    prefix = "repair"

    def __init__(self, module: Module, data: Any) -> None:
        super().__init__(module, data)
        del self.fields["everywhere"]
        choices = [("", "Choose…"), *((kind.value, kind.label) for kind in _KINDS)]
        self.fields["kind"].choices = choices  # type: ignore[attr-defined]
        self.fields[
            "time"
        ].help_text = "The plant's local time. If you have swept it since, give a time before that sweep."
        if self.unchecked:
            self.initial.update(kind=self.unchecked.kind, time=self.unchecked.time, same_work="same")

    def settle_unanswered(self, earlier: MaintenanceEvent) -> None:
        """The page was opened before the other entry was made. Both are of the repair of this one fault."""
        self.cleaned_data.update(same_work="same", time=min(self.cleaned_data["time"], earlier.time))

    def clean_time(self) -> datetime:
        time = super().clean_time()
        repair_log.check_time(self.module, time)
        return time
