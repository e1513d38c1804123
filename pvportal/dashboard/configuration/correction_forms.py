"""The forms that rename, merge and move. Each one's `carry_out` raises `Refused` if it cannot be done."""

from datetime import date
from typing import Any

from django import forms

from pvportal.mending import merging, moving_sweeps, previews, renaming, rereading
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
    # Set if `carry_out` has only said what it would do.
    preview: previews.Preview | None = None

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
        alike = aliases.modules_spelt_like(plant, name)
        return alike[0] if len(alike) == 1 else None


class RenameForm(_OfModule):
    name = forms.CharField(label="New name", max_length=NAME_LENGTH)

    def carry_out(self, by: object) -> None:
        renaming.rename(self.module, self.cleaned_data["name"], by)


class _Previewed(_OfModule):
    """The page asks for a preview first. The preview has a form of its own, which repeats the choice."""

    @property
    def wants_preview(self) -> bool:
        return "preview" in self.data

    @property
    def choice(self) -> list[forms.BoundField]:
        return [field for field in self if field.widget_type != "checkbox"]


class MergeForm(_Previewed):
    into = _module_field("Merge it into")
    confirmed = forms.BooleanField(required=False, label="I have checked: they are the same module")

    def carry_out(self, by: object) -> None:
        target = self.find(self.cleaned_data["into"])
        if target is None:
            raise Refused(f"This plant has no module called “{self.cleaned_data['into']}”.")
        preview = previews.of_merge(self.module, target)
        if self.wants_preview or (preview.doubts and not self.cleaned_data["confirmed"]):
            self.preview = preview
        else:
            merging.ask(self.module, target, by)


class _MoveForm(_Previewed):
    to = _module_field("Move to the module")
    create = forms.BooleanField(required=False)

    def selection(self) -> moving_sweeps.Selection:
        raise NotImplementedError

    def carry_out(self, by: object) -> None:
        typed = self.cleaned_data["to"]
        target = self.find(typed) or moving_sweeps.module_like(self.module, typed)
        if self.wants_preview or not (target.pk or self.cleaned_data["create"]):
            self.preview = previews.of_move(self.selection(), target)
        else:
            moving_sweeps.ask(self.selection(), target, by)


class MoveDaysForm(_MoveForm):
    first = forms.DateField(label="First day", widget=forms.DateInput({"type": "date"}))
    last = forms.DateField(
        label="Last day",
        required=False,
        widget=forms.DateInput({"type": "date"}),
        help_text="Leave it empty to move one day.",
    )

    def selection(self) -> moving_sweeps.Selection:
        first: date = self.cleaned_data["first"]
        last: date = self.cleaned_data["last"] or first
        if not date(1970, 1, 1) <= first <= last <= date(2200, 1, 1):
            raise Refused("Check the years, and give the earlier day first.")
        return moving_sweeps.days(self.module, first, last)


class MoveSweepForm(_MoveForm):
    def __init__(self, sweep: Sweep, data: Any) -> None:
        super().__init__(sweep.module, data)
        self.sweep = sweep

    def selection(self) -> moving_sweeps.Selection:
        return moving_sweeps.one_sweep(self.sweep)


class MoveUploadForm(CorrectionForm):
    to = forms.ModelChoiceField(Plant.objects.none(), label="Move it to the plant", empty_label="Choose…")

    def __init__(self, upload: Upload, user: object, data: Any) -> None:
        super().__init__(data)
        self.upload, self.plants = upload, plants_for(user, Role.OPERATOR).exclude(id=upload.plant_id)
        self.fields["to"].queryset = self.plants  # type: ignore[attr-defined]

    def carry_out(self, by: object) -> None:
        rereading.ask_to_move(self.upload, self.cleaned_data["to"], by)
