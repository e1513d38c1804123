"""Choosing a claim's modules, and what the claimant adds to it."""

from collections.abc import Collection
from typing import Any

from django import forms
from django.db.models import Q
from django.http import QueryDict

from pvportal.claims.choosing import NothingToClaim, batches_of, choose
from pvportal.claims.claim import Claim
from pvportal.dashboard.configuration.editing import as_id
from pvportal.dashboard.reports.claim.contents import Letter
from pvportal.dashboard.reports.lettering.forms import WarnsOfFonts
from pvportal.dashboard.reports.visit.forms import ReportForm
from pvportal.plants.models import Plant, SerialNumber
from pvportal.plants.serial_keys import serial_key
from pvportal.visits.models import SENSORS, VisitSettings
from pvportal.web.editing import ChangesOnlyModelForm


class ChoiceForm(forms.Form):
    """Reads the address: `batch`, or `names`, or `module` ids, or `show` as "all" or "below"."""

    batch = forms.CharField(label="A batch", required=False, widget=forms.Select)
    names = forms.CharField(
        label="Or some modules",
        required=False,
        max_length=1500,
        widget=forms.Textarea,
        help_text="Names or serial numbers, one a line.",
    )
    unshaded = forms.BooleanField(
        label="I state that the modules were clean and unshaded when they were swept",
        required=False,
        # The claim below follows at once, so that it is never issued with another answer than is shown.
        widget=forms.CheckboxInput(
            {
                "hx-get": ".",
                "hx-include": "closest form",
                "hx-select": "#claim",
                "hx-target": "#claim",
                "hx-swap": "outerHTML",
            }
        ),
        help_text="Sweeps cannot tell cracked cells from dirt or shade. The claim prints this statement.",
    )

    def __init__(self, query: QueryDict, plant: Plant) -> None:
        data = query.copy()
        self.plant, self.show, self.ids = plant, query.get("show"), list(map(as_id, query.getlist("module")))
        if self.ids:
            data["names"] = "\n".join(plant.modules.filter(id__in=self.ids).values_list("name", flat=True))
        super().__init__(data, label_suffix="")
        self.batches = batches_of(plant)
        self.fields["batch"].widget.choices = [("", "Choose…"), *((name, name) for name in self.batches)]
        self.claim: Claim | None = None

    def clean_names(self) -> list[int]:
        """Return the ids of the modules."""
        names = {line.strip() for line in self.cleaned_data["names"].splitlines()} - {""}
        serials = SerialNumber.objects.filter(module__plant=self.plant, key__in=list(map(serial_key, names)))
        by_serial = list(serials.values_list("key", "module"))
        ids, unknown = [], []
        for name in sorted(names):
            named = self.plant.modules.filter(name=name) or self.plant.modules.filter(name__iexact=name)
            found = [module.id for module in named] or [
                at for key, at in by_serial if key == serial_key(name)
            ]
            ids += found
            unknown += [f"“{name}”"] * (not found)
        if unknown:
            raise forms.ValidationError(f"No module has this name or serial number: {', '.join(unknown)}.")
        return ids

    def clean(self) -> None:
        if self.errors:
            return
        batch, ids = self.cleaned_data["batch"], self.ids or self.cleaned_data["names"]
        if batch and ids:
            raise forms.ValidationError("Choose a batch or some modules, but not both.")
        if not (batch or ids or self.show in ("all", "below")):
            return
        modules = self.plant.modules.filter(Q(id__in=ids) if ids else Q(verdict__warranty_met=False))
        try:
            choice = choose(self.plant, batch or None, modules if ids or self.show == "below" else None)
            self.claim = Claim(choice, self.cleaned_data["unshaded"])
        except NothingToClaim as cause:
            raise forms.ValidationError(str(cause)) from None


class LetterForm(WarnsOfFonts, ChangesOnlyModelForm):
    """The company and its equipment are those of the plant's visit reports, and are remembered for both."""

    manufacturer = forms.CharField(label="To the manufacturer", required=False, max_length=300)
    reference = forms.CharField(
        required=False, max_length=200, help_text="Such as the order or invoice number."
    )
    remarks = forms.CharField(
        required=False,
        max_length=4000,
        widget=forms.Textarea,
        help_text="Such as how to reach you, and what you ask for.",
    )

    field_order = ["company"]

    class Meta:
        model = VisitSettings
        fields = ReportForm.Meta.fields
        labels = ReportForm.Meta.labels | {"client": "On behalf of", "technician": "Measured by"}
        widgets = ReportForm.Meta.widgets

    def __init__(self, data: Any, plant: Plant, sensors: Collection[str]) -> None:
        super().__init__(data, instance=VisitSettings.of(plant))
        for name in set(SENSORS) - set(sensors):
            del self.fields[f"{name}_sensor"], self.fields[f"{name}_sensor_calibrated"]

    @property
    def remembered(self) -> list[forms.BoundField]:
        return [field for field in self if field.name in self.Meta.fields]

    @property
    def letter(self) -> Letter:
        return Letter(*(self.cleaned_data[name] for name in ("manufacturer", "reference", "remarks")))
