"""The evidence for an alert from impedance: R0 against its baseline, or the spectrum with two arcs."""

from django.db.models import QuerySet

from pvportal.alerts.figures import day
from pvportal.charts.change import change_drawing
from pvportal.charts.layout import Chart, Drawing, number_axis
from pvportal.plants.models import Module
from pvportal.spectra.conditions import R0_KEY
from pvportal.spectra.models import SpectrumFit

_MOST_SPECTRA = 1000


def drawing(module: Module, key: str) -> Drawing | None:
    fits = SpectrumFit.objects.filter(spectrum__module=module, spectrum__time__isnull=False, refusal="")
    return (_history if key == R0_KEY else _arcs)(module, fits.order_by("-spectrum__time"))


def _history(module: Module, fits: QuerySet[SpectrumFit]) -> Drawing | None:
    """Draw R0 minus its baseline, since R0 itself changes with the irradiance."""
    rows = fits.values_list("spectrum__time", "r0", "expected_r0").filter(expected_r0__isnull=False)
    rises = [
        (time.astimezone(module.plant.zone).date(), r0 - expected)
        for time, r0, expected in rows[:_MOST_SPECTRA]
        if time and r0 is not None and expected is not None
    ]
    return change_drawing("R0 over time, by impedance", "R0 above its baseline (Ω)", rises)


def _arcs(module: Module, fits: QuerySet[SpectrumFit]) -> Drawing | None:
    curves = []
    for among, colour, name in (
        (fits.filter(arcs=1), "edge", "One arc"),
        (fits.filter(arcs__gt=1), "ageing", "Two arcs"),
    ):
        if (fit := among.select_related("spectrum").first()) and fit.spectrum.time:
            frequency, impedance = fit.spectrum.unpacked()
            points = [(z.real, -z.imag) for z in impedance[frequency.argsort()].tolist() if z.imag <= 0]
            if len(points) > 1:
                curves.append(
                    (points, colour, f"{name}, {day(fit.spectrum.time.astimezone(module.plant.zone))}")
                )
    if not curves:
        return None

    def chart(width: float, height: float, font: float) -> Chart:
        x, y = ([0.0, *(point[side] for points, *_ in curves for point in points)] for side in (0, 1))
        drawn = Chart(
            width, height, number_axis("Real part (Ω)", x, 7), number_axis("−Imaginary part (Ω)", y), font
        )
        for row, (points, colour, name) in enumerate(curves):
            drawn.draw("line", points, colour, font / 6)
            drawn.explain(row, "line", colour, name, indent=0.25)
        return drawn

    return Drawing("Its impedance spectrum", chart)
