"""The forms for a module's settings and maintenance."""

from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.utils import formats, timezone

from fitting.verdicts import cable_resistance
from pvportal import readers
from pvportal.dashboard.configuration import editing
from pvportal.dashboard.configuration.identity_forms import SerialsField, parsed
from pvportal.inventory import maintenance, positions, replacing
from pvportal.plants import ground, panels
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
    serial_numbers = SerialsField(
        "Serial numbers",
        lines=True,
        help_text="One on each line. To keep the old number of a replaced panel, log a replacement above.",
    )
    position = forms.CharField(
        label="Coordinates", required=False, help_text="Latitude, then longitude: 48.1372, 11.5756"
    )

    class Meta:
        model = Module
        fields = [
            *("module_type", "inverter", "combiner", "orientation", "series", "parallel", "cable_resistance"),
            *("row", "batch", "baseline_start", "baseline_end", *editing.THRESHOLD_FIELDS),
        ]
        widgets: dict[str, forms.Widget] = {
            name: forms.DateInput({"type": "date"}) for name in ("baseline_start", "baseline_end")
        }
        widgets["orientation"] = forms.TextInput({"list": "orientations"})

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        kind: Any = self.fields["module_type"]
        kind.queryset, kind.empty_label = self.instance.plant.module_types.all(), "None yet"
        self.initial["serial_numbers"] = "\n".join(map(str, self.instance.panels["installed"]))
        self.initial["position"] = self.instance.coordinates.replace(",", ", ")

    def _numbers(self) -> tuple[str, ...]:
        return readers.serials_in(self.cleaned_data["serial_numbers"])

    def clean_serial_numbers(self) -> str:
        module = self.instance
        if "serial_numbers" in self.changed_data and not module.retired:
            for number, holder in panels.holders(module.plant, self._numbers()).items():
                if holder != module and number in map(str.casefold, self._numbers()):
                    raise forms.ValidationError(f"{number.upper()} is in {holder}. Remove it there first.")
        return str(self.cleaned_data["serial_numbers"])

    def clean_position(self) -> str:
        if "position" in self.changed_data:
            position = parsed(readers.position_in, self.cleaned_data["position"])
            others = positions.stored(self.instance.plant.modules.exclude(id=self.instance.id)).values()
            if position and others and positions.is_swapped(position, ground.middle(others)):
                raise forms.ValidationError(f"This is far from the rest of the plant. {positions.SWAPPED}")
            self.instance.latitude, self.instance.longitude = position or (None, None)
        return str(self.cleaned_data["position"])

    def save(self, commit: bool = True) -> Any:
        if "serial_numbers" in self.changed_data:
            panels.set_installed({self.instance.id: self._numbers()}, panels.of_modules([self.instance.id]))
        return super().save(commit)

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
_SWAP_FIELDS = ("old_serials", "new_serials", "new_batch")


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
    old_serials = SerialsField("Old serial number")
    new_serials = SerialsField("New serial number")
    new_batch = forms.CharField(required=False, max_length=100)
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
        self.installed, self.panel_list = module.panels["installed"], f"panels-{module.id}"
        old = self.fields["old_serials"]
        old.widget.attrs["list"] = self.panel_list
        if not replacing.is_one_panel(module):
            old.help_text = "From the label of the panel that was taken out. Put commas between several."
        elif self.installed:
            old.widget.attrs["placeholder"] = str(self.installed[0])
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
        if not self.errors and any(self.swap):
            self._check_swap()
        return data

    @property
    def swap(self) -> replacing.Swap:
        # For other work the fields are hidden, and may still hold what was typed before.
        if self.cleaned_data.get("kind") != MaintenanceEvent.Kind.REPLACEMENT:
            return replacing.NO_SWAP
        old, new, batch = (self.cleaned_data.get(name, "") for name in _SWAP_FIELDS)
        return replacing.Swap(readers.serials_in(old), readers.serials_in(new), batch)

    @property
    def has_swap_errors(self) -> bool:
        return any(map(self.has_error, _SWAP_FIELDS))

    def _corrected(self) -> MaintenanceEvent | None:
        """Return the entry whose place this one takes. Its serial numbers may be added to it later."""
        data = self.cleaned_data
        if data.get("same_work") == "same":
            return self.unchecked
        return (
            self.module.events.filter(kind=data["kind"], time=data["time"]).last() if any(self.swap) else None
        )

    def _check_swap(self) -> None:
        data, given = self.cleaned_data, next(name for name in _SWAP_FIELDS if self.cleaned_data[name])
        if data.get("everywhere"):
            self.add_error(given, "This is only for one module. For many, send a module list afterwards.")
        elif not (earlier := self._corrected()):
            replacing.check(self.module, data["time"], self.swap)
        elif data.get("same_work") == "further":
            self.add_error("time", "Another replacement is logged at this minute. Give a later time.")
        else:
            replacing.check(
                self.module, data["time"], self.swap.over(replacing.swap_of(earlier)), earlier.time
            )

    def settle_unanswered(self, earlier: MaintenanceEvent) -> None:
        if self.cleaned_data["time"] == earlier.time:
            self.cleaned_data["same_work"] = "same"
        else:
            self.add_error("same_work", "Nothing has been measured since that entry. Choose one of these.")

    def save(self, by: object) -> str:
        """Return what to tell the user."""
        unused = not any(self.swap) and any(map(self.cleaned_data.get, _SWAP_FIELDS))
        return self._log(by) + " Serial numbers and a batch are saved only with a replacement." * unused

    def _log(self, by: object) -> str:
        values = {name: self.cleaned_data[name] for name in ("kind", "time", "note", "new_type")}
        if earlier := self._corrected():
            maintenance.correct(earlier, by=by, swap=self.swap, **values)
            return f"The log has this work once, on {formats.localize(timezone.localtime(values['time']))}."
        modules = self.module.plant.modules.all()
        if not self.cleaned_data.get("everywhere"):
            modules = modules.filter(id=self.module.id)
        if maintenance.log(self.module.plant, modules, by=by, swap=self.swap, **values):
            return "Logged."
        return "The log has that entry already."


class ListForm(forms.Form):
    file = forms.FileField(label="Spreadsheet (CSV, XLSX, XLS or ODS)")
