"""The forms for a module's settings and maintenance."""

from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.utils import formats, timezone

from fitting.verdicts import cable_resistance
from pvportal.dashboard.configuration import editing
from pvportal.inventory import maintenance
from pvportal.plants.models import MaintenanceEvent, Module, ModuleType


class CableFields(forms.Form):
    """A copper cable's size, as another way to give `cable_resistance`."""

    cable_length = forms.FloatField(
        label="Length, one way (m)", required=False, min_value=0, max_value=10_000
    )
    cable_section = forms.FloatField(label="Cross-section (mm²)", required=False, min_value=0.1)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        length, section = data.get("cable_length"), data.get("cable_section")
        if length is not None and section is not None:
            ohms = round(cable_resistance(length, section), 4)
            if data.get("cable_resistance") in (None, ohms):
                data["cable_resistance"] = ohms
            else:
                self.add_error(
                    "cable_resistance",
                    f"The length and cross-section give {ohms:g} Ω. Empty this field to use that, "
                    "or empty those two to keep this.",
                )
        elif (length, section) != (None, None):
            self.add_error("cable_length", "Give both the length and the cross-section, or neither.")
        return data


class ModuleForm(CableFields, editing.SettingsForm):
    class Meta:
        model = Module
        fields = [
            *("module_type", "inverter", "combiner", "orientation", "series", "parallel", "cable_resistance"),
            *("baseline_start", "baseline_end", *editing.THRESHOLD_FIELDS),
        ]
        widgets: dict[str, forms.Widget] = {
            name: forms.DateInput({"type": "date"}) for name in ("baseline_start", "baseline_end")
        }
        widgets["orientation"] = forms.TextInput({"list": "orientations"})

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        kind: Any = self.fields["module_type"]
        kind.queryset, kind.empty_label = self.instance.plant.module_types.all(), "None yet"

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        for name in ("baseline_start", "baseline_end"):
            if data.get(name) and not 1970 <= data[name].year <= 2200:
                self.add_error(name, "Check the year.")
        self.instance.discovered = False
        self.instance.size_confirmed |= bool({"series", "parallel"} & set(self.changed_data))
        return data


# A state is accepted on its alert's page, where the fault is in view.
_WORK = [choice for choice in MaintenanceEvent.Kind.choices if choice[0] != MaintenanceEvent.Kind.ACCEPTED]


class EventForm(forms.Form):
    # Nothing is chosen beforehand: one stray click would log a repair.
    kind = forms.ChoiceField(label="What was done", choices=[("", "Choose…"), *_WORK])
    time = forms.DateTimeField(
        label="When", widget=forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M")
    )
    new_type = forms.ModelChoiceField(
        ModuleType.objects.none(),
        required=False,
        label="If replaced, the new type",
        empty_label="The same type",
    )
    note = forms.CharField(required=False, max_length=2000)
    # Asked because a repair is judged by the sweeps after its latest entry: a second entry would hide them.
    same_work = forms.ChoiceField(
        required=False,
        choices={"same": "Yes: correct that entry to this one", "further": "No: this is further work"},
        widget=forms.RadioSelect,
    )
    everywhere = forms.BooleanField(required=False, label="Log it for every module of the plant")

    def __init__(self, module: Module, data: Any) -> None:
        super().__init__(data, initial={"time": timezone.localtime()})
        self.fields["new_type"].queryset = module.plant.module_types.all()  # type: ignore[attr-defined]
        self.module, self.unchecked = module, maintenance.unchecked_repair(module)
        if self.unchecked:
            when = formats.localize(timezone.localtime(self.unchecked.time))
            self.fields[
                "same_work"
            ].label = f"Is this the {str(self.unchecked).lower()} already logged for {when}?"
        else:
            del self.fields["same_work"]

    def clean_time(self) -> datetime:
        time: datetime = self.cleaned_data["time"]
        if time.year < 1970 or time > timezone.now() + timedelta(days=1):
            raise forms.ValidationError(
                "Log what has been done: this time is in the future, or far in the past."
            )
        return time

    def clean_new_type(self) -> ModuleType | None:
        if (
            self.cleaned_data["new_type"]
            and self.cleaned_data.get("kind") != MaintenanceEvent.Kind.REPLACEMENT
        ):
            raise forms.ValidationError("Only a replacement changes the type.")
        return self.cleaned_data["new_type"]

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.errors or data.get("everywhere") or data["kind"] not in maintenance.REPAIRS:
            data.pop("same_work", None)
        elif self.unchecked and not data["same_work"]:
            self.settle_unanswered(self.unchecked)
        return data

    def settle_unanswered(self, earlier: MaintenanceEvent) -> None:
        if self.cleaned_data["time"] == earlier.time:
            self.cleaned_data["same_work"] = "same"
        else:
            self.add_error("same_work", "Nothing has been measured since that entry. Choose one of these.")

    def save(self, by: object) -> str:
        """Return what to tell the user."""
        values = {name: self.cleaned_data[name] for name in ("kind", "time", "note", "new_type")}
        if self.unchecked and self.cleaned_data.get("same_work") == "same":
            maintenance.correct(self.unchecked, by=by, **values)
            return f"The log has this work once, on {formats.localize(timezone.localtime(values['time']))}."
        modules = self.module.plant.modules.all()
        if not self.cleaned_data.get("everywhere"):
            modules = modules.filter(id=self.module.id)
        if maintenance.log(self.module.plant, modules, by=by, **values):
            return "Logged."
        return "The log has that entry already."


class ListForm(forms.Form):
    file = forms.FileField(label="Spreadsheet (CSV, XLSX, XLS or ODS)")
