"""A module's R0 over time and against irradiance, with its baseline."""

from collections.abc import Callable
from typing import Any

import numpy as np
from django.urls import reverse

from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure, Trace
from pvportal.dashboard.module.filters import SweepFilter
from pvportal.dashboard.thinning import thin
from pvportal.plants.models import Module
from pvportal.spectra.models import Diagnosis, SpectrumFit

_R0 = "R0 per module (Ω)"


def _rows(module: Module, choice: SweepFilter) -> list[Any]:
    fits = SpectrumFit.objects.filter(
        spectrum__module=module, spectrum__time__isnull=False, refusal="", r0__isnull=False
    ).order_by("spectrum__time", "pk")
    fits = fits.filter(spectrum__time__date__range=choice.days) if choice.narrowed else fits
    if light := choice.chosen("light"):
        fits = fits.filter(irradiance__gte=light)
    rows: list[Any] = list(
        fits.values_list("pk", "spectrum__time", "r0", "irradiance", "expected_r0", "arcs", named=True)
    )
    seconds, r0 = np.array([(row.spectrum__time.timestamp(), row.r0) for row in rows]).reshape(-1, 2).T
    return [rows[index] for index in thin(seconds, [r0])]


def _dots(module: Module, name: str, rows: list[Any], x: Callable[[Any], Any], *style: str) -> Trace:
    light = (
        "unknown irradiance" if row.irradiance is None else f"{row.irradiance:,.0f} W/m²" for row in rows
    )
    return charts.dots(
        name,
        map(x, rows),
        [row.r0 for row in rows],
        *style,
        customdata=[row.pk for row in rows],
        text=[
            f"{charts.local(row.spectrum__time)[:16]}, {each}" for row, each in zip(rows, light, strict=True)
        ],
        hovertemplate="%{y:.3f} Ω<br>%{text}<extra></extra>",
        meta={"link": reverse("spectrum", args=[module.plant_id, 0]).removesuffix("0/")},
    )


def _time(row: Any) -> str:
    return charts.local(row.spectrum__time)


def figures(module: Module, choice: SweepFilter) -> dict[str, Figure]:
    rows = _rows(module, choice)
    single, compared = [row for row in rows if row.arcs == 1], [row for row in rows if row.expected_r0]
    expected = map(_time, compared), [row.expected_r0 for row in compared]
    traces = [
        charts.dots(
            "Baseline at its irradiance", *expected, charts.HEALTHY, "line-ew-open", size=12, hoverinfo="skip"
        ),
        _dots(module, "R0", single, _time, charts.MAIN),
        _dots(
            module, "Two arcs", [row for row in rows if row.arcs > 1], _time, charts.WARNING, "diamond-open"
        ),
    ]
    empty = "No spectrum passes the filter." if choice.narrowed else "No usable spectrum has a time."
    return {
        "history": charts.figure(traces, charts.time_title(), _R0, empty=empty),
        "light": _against_irradiance(module, [row for row in single if row.irradiance is not None]),
    }


def _against_irradiance(module: Module, rows: list[Any]) -> Figure:
    """R0 against irradiance, in the present period."""
    period, diagnosis = module.periods.last(), Diagnosis.objects.filter(module=module).first()
    if period and period.start:
        rows = [row for row in rows if row.spectrum__time >= period.start]
    judgement, traces = diagnosis.judgement if diagnosis else None, []
    if judgement and (baseline := judgement.baseline):
        light = np.linspace(baseline.dimmest, baseline.brightest, 40).tolist()
        curve = charts.rounded(light), map(baseline.at, light)
        traces.append(charts.line("Baseline", *curve, charts.HEALTHY, hoverinfo="skip"))
    since = judgement.change.first_day.isoformat() if judgement and judgement.change else ""
    for name, recent, style in (
        ("Earlier", False, (charts.FAINT, "circle-open")),
        ("Now", True, (charts.MAIN,)),
    ):
        own = [row for row in rows if (_time(row) >= since) == recent]
        traces.append(_dots(module, name if since else "R0", own, lambda row: round(row.irradiance), *style))
    return charts.figure(
        traces, "Irradiance (W/m²)", _R0, empty="No spectrum of one arc has a known irradiance."
    )
