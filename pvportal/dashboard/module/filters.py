"""Chooses among a module's sweeps by date and irradiance."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Q

from pvportal.plants.models import Plant
from pvportal.web.filters import FilterForm


def _day_field(label: str) -> forms.DateField:
    return forms.DateField(
        label=label,
        widget=forms.DateInput({"type": "date"}),
        input_formats=["%Y-%m-%d"],
        error_messages={"invalid": "Write a date as year-month-day."},
        validators=[MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(2999, 12, 31))],
    )


class SweepFilter(FilterForm):
    """Chooses among a module's fits and days."""

    start = _day_field("From")
    end = _day_field("Until")
    light = forms.FloatField(label="Minimum irradiance (W/m²)", min_value=0, max_value=2000)

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end < start:
            self.add_error("end", "It lies before the first day.")

    @property
    def narrowed(self) -> bool:
        return any(self.chosen(name) for name in ("start", "end", "light"))

    def of_fits(self, plant: Plant) -> Q:
        start, end = self.chosen("start"), self.chosen("end")
        return self._bounded(
            time__gte=start and plant.midnight(start),
            time__lt=end and plant.midnight(end + timedelta(days=1)),
        )

    def of_days(self) -> Q:
        return self._bounded(day__gte=self.chosen("start"), day__lte=self.chosen("end"))

    def _bounded(self, **bounds: Any) -> Q:
        bounds["irradiance__gte"] = self.chosen("light")
        return Q(**{lookup: bound for lookup, bound in bounds.items() if bound})
