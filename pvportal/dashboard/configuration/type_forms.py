"""A module type's values, in the units that datasheets print."""

from dataclasses import replace
from typing import Any

from django import forms

import fitting
from fitting.records import Datasheet
from fitting.single_diode.technology import TECHNOLOGIES, technology_key
from pvportal.dashboard.configuration import editing
from pvportal.dashboard.configuration.plant_forms import LINE_FIELDS
from pvportal.plants.models import ModuleType
from pvportal.plants.module_types import warranty_in_percent
from pvportal.readers import check_datasheet, parse_datasheet

REQUIRED = ["isc", "voc", "imp", "vmp", "alpha_isc", "beta_voc", "cells_in_series"]
IN_PERCENT = ["gamma_pmp", "bifaciality", "tolerance"]
VALUES = [*REQUIRED, *IN_PERCENT, "technology", "pmax"]
_GAMMA_HINT = "Check the sign and the unit: nearly all modules have between −0.15 and −0.6 %/K."


def _wholes(power: float) -> dict[str, float]:
    """What each of the values that are typed in % is a share of."""
    return {"gamma_pmp": power, "bifaciality": 1, "tolerance": 1}


def as_printed(sheet: Datasheet) -> dict[str, Any]:
    """The values that a datasheet has, as the form shows them."""
    values = {name: getattr(sheet, name) for name in ("name", *VALUES)}
    for name, whole in _wholes(sheet.pmp).items():
        if values[name] is not None:
            values[name] = float(f"{100 * values[name] / whole:.4g}") if whole else None
    values["technology"] = sheet.technology and technology_key(sheet.technology)
    values |= warranty_in_percent(sheet)
    return {name: value for name, value in values.items() if value not in (None, "")}


def _unit_field(label: str, unit: str) -> forms.ChoiceField:
    choices = {"": "Choose…", "percent": "%/K", "whole": f"{unit}/K", "milli": f"m{unit}/K"}
    return forms.ChoiceField(label=label, choices=choices)


class TypeForm(editing.SettingsForm):
    belong_together = [
        editing.THRESHOLD_FIELDS,
        LINE_FIELDS,
        ("alpha_isc", "alpha_unit"),
        ("beta_voc", "beta_unit"),
    ]
    alpha_unit = _unit_field("Unit of the Isc coefficient", "A")
    beta_unit = _unit_field("Unit of the Voc coefficient", "V")
    gamma_pmp = forms.FloatField(
        label="Coefficient of power, γ (%/K)", required=False, help_text="Such as −0.35."
    )
    technology = forms.ChoiceField(
        required=False,
        choices={"": "Not known"} | dict(sorted((key, each.title) for key, each in TECHNOLOGIES.items())),
    )
    bifaciality = forms.FloatField(
        label="Bifaciality (%)",
        required=False,
        min_value=0,
        max_value=100,
        help_text="Empty if not bifacial.",
    )
    tolerance = forms.FloatField(
        label="Lower power tolerance (%)",
        required=False,
        min_value=-20,
        max_value=20,
        help_text="3 for ±3 %, and 0 for 0 to +5 W.",
    )
    confirmed = forms.BooleanField(required=False, label="I have checked: these values are right")
    adopt = forms.BooleanField(
        required=False, initial=True, label="Use it for the modules that have no type yet"
    )

    class Meta:
        model = ModuleType
        fields = ["name", *VALUES, *LINE_FIELDS, *editing.THRESHOLD_FIELDS]
        help_texts = {
            "cells_in_series": "A module of 120 half-cut cells has 60 in series.",
            "pmax": "As on the label. If empty, Vmp × Imp is used.",
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.unusual = False
        if self.instance.id:
            self.initial.update(as_printed(self.instance.datasheet))
        if self.initial.get("alpha_isc") is not None:
            self.initial.update(alpha_unit="whole", beta_unit="whole")

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if self.instance.plant.module_types.filter(name__iexact=name).exclude(id=self.instance.id).exists():
            raise forms.ValidationError("This plant has a type with that name already.")
        return name

    def clean_tolerance(self) -> float | None:
        typed: float | None = self.cleaned_data["tolerance"]
        return typed and abs(typed)

    def clean_bifaciality(self) -> float | None:
        typed: float | None = self.cleaned_data["bifaciality"]
        if typed and typed <= 1:
            raise forms.ValidationError(f"Give it in %: {100 * typed:g} for {typed:g}.")
        return typed

    def _in_stored_units(self, data: dict[str, Any]) -> Datasheet:
        for name, unit, base in (("alpha_isc", "alpha_unit", "isc"), ("beta_voc", "beta_unit", "voc")):
            factor = {"percent": data[base] / 100, "whole": 1, "milli": 0.001}[data[unit]]
            data[name] = float(f"{data[name] * factor:.7g}")
        for name, whole in _wholes(data["imp"] * data["vmp"]).items():
            if data.get(name) is not None:
                data[name] = float(f"{data[name] * whole / 100:.7g}")
        # The form rounds and renames. What nobody touched stays as it is stored, so nothing is fitted again.
        if self.instance.id and not {"imp", "vmp"} & set(self.changed_data):
            untouched = {*IN_PERCENT, "technology"} - set(self.changed_data)
            data.update({name: getattr(self.instance, name) for name in untouched})
        sheet = Datasheet(**{name: data[name] for name in VALUES if name in data})
        return replace(sheet, technology=sheet.technology or None)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        empty = [name for name in LINE_FIELDS if name in data and data[name] is None]
        if len(empty) == 1:
            self.add_error(empty[0], "Give both losses of the warranty, or leave both empty.")
        if any(data.get(name) is None for name in (*REQUIRED, "alpha_unit", "beta_unit")):
            return data
        datasheet = self._in_stored_units(data)
        same = self.instance.id and datasheet == self.instance.datasheet
        doubts = [
            doubt for doubt in check_datasheet(datasheet) if doubt.fatal or not (data["confirmed"] or same)
        ]
        self.unusual = data["confirmed"] or any(not doubt.fatal for doubt in doubts)
        for doubt in doubts:
            in_percent = doubt.field == "gamma_pmp"
            self.add_error(doubt.field, _GAMMA_HINT if in_percent else doubt.message)
        if not doubts and not same:
            try:
                fitting.datasheet_model(datasheet)
            except ValueError as error:
                raise forms.ValidationError(str(error)) from None
        return data


class DatasheetFileForm(forms.Form):
    file = forms.FileField(label="PVsyst file (.PAN)", widget=forms.FileInput({"accept": ".pan,.PAN,.json"}))

    def clean_file(self) -> dict[str, Any]:
        """The file's values, to be shown in a `TypeForm`, which checks them."""
        file = self.cleaned_data["file"]
        try:
            datasheet, _, self.notes = parse_datasheet(file.name, file)
            return as_printed(datasheet)
        except ValueError as error:
            cause = str(error).rstrip(".")
            raise forms.ValidationError(f"{cause[0].upper()}{cause[1:]}.") from None
