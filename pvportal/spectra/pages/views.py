"""A module's list of spectra, the feed of its card, and the page of one spectrum."""

from collections.abc import Iterator
from typing import Any

from django.db.models import F, Q, QuerySet
from django.http import HttpRequest, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.decorators.gzip import gzip_page

from pvportal.dashboard.module.filters import SweepFilter
from pvportal.plants.access import plant_view
from pvportal.plants.models import Module, Plant
from pvportal.spectra.models import Spectrum, SpectrumFit
from pvportal.spectra.pages import history_charts
from pvportal.web import tables

_LIST_HEADINGS = (
    *("Time", "File", "Irradiance (W/m²)", "R0 per module (Ω)", "Baseline R0 (Ω)", "Arcs", "Circuit"),
    *("L (H)", "R0 (Ω)", "R0 error (Ω)", "R1 (Ω)", "C1 (F)", "n1", "R2 (Ω)", "C2 (F)", "n2"),
    *("Counts", "Reason"),
)
_POINT_HEADINGS = ("Frequency (Hz)", "Z real (Ω)", "Z imaginary (Ω)")
_CIRCUIT_HEADINGS = ("Circuit", "Chosen", "R0 (Ω)", "R0 error (Ω)", "Misfit (%)", "BIC above the best")


def _newest_fits(module: Module) -> QuerySet[SpectrumFit]:
    fits = SpectrumFit.objects.filter(spectrum__module=module).select_related("spectrum")
    return fits.defer("spectrum__points").order_by(F("spectrum__time").desc(nulls_last=True), "-pk")


def _export_rows(fits: QuerySet[SpectrumFit]) -> Iterator[list[Any]]:
    for fit in fits.select_related("spectrum__original").iterator():
        values: list[Any] = []
        if best := fit.result.fit:
            values = [best.name, best.circuit.inductance, best.circuit.r0, best.r0_error]
            values += [
                x for arc in best.circuit.arcs for x in (arc.resistance, arc.capacitance, arc.exponent)
            ]
        row = [
            fit.spectrum.time,
            fit.spectrum.file,
            fit.irradiance,
            fit.r0,
            fit.expected_r0,
            fit.arcs,
            *values,
        ]
        row += [None] * (len(_LIST_HEADINGS) - 2 - len(row))
        yield [*row, not fit.refusal, fit.result.reason]


@plant_view()
def listing(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    module = get_object_or_404(plant.modules, id=module_id)
    fits = _newest_fits(module)
    if download := tables.export(request, f"{module.name} spectra", _LIST_HEADINGS, _export_rows(fits)):
        return download
    return render(request, "spectra/list.html", {"module": module, "page": tables.page_of(request, fits)})


@gzip_page
@plant_view()
def feed(request: HttpRequest, plant: Plant, module_id: int) -> HttpResponseBase:
    from pvportal.spectra.pages import spectrum_charts

    module = get_object_or_404(plant.modules, id=module_id)
    figures = history_charts.figures(module, SweepFilter(request.GET))
    figures["latest"] = {"empty": "No spectrum is usable."}
    if fit := _newest_fits(module).filter(refusal="").first():
        figures["latest"] = spectrum_charts.nyquist(fit.spectrum, fit.result)
    return JsonResponse(figures)


def _neighbours(spectrum: Spectrum) -> dict[str, int | None]:
    others, time = spectrum.module.spectrum_set.values_list("id", flat=True), spectrum.time
    before, after = Q(time=time, id__lt=spectrum.id), Q(time=time, id__gt=spectrum.id)
    if time:
        before, after = before | Q(time__lt=time), after | Q(time__gt=time)
    return {
        "previous": others.filter(before).order_by("-time", "-id").first(),
        "next": others.filter(after).order_by("time", "id").first(),
    }


@plant_view()
def page(request: HttpRequest, plant: Plant, spectrum_id: int) -> HttpResponseBase:
    from pvportal.spectra.pages import figures, spectrum_charts

    spectra = Spectrum.objects.filter(module__plant=plant).select_related("module", "fit", "original__upload")
    spectrum = get_object_or_404(spectra, id=spectrum_id)
    fit: SpectrumFit | None = getattr(spectrum, "fit", None)
    result = fit.result if fit else None
    frequency, impedance = spectrum.unpacked()
    circuits, parameters = figures.circuits(result), figures.parameters(result)
    exports: dict[str, tuple[tuple[str, ...], tables.Rows]] = {
        "circuits": (_CIRCUIT_HEADINGS, circuits),
        "parameters": (("Parameter", "Value", "Standard error", "Unit"), parameters),
        "points": (_POINT_HEADINGS, zip(frequency, impedance.real, impedance.imag, strict=True)),
    }
    table = asked if (asked := request.GET.get("table", "")) in exports else "points"
    if download := tables.export(request, f"spectrum {spectrum.id} {table}", *exports[table]):
        return download
    context = {
        "module": spectrum.module,
        "spectrum": spectrum,
        "fit": fit,
        "result": result,
        "checks": figures.checks(result),
        "circuits": circuits,
        "parameters": parameters,
        "figures": spectrum_charts.figures(spectrum, result),
        **_neighbours(spectrum),
    }
    return render(request, "spectra/spectrum.html", context)
