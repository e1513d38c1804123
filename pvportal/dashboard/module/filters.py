"""Chooses among a module's sweeps by date and irradiance."""

from datetime import date, timedelta

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Case, Q, When
from django.db.models.functions import Coalesce, Greatest
from django.db.models.lookups import GreaterThanOrEqual

from pvportal.plants.models import Plant
from pvportal.web.filters import FilterForm

_BY_CURVE = Coalesce("irradiance", "measured_irradiance")
_BY_SENSOR = Coalesce("measured_irradiance", "irradiance")
# Of a fit. An unusable one may take a fault for weak sun, and a sensor may be shaded, so the higher counts.
IRRADIANCE = Case(When(usable=True, then=_BY_CURVE), default=Greatest(_BY_CURVE, _BY_SENSOR))


def _day_field(label: str) -> forms.DateField:
    return forms.DateField(
        label=label,
        widget=forms.DateInput({"type": "date"}),
        input_formats=["%Y-%m-%d"],
        error_messages={"invalid": "Write a date as year-month-day."},
        validators=[MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(2999, 12, 31))],
    )


class SweepFilter(FilterForm):
    """Chooses among a module's fits."""

    start = _day_field("From")
    end = _day_field("Until")
    light = forms.FloatField(label="Minimum irradiance (W/m²)", min_value=0, max_value=2000)

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end < start:
            self.add_error("end", "It is earlier than “From”.")

    @property
    def narrowed(self) -> bool:
        return any(self.chosen(name) for name in ("start", "end", "light"))

    @property
    def days(self) -> tuple[date, date]:
        return self.chosen("start") or date.min, self.chosen("end") or date.max

    def of_fits(self, plant: Plant) -> Q:
        start, end, chosen = self.chosen("start"), self.chosen("end"), Q()
        if start:
            chosen &= Q(time__gte=plant.midnight(start))
        if end:
            chosen &= Q(time__lt=plant.midnight(end + timedelta(days=1)))
        if light := self.chosen("light"):
            chosen &= Q(GreaterThanOrEqual(IRRADIANCE, light))
        return chosen
