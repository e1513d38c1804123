"""The words, figures and charts of the alerts from impedance."""

from django.db.models import QuerySet

from fitting.verdicts.records import RS_FAULT
from pvportal.alerts.figures import day, signed
from pvportal.alerts.kinds import AlertKind
from pvportal.alerts.models import Alert
from pvportal.charts.change import change_drawing
from pvportal.charts.layout import Chart, Drawing, number_axis
from pvportal.health.models import Verdict
from pvportal.spectra.models import Diagnosis, SpectrumFit
from pvportal.spectra.sightings import MISMATCH_KEY, R0_KEY

_MOST_SPECTRA = 1000


def _fits(alert: Alert) -> QuerySet[SpectrumFit]:
    fits = SpectrumFit.objects.filter(spectrum__module=alert.module_id, spectrum__time__isnull=False)
    return fits.filter(refusal="").order_by("-spectrum__time")


def _history(alert: Alert) -> Drawing | None:
    """Draw R0 minus its baseline, since R0 itself changes with the irradiance."""
    rows = _fits(alert).values_list("spectrum__time", "r0", "expected_r0").filter(expected_r0__isnull=False)
    rises = [
        (time.astimezone(alert.plant.zone).date(), r0 - expected)
        for time, r0, expected in rows[:_MOST_SPECTRA]
        if time and r0 is not None and expected is not None
    ]
    return change_drawing("R0 over time, by impedance", "R0 above its baseline (Ω)", rises)


def _arcs(alert: Alert) -> Drawing | None:
    fits, curves = _fits(alert), []
    for among, colour, name in (
        (fits.filter(arcs=1), "edge", "One arc"),
        (fits.filter(arcs__gt=1), "ageing", "Two arcs"),
    ):
        if (fit := among.select_related("spectrum").first()) and fit.spectrum.time:
            frequency, impedance = fit.spectrum.unpacked()
            points = [(z.real, -z.imag) for z in impedance[frequency.argsort()].tolist() if z.imag <= 0]
            if len(points) > 1:
                curves.append(
                    (points, colour, f"{name}, {day(fit.spectrum.time.astimezone(alert.plant.zone))}")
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


def _r0_figures(verdict: Verdict) -> list[tuple[str, str]]:
    diagnosis = Diagnosis.objects.filter(module=verdict.module_id).first()
    if not (diagnosis and (change := diagnosis.judgement.change)):
        return []
    return [
        ("ΔR0", f"{signed(change.ohm, 3)} Ω"),
        ("Interval of ΔR0", f"{signed(change.low, 3)} to {signed(change.high, 3)} Ω"),
        ("Baseline R0 at this irradiance", f"{change.expected:.3f} Ω"),
        ("Last spectrum compared", day(change.last_day)),
    ]


def _mismatch_figures(verdict: Verdict) -> list[tuple[str, str]]:
    diagnosis = Diagnosis.objects.filter(module=verdict.module_id).first()
    if not (diagnosis and (mismatch := diagnosis.judgement.mismatch)):
        return []
    return [("Recent spectra that show it", f"{mismatch.with_two} of {mismatch.recent}")]


_CHECK = "Measure the module's impedance again, or sweep it in steady, bright sun, and upload the files."
ALERT_KINDS = {
    R0_KEY: AlertKind(
        meaning="R0 is the resistance that an impedance spectrum shows. It rises with bad joints and "
        "connectors.",
        chart=_history,
        figures=_r0_figures,
        check=_CHECK,
        confirmed_by=(RS_FAULT, "series_resistance"),
    ),
    MISMATCH_KEY: AlertKind(
        meaning="The impedance of cells that are alike draws one semicircle. A second one shows that some "
        "cells differ from the rest. It has nothing to do with an arc fault.",
        chart=_arcs,
        figures=_mismatch_figures,
        check=_CHECK,
        confirmed_by=("steps",),
    ),
}
