"""The forms that rename, merge and move. Each one's `carry_out` raises `Refused` if it cannot be done."""

from datetime import date
from typing import Any

from django import forms

from pvportal.mending import merging, moving_sweeps, renaming, rereading
from pvportal.mending.corrections import Refused
from pvportal.plants import aliases
from pvportal.plants.access import plants_for
from pvportal.plants.models import NAME_LENGTH, Module, Plant, Role
from pvportal.sweeps.models import Sweep, Upload
from pvportal.uploads.discovery import tidy_name


def _module_field(label: str) -> forms.CharField:
    picker = forms.TextInput({"list": "module-names", "autocomplete": "off"})
    return forms.CharField(label=label, max_length=NAME_LENGTH, widget=picker)


class CorrectionForm(forms.Form):
    def carry_out(self, by: object) -> None:
        raise NotImplementedError


class _OfModule(CorrectionForm):
    def __init__(self, module: Module, data: Any, **options: Any) -> None:
        super().__init__(data, **options)
        self.module = module

    def find(self, typed: str) -> Module | None:
        name, plant = tidy_name(typed), self.module.plant
        if exact := aliases.modules_called(plant, [name]):
            return exact[name]
        alike = plant.modules.filter(name__iexact=name)
        return alike[0] if len(alike) == 1 else None


class RenameForm(_OfModule):
    name = forms.CharField(label="New name", max_length=NAME_LENGTH)

    def carry_out(self, by: object) -> None:
        renaming.rename(self.module, self.cleaned_data["name"], by)


class MergeForm(_OfModule):
    into = _module_field("Merge it into")
    confirmed = forms.BooleanField(required=False, label="I have checked: they are the same module")
    doubtful = False

    def carry_out(self, by: object) -> None:
        target = self.find(self.cleaned_data["into"])
        if target is None:
            raise Refused(f"This plant has no module called “{self.cleaned_data['into']}”.")
        if not self.cleaned_data["confirmed"] and (doubts := merging.doubts(self.module, target)):
            self.doubtful = True
            raise Refused(f"{self.module} and {target} may be two modules. {' '.join(doubts)}")
        merging.ask(self.module, target, by)


class _MoveForm(_OfModule):
    to = _module_field("Move to the module")
    create = forms.BooleanField(required=False, label="Create that module, with the settings of this one")
    unknown = False

    def target(self, by: object) -> Module:
        typed = self.cleaned_data["to"]
        if known := self.find(typed):
            return known
        self.unknown = True
        if not self.cleaned_data["create"]:
            raise Refused(f"This plant has no module called “{typed}”. Check the name, or have it created.")
        return moving_sweeps.new_module_like(self.module, typed, by)


class MoveDaysForm(_MoveForm):
    first = forms.DateField(label="First day", widget=forms.DateInput({"type": "date"}))
    last = forms.DateField(
        label="Last day",
        required=False,
        widget=forms.DateInput({"type": "date"}),
        help_text="Empty for one day.",
    )

    def carry_out(self, by: object) -> None:
        first: date = self.cleaned_data["first"]
        last: date = self.cleaned_data["last"] or first
        if not date(1970, 1, 1) <= first <= last <= date(2200, 1, 1):
            raise Refused("Check the years, and give the earlier day first.")
        moving_sweeps.ask_for_days(self.module, self.target(by), first, last, by)


class MoveSweepForm(_MoveForm):
    def __init__(self, sweep: Sweep, data: Any) -> None:
        super().__init__(sweep.module, data)
        self.sweep = sweep

    def carry_out(self, by: object) -> None:
        moving_sweeps.ask_for_one(self.sweep, self.target(by), by)


class MoveUploadForm(CorrectionForm):
    to = forms.ModelChoiceField(Plant.objects.none(), label="Move it to the plant", empty_label="Choose…")

    def __init__(self, upload: Upload, user: object, data: Any) -> None:
        super().__init__(data)
        self.upload, self.plants = upload, plants_for(user, Role.OPERATOR).exclude(id=upload.plant_id)
        self.fields["to"].queryset = self.plants  # type: ignore[attr-defined]

    def carry_out(self, by: object) -> None:
        rereading.ask_to_move(self.upload, self.cleaned_data["to"], by)
