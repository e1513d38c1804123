from datetime import date
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.utils.functional import cached_property

from pvportal.dashboard.configuration.editing import THRESHOLD_FIELDS, SettingsForm
from pvportal.pipeline import folders
from pvportal.plants.models import Plant
from pvportal.plants.models.plant import is_likely_commissioning

LINE_FIELDS = ["warranty_first_year", "warranty_per_year"]
WARRANTY_FIELDS = ["commissioned", *LINE_FIELDS]
_LOSS_FIELDS = ["loss_watch", "loss_warning", "loss_severe"]
_METHODS = {
    "kalliojarvi": "Kalliojärvi (default): needs no sensors, and takes partial sweeps",
    "lappalainen": "Lappalainen: the same, with the temperature from silicon’s band gap",
    "five-parameter": "Five-parameter: also fits the ideality factor; whole sweeps only",
    "phang": "Phang: from equations, with no fit; whole sweeps only",
    "toledo": "Toledo: from equations, with no fit; whole sweeps only",
}
_OBJECTIVES = {
    "i": "The error in current (default)",
    "v": "The error in voltage",
    "iv": "The error in current left of the maximum power point, and in voltage right of it",
    "vi": "The error in voltage left of the maximum power point, and in current right of it",
}


@cache
def _zones() -> list[str]:
    return ["UTC", *sorted(name for name in available_timezones() if "/" in name)]


class NewPlantForm(SettingsForm):
    timezone = forms.ChoiceField(
        label="Time zone",
        help_text="Where the plant stands. Times in files are read in it, unless they give an offset.",
    )

    class Meta:
        model = Plant
        fields = ["name", "timezone"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        names = dict.fromkeys([*_zones(), self.instance.timezone])
        self.fields["timezone"].choices = [(name, name.replace("_", " ")) for name in names]  # type: ignore[attr-defined]


class GeneralForm(NewPlantForm):
    belong_together = [("price", "currency")]
    read_again = forms.BooleanField(
        required=False,
        label="If the time zone changes, read all uploads again in the new one",
        help_text="Tick this if the old zone was a mistake. Without it, only new uploads use the new zone.",
        initial=True,
    )

    @cached_property
    def changed_data(self) -> list[str]:
        return [name for name in super().changed_data if name != "read_again"]

    class Meta:
        model = Plant
        fields = [
            "name",
            "timezone",
            *WARRANTY_FIELDS,
            "yearly_yield",
            "price",
            "currency",
            "silent_after_days",
            "alert_on_failed_imports",
        ]
        help_texts = {
            "silent_after_days": "Counted for each module. Leave it empty for no such alert.",
        }
        labels = {"silent_after_days": "Alert after this many days without a sweep"}
        widgets = {"commissioned": forms.DateInput({"type": "date"})}

    def clean_commissioned(self) -> date | None:
        day: date | None = self.cleaned_data["commissioned"]
        if day and not is_likely_commissioning(day):
            raise forms.ValidationError("Check the year.")
        return day


class VerdictRulesForm(SettingsForm):
    class Meta:
        model = Plant
        fields = [*_LOSS_FIELDS, *THRESHOLD_FIELDS, "baseline_days", "recent_days", "min_irradiance"]
        help_texts = {
            "baseline_days": "Counted from a module’s first usable sweep. A module can have its own dates.",
            "recent_days": "Counted back from a module’s latest usable sweep.",
            "min_irradiance": "Sweeps below it are kept, but their Rs is too uncertain to use.",
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in _LOSS_FIELDS:
            self.fields[name].required = False

    def clean(self) -> dict[str, Any]:
        for name in _LOSS_FIELDS:
            if name not in self.errors and self.cleaned_data[name] is None:
                self.cleaned_data[name] = getattr(Plant(), name)
        return self.cleaned_data


class MethodForm(SettingsForm):
    method = forms.ChoiceField(choices=_METHODS, widget=forms.RadioSelect)
    objective = forms.ChoiceField(
        choices=_OBJECTIVES, widget=forms.RadioSelect, label="What the fit minimises"
    )

    class Meta:
        model = Plant
        fields = ["method", "objective", "window"]
        help_texts = {
            "window": "The part of each sweep to fit, as in the examples below. Sweeps that were measured "
            "only in part need no window."
        }


class FolderForm(SettingsForm):
    class Meta:
        model = Plant
        fields = ["watched_folder"]
        labels = {"watched_folder": "Folder"}
        help_texts = {"watched_folder": "A full path on the server. Leave empty to watch none."}

    def clean_watched_folder(self) -> str:
        folder: str = self.cleaned_data["watched_folder"]
        if folder and (fault := folders.fault_of(folder)):
            raise forms.ValidationError(fault)
        return folder
