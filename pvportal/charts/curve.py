"""A module's latest sweep against a sound curve at the same irradiance and temperature."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from django.db.models import QuerySet
from django.utils import dateformat

import fitting
from fitting.performance.rating import USUAL_TEMPERATURE
from fitting.records import Array, Datasheet
from fitting.verdicts import Attention
from pvportal.charts.layout import Chart, number_axis
from pvportal.health.models import Period
from pvportal.sweeps.models import Fit

Line = tuple[Array, Array]

_MOST_POINTS = 200
# In V and in A, so that a dead string's curve still gets readable axes.
_LEAST_SPAN = 0.01
_MAX_TIME_APART = timedelta(minutes=10)
# The refusals of the sweeps that show each finding.
SHOWN_BY = {"steps": ("step", "kink"), "low_voltage": ("low_voltage", "module_count")}


@dataclass(frozen=True)
class Curves:
    """A measured curve at the terminals, and in `sound` the name and points of a healthy reference."""

    name: str
    measured: Line
    sound: tuple[str, Line] | None

    def chart(self, width: float, height: float, font: float) -> Chart:
        lines = [self.measured, *([self.sound[1]] if self.sound else [])]
        x, y = ([0.0, _LEAST_SPAN, *(float(line[side].max(initial=0)) for line in lines)] for side in (0, 1))
        axes = number_axis("Voltage (V)", x, 7 if width < 400 else 11), number_axis("Current (A)", y, 7)
        chart = Chart(width, height, *axes, font)
        if self.sound:
            chart.draw("line", zip(*self.sound[1], strict=True), "edge", font / 7)
            chart.explain(0, "line", "edge", self.sound[0])
        chart.draw("line", zip(*self.measured, strict=True), "ageing", font / 6)
        chart.explain(bool(self.sound), "line", "ageing", self.name)
        return chart


def curves_of(period: Period, key: str) -> Curves | None:
    """Return the curves that illustrate the alert with this key, or None if the period has no sweep."""
    fits = period.module.fits.filter(excluded=False).select_related("sweep__module")
    fits = fits.filter(time__gte=period.start) if period.start else fits
    fits = fits.filter(time__lt=period.end) if period.end else fits
    fit = _representative_fit(fits, key)
    if fit is None:
        return None
    day = fit.time and fit.time.astimezone(period.module.plant.zone)
    name = f"Sweep of {dateformat.format(day, 'j M Y')}" if day else "Its sweep"
    measured = _points(fit, fit)
    return (
        Curves(name, measured, reference_curve(period, fit, measured, key)) if measured[0].size > 1 else None
    )


def _representative_fit(fits: QuerySet[Fit], key: str) -> Fit | None:
    """Return the fit of median performance, on the last day with a sweep that can show the fault."""
    lit = fits.filter(performance__isnull=False)
    showing = {"unusable_sweeps": fits.filter(usable=False).exclude(refusal="low_light")}
    showing |= {name: lit.filter(refusal__in=refusals) for name, refusals in SHOWN_BY.items()}
    for among in (showing.get(key, lit), lit, fits):
        latest = among.filter(time__isnull=False).order_by("-time").first() or among.first()
        if latest and latest.time:
            among = among.filter(time__gt=latest.time - timedelta(hours=12))
        if latest:
            return among.order_by("performance", "pk")[among.count() // 2]
    return None


def _points(fit: Fit, like: Fit) -> Line:
    """Return the curve, scaled to as many modules as `like` has."""
    curve = fit.sweep.curve
    voltage, current = curve.voltage * like.series / fit.series, curve.current * like.parallel / fit.parallel
    inside = np.flatnonzero(np.isfinite(voltage + current) & (voltage >= 0) & (current >= 0))
    kept = inside[np.argsort(voltage[inside], kind="stable")]
    kept = kept[np.linspace(0, len(kept) - 1, min(len(kept), _MOST_POINTS)).astype(int)]
    return voltage[kept], current[kept]


def reference_curve(period: Period, fit: Fit, measured: Line, key: str) -> tuple[str, Line] | None:
    """Return the first reference available: datasheet with sensors, sibling, datasheet, first sweep."""
    sheet = period.module_type.datasheet if period.module_type else None
    temperature = fit.measured_temperature
    sensed = fit.measured_irradiance
    if (
        sheet
        and sensed
        and temperature is not None
        and (line := _datasheet_curve(sheet, fit, sensed, temperature))
    ):
        return "Datasheet, at the sensors' values", line
    if sibling := _sibling(period, fit):
        return f"Sound: {sibling.sweep.module.name[:24]}, same time", _points(sibling, fit)
    isc = float(measured[1].max())
    if sheet:
        # A fit takes lost voltage for a higher temperature.
        if temperature is None and fit.usable and key != "low_voltage":
            temperature = fit.temperature
        name = "Datasheet, at this Isc" + (f" and {USUAL_TEMPERATURE:.0f} °C" if temperature is None else "")
        temperature = USUAL_TEMPERATURE if temperature is None else temperature
        rated = (sheet.isc + sheet.alpha_isc * (temperature - 25)) * fit.parallel
        line = _datasheet_curve(sheet, fit, fit.measured_irradiance or 1000 * isc / rated, temperature)
        if fit.measured_irradiance:
            name = name.replace("this Isc", "this irradiance")
        return (name, line) if line else None
    first = period.module.fits.filter(usable=True, time__isnull=False).order_by("time").first()
    if first and first.time and fit.time and fit.time - first.time > timedelta(days=1):
        voltage, current = _points(first, fit)
        return "Its first sweep, scaled to this Isc", (voltage, current * isc / current.max())
    return None


def _datasheet_curve(sheet: Datasheet, fit: Fit, irradiance: float, temperature: float) -> Line | None:
    try:
        diode = fitting.datasheet_model(sheet, irradiance, temperature)
    except ValueError:
        return None
    voltage = fitting.key_points(diode).voc * np.linspace(0, 1, 80) ** 0.5
    return voltage * fit.series, np.maximum(fitting.current_at(diode, voltage), 0) * fit.parallel


def _sibling(period: Period, fit: Fit) -> Fit | None:
    module, time = period.module, fit.time
    if time is None or fit.date_only:
        return None
    sound = module.plant.modules.filter(
        module_type=period.module_type_id,
        orientation__iexact=module.orientation,
        verdict__attention=Attention.NONE.rank,
    ).exclude(id=module.id)
    near = Fit.objects.filter(
        module__in=sound, usable=True, time__range=(time - _MAX_TIME_APART, time + _MAX_TIME_APART)
    )
    # Without a type, require at least the same string size.
    near = near if period.module_type_id else near.filter(series=fit.series, parallel=fit.parallel)
    near = near.select_related("sweep__module")
    sides = (
        near.filter(time__gte=time).order_by("time", "pk"),
        near.filter(time__lt=time).order_by("-time", "pk"),
    )
    found = [each for side in sides for each in side[:1]]
    return min(found, key=lambda each: abs((each.time or time) - time), default=None)
