from collections.abc import Iterator

from django import forms
from django.contrib import messages
from django.http import FileResponse, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from fitting.records import Status
from pvportal.dashboard import charts
from pvportal.dashboard.sweep import sweep_charts
from pvportal.dashboard.sweep.workings import Workings
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant
from pvportal.sweeps.changes import set_exclusion
from pvportal.sweeps.models import Fit, Sweep
from pvportal.visits.ratings import rating_of, with_ratings
from pvportal.web import tables

_RESULTS = {
    "rs_error": "Rs standard error (Ω)",
    "ideality": "Ideality factor",
    "photocurrent": "Photocurrent (A)",
    "saturation_current": "Saturation current (A)",
    "irradiance": "Irradiance (W/m²)",
    "temperature": "Temperature (°C)",
    "rmse": "RMSE (A)",
}
_METHOD_HEADINGS = (
    "Method",
    "Objective",
    "In use",
    "Rs (Ω)",
    "Rsh (Ω)",
    *_RESULTS.values(),
    "Area error (%)",
    "Remark",
)


class ExclusionForm(forms.Form):
    note = forms.CharField(
        label="Why leave it out?",
        max_length=500,
        error_messages={"required": "Say why, so that others understand it."},
    )


@plant_view()
def page(request: HttpRequest, plant: Plant, sweep_id: int) -> HttpResponseBase:
    sweeps = Sweep.objects.select_related("module__plant", "original__upload")
    sweep = get_object_or_404(sweeps, module__plant=plant, id=sweep_id)
    form = ExclusionForm(request.POST if request.method == "POST" else None)
    if "restore" in request.POST or form.is_valid():
        note = "" if "restore" in request.POST else form.cleaned_data["note"]
        set_exclusion(sweep, note, request.user)
        done = "excluded" if note else "restored"
        messages.success(request, f"The sweep is {done}. The verdict will be updated in a moment.")
        return redirect(sweep)
    fit = with_ratings(Fit.objects.select_related("recipe").filter(sweep=sweep)).first()
    # A sweep that stopped a worker would stop the web server too.
    workings = (
        Workings(sweep, fit) if fit and not sweep.set_aside and fit.status != Status.BAD_INPUT else None
    )
    return _export(request, sweep, workings) or render(
        request,
        "sweep/page.html",
        {
            "sweep": sweep,
            "module": sweep.module,
            "fit": fit,
            "rating": fit and rating_of(fit),
            "workings": workings,
            "figures": sweep_charts.figures(sweep.curve, workings),
            "form": form,
            **_either_side(sweep),
        },
    )


def _either_side(sweep: Sweep) -> dict[str, int | None]:
    others = sweep.module.sweeps.values_list("id", flat=True)
    if sweep.time is None:
        others = others.filter(time=None)
        before, after = others.filter(id__lt=sweep.id), others.filter(id__gt=sweep.id)
    else:
        before = others.filter(time__lte=sweep.time).exclude(time=sweep.time, id__gte=sweep.id)
        after = others.filter(time__gte=sweep.time).exclude(time=sweep.time, id__lte=sweep.id)
    return {"previous": before.order_by("-time", "-id").first(), "next": after.order_by("time", "id").first()}


def _export(request: HttpRequest, sweep: Sweep, workings: Workings | None) -> FileResponse | None:
    name = f"{sweep.module.name} sweep {sweep.id}"
    if request.GET.get("table") == "methods":
        return tables.export(request, f"{name} methods", _METHOD_HEADINGS, _methods(workings))
    return tables.export(request, name, ("Voltage (V)", "Current (A)", "Fate"), _points(sweep, workings))


def _points(sweep: Sweep, workings: Workings | None) -> Iterator[tuple[object, ...]]:
    curve = sweep.curve
    fates = workings.inspection.fates if workings else [""] * len(curve.voltage)
    # Points are stored to seven digits.
    voltage, current = (charts.rounded(values, 7) for values in (curve.voltage, curve.current))
    yield from zip(voltage, current, map(str, fates), strict=True)


def _methods(workings: Workings | None) -> Iterator[tuple[object, ...]]:
    for one in workings.alternatives if workings else ():
        results = (getattr(one.result, name, None) for name in _RESULTS)
        yield (one.method, one.objective, one.in_use, one.rs, one.rsh, *results, one.area_percent, one.remark)
