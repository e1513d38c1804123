"""The page on which an operator points at a file's columns, and sees the curve that they give."""

from dataclasses import replace
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from pvportal.dashboard.uploading.preview import preview_of
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant, Role
from pvportal.readers import Grid, Problem, Question, RawReadings, RawSweep, ReadError, ReadOptions, grid_of
from pvportal.sweeps.models import Upload
from pvportal.uploads import intake, originals

_FACTS = {
    "time": "Time",
    "date": "Date",
    "module": "Module name",
    "sweep": "Sweep number",
    "irradiance": "Irradiance",
    "temperature": "Module temperature",
}
_ROLES = {"": "–", "voltage": "Voltage", "current": "Current", **_FACTS}
_UNITS = {
    "voltage": ("V", "mV", "kV"),
    "current": ("A", "mA", "µA", "mA/cm²", "A/cm²", "W", "kW"),
    "irradiance": ("W/m²", "kW/m²", "mW/cm²", "suns"),
    "temperature": ("°C", "K", "°F"),
}


class ColumnsForm(forms.Form):
    def __init__(self, grid: Grid, options: ReadOptions, data: Any = None) -> None:
        self.grid = grid
        initial = {f"c{index}": role for index, role in grid.roles.items()}
        for key in (*(f"{role}_unit" for role in _UNITS), "area"):
            initial[key] = options.answer(grid.layout, key, general=False)
        super().__init__(initial if data is None else data)
        for index, heading in enumerate(grid.headings):
            self.fields[f"c{index}"] = forms.ChoiceField(
                choices=list(_ROLES.items()),
                required=False,
                widget=forms.Select({"aria-label": f"Column {index + 1} {heading}".strip()}),
            )
        for role, units in _UNITS.items():
            choices = [("", "As in the file"), *zip(units, units, strict=True)]
            self.fields[f"{role}_unit"] = forms.ChoiceField(
                label=f"{role.title()} unit", choices=choices, required=False
            )
        self.fields["area"] = forms.FloatField(
            label="Cell area (cm²), for a current per area", min_value=0, required=False
        )

    def columns(self) -> list[forms.BoundField]:
        return [self[f"c{index}"] for index in range(len(self.grid.headings))]

    def units(self) -> list[forms.BoundField]:
        return [*(self[f"{role}_unit"] for role in _UNITS), self["area"]]

    def _chosen(self, role: str) -> list[int]:
        return [n for n in range(len(self.grid.headings)) if self.cleaned_data.get(f"c{n}") == role]

    def clean(self) -> None:
        volts, amps = self._chosen("voltage"), self._chosen("current")
        if not (volts and amps):
            raise forms.ValidationError("Choose the voltage and the current above their columns.")
        if len(volts) not in (1, len(amps)):
            raise forms.ValidationError("Choose one voltage for all the currents, or one for each.")
        for role, name in _FACTS.items():
            if len(self._chosen(role)) > 1:
                raise forms.ValidationError(f"Choose “{name}” for one column only.")

    def answers(self) -> dict[Question, str]:
        """An empty answer takes an earlier one back, and leaves the matter to the file."""
        layout, own = self.grid.layout, self.grid.own_roles
        volts, amps = self._chosen("voltage"), self._chosen("current")
        pairs = zip(volts * len(amps), amps, strict=False)
        # Sweeps side by side keep the names that their headings give them.
        as_found = len(amps) > 1 and volts + amps == [
            n for role in ("voltage", "current") for n in sorted(own) if own[n] == role
        ]
        text = "Which columns hold the measured voltage and current?"
        answers = {
            Question(layout, "columns", text): ""
            if as_found
            else ";".join(f"{v + 1},{i + 1}" for v, i in pairs)
        }
        for role, name in _FACTS.items():
            chosen, found = self._chosen(role), [n for n in own if own[n] == role and f"c{n}" in self.fields]
            given = str(chosen[0] + 1) if chosen else "none"
            # A sensor that is confirmed here is not asked about again.
            settled = chosen != found or (bool(chosen) and role in _UNITS)
            question = Question(layout, f"{role}_column", f"Which column holds the {name.lower()}?")
            answers[question] = given if settled else ""
        for role in _UNITS:
            question = Question(layout, f"{role}_unit", f"In which unit is the {role}?")
            answers[question] = self.cleaned_data[f"{role}_unit"]
        area = Question(layout, "area", "What is the area of one cell, in cm²?", remember=False)
        return answers | {area: str(self.cleaned_data["area"] or "")}


def _grid(upload: Upload, file: str, options: ReadOptions) -> Grid:
    parts = file.split("/")
    holders = ["/".join(parts[:count]) for count in range(1, min(len(parts), 100) + 1)]
    if "\0" in file or (original := upload.originals.filter(name__in=holders).first()) is None:
        raise Http404
    return grid_of(originals.as_source(original), file, options)


def _outcome(form: ColumnsForm, options: ReadOptions) -> dict[str, Any]:
    """What the file reads as with the form's answers, by the same reading as the upload's."""
    if not form.is_valid():
        return {"hint": next(iter(form.errors.values()))[0]}
    layout = form.grid.layout
    given = {**options.answers.get(layout, {}), **{q.key: answer for q, answer in form.answers().items()}}
    found = form.grid.first_sweep(replace(options, answers={**options.answers, layout: given}))
    if isinstance(found, RawReadings) and found.inputs:
        own = slice(*found.bounds[:2])
        return {
            "inputs": [each.module or Module.UNNAMED for each in found.inputs],
            "readings": len(found.time),
            "preview": preview_of(found.voltage[own].astype(float), found.current[own].astype(float)),
        }
    if not isinstance(found, RawSweep):
        return {"cause": found.cause if isinstance(found, Problem) else "these columns give no sweep"}
    lit = found.current >= 0
    return {
        "sweep": found,
        "preview": preview_of(found.voltage, found.current),
        "most_current": found.current.max(),
        "most_voltage": found.voltage[lit].max(initial=0),
        "most_power": (found.voltage * found.current).max(),
    }


@plant_view(Role.OPERATOR)
def point_at_columns(request: HttpRequest, plant: Plant, upload_id: int) -> HttpResponse:
    upload = get_object_or_404(plant.uploads, id=upload_id)
    options = intake.read_options(upload)
    file = request.GET.get("file") or upload.originals.values_list("name", flat=True).first() or ""
    context: dict[str, Any] = {"upload": upload, "file": file}
    try:
        grid = _grid(upload, file, options)
    except ReadError as error:
        return render(request, "uploading/columns.html", context | {"cause": str(error)})
    form = ColumnsForm(grid, options, request.POST if request.method == "POST" else None)
    if "save" in request.POST and form.is_valid():
        try:
            intake.read_again(upload, request.user, form.answers())
        except intake.UploadError as error:
            messages.error(request, str(error))
        return redirect(upload)
    context |= {"grid": grid, "form": form, **_outcome(form, options)}
    return render(request, "uploading/columns.html", context)
