"""A string's power and resistance day by day, and the card of its page that shows them."""

from datetime import date
from typing import Any

import numpy as np
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import HttpRequest, JsonResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure
from pvportal.operating import courses, days
from pvportal.operating.models import Operation
from pvportal.operating.pages.filtering import removed
from pvportal.operating.terms import is_counted
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant
from pvportal.web.filters import FilterForm

_REFERENCES = {
    "siblings": "similar inputs at the same moments",
    "sensors": "the sensors",
    "alone": "its own past, because there are no similar inputs or sensors",
}


def day_field(label: str) -> forms.DateField:
    return forms.DateField(
        label=label,
        widget=forms.DateInput({"type": "date"}),
        input_formats=["%Y-%m-%d"],
        error_messages={"invalid": "Write a date as year-month-day."},
        validators=[MinValueValidator(date(1971, 1, 1)), MaxValueValidator(date(2200, 1, 1))],
    )


class Period(FilterForm):
    start = day_field("From")
    end = day_field("Until")

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end < start:
            self.add_error("end", "It lies before the first day.")


class DayFilter(Period):
    """The first three have the names of the sweeps' filter, so that one choice serves the whole page."""

    light = forms.FloatField(label="Minimum irradiance (W/m²)", min_value=0, max_value=2000)
    amps = forms.FloatField(label="Minimum current (A)", min_value=0)


def _per_module(module: Module) -> float | None:
    """Return the factor from an input's ohms to one module's, if the count in series is known."""
    return module.parallel / module.series if is_counted(module) else None


def card(module: Module) -> dict[str, Any] | None:
    own = Operation.objects.filter(module=module).first()
    if own is None:
        return None
    seen, factor, price = own.observation, _per_module(module), module.plant.price
    span = days.number_of(own.first_day), days.number_of(own.last_day)
    return {
        "operation": own,
        "seen": seen,
        "reference": _REFERENCES.get(seen.reference or ""),
        "delta_rs": seen.delta_rs and seen.delta_rs.times(factor or 1),
        "per_module": factor is not None,
        "kwh": own.energy / 1000,
        "kwh_lost": seen.energy_lost / 1000,
        "money_lost": price and price * seen.energy_lost / 1000,
        "has_sensor": bool((courses.load([module.id], *span, ["irradiance"]) > 0).any()),
        "removed": removed([module.id], *span),
    }


def operation_or_404(plant: Plant, module_id: int) -> Operation:
    module = get_object_or_404(plant.modules, id=module_id)
    return get_object_or_404(
        Operation.objects.select_related("module", "group").defer("group__past"), module=module
    )


@plant_view()
def feed(request: HttpRequest, plant: Plant, module_id: int) -> JsonResponse:
    own = operation_or_404(plant, module_id)
    return JsonResponse(_figures(own, DayFilter(request.GET)))


def _figures(own: Operation, choice: DayFilter) -> dict[str, Figure]:
    module, seen = own.module, own.observation
    first, last = days.number_of(own.first_day), days.number_of(own.last_day)
    values = dict(zip(courses.NAMES, courses.load([module.id], first, last)[:, 0], strict=True))
    day = np.arange(first, last + 1).astype("M8[D]")
    kept = (day >= np.datetime64(choice.chosen("start") or own.first_day)) & (
        day <= np.datetime64(choice.chosen("end") or own.last_day)
    )
    # A day without current is the fault itself, whatever the light.
    stopped = values["power"] == -1
    notes = list(choice.problems)
    if (light := choice.chosen("light")) and (values["irradiance"] > 0).any():
        kept &= values["irradiance"] >= light
    elif light:
        notes.append("These readings have no irradiance, so that filter is not applied.")
    if (amps := choice.chosen("amps")) and seen.peak_current:
        kept &= stopped | (values["light"] * seen.peak_current >= amps)
    link = {"rows": [reverse("operating-day", args=[module.plant_id, module.id]) + "?day="]}

    def dots(name: str, title: str, scale: float, unit: str, colour: str, **more: Any) -> dict[str, Any]:
        shown = kept & np.isfinite(values[name])
        points = day[shown].astype(str).tolist(), charts.rounded((scale * values[name][shown]).tolist(), 3)
        hover = f"%{{x|%-d %b %Y}}: %{{y:+}} {unit}<extra></extra>"
        return charts.dots(title, *points, colour, size=4, hovertemplate=hover, meta=link, **more)

    power = [
        dots("power", "Power", 100, "%", charts.MAIN),
        dots("voltage", "Voltage", 100, "%", "var(--series-0)", visible="legendonly"),
        dots("current", "Current", 100, "%", "var(--series-1)", visible="legendonly"),
    ]
    factor = _per_module(module)
    rs = [dots("delta_rs", "Smoothed over a month", factor or 1, "Ω", charts.MAIN)]
    narrowed = "" if kept.all() else "No day passes the filter."
    common: dict[str, Any] = {"empty": narrowed or "There is no baseline yet.", "yaxis": {"zeroline": True}}
    rs_title = "ΔRs per module (Ω)" if factor else "ΔRs of the whole input (Ω)"
    figures = {
        "power": charts.figure(power, "", "Change (%)", **common),
        "rs": charts.figure(rs, "", rs_title, **common),
    }
    return {name: figure | {"note": " ".join(notes)} for name, figure in figures.items()}
