"""An evidence sheet's curves: a measured sweep from each side of the comparison, and the models at STC."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
from django.db.models import QuerySet

from fitting.records import Array
from fitting.verdicts import Assessment
from pvportal.alerts.figures import day
from pvportal.charts.curve import SHOWN_BY
from pvportal.charts.layout import Chart, number_axis
from pvportal.dashboard.module.physics_charts import model_curve
from pvportal.dashboard.reports.document import HALF, Document
from pvportal.dashboard.reports.drawing import FONT_SIZE, paint
from pvportal.dashboard.templatetags.figures import number
from pvportal.plants.models import Module
from pvportal.sweeps.models import Fit

_HEIGHT = 175
_MOST_POINTS = 150
_LOOKS = {"Baseline": ("edge", "dashes"), "With the fault": ("ageing", "line")}
_PRESENT_LOOK = ("accent", "line")

Line = tuple[Array, Array]


def present_name(assessment: Assessment) -> str:
    """By its date, since "now" would mislead where the later sweeps are all refused."""
    return f"To {day(assessment.last_day)}" if assessment.last_day else "Latest"


def add_curves(document: Document, module: Module, assessment: Assessment, fits: QuerySet[Fit]) -> None:
    shown = _typical_sweeps(module, assessment, fits.filter(usable=True, rs__isnull=False))
    refusals = [name for finding in assessment.findings for name in SHOWN_BY.get(finding.name, ())]
    refused = fits.filter(refusal__in=refusals, excluded=False, time__isnull=False).order_by("-time")
    if latest := refused.select_related("sweep__original", "sweep__module").first():
        shown["With the fault"] = latest
    if not shown:
        return
    points, fitted = {}, {}
    for name, fit in shown.items():
        curve = fit.sweep.curve
        voltage, current = curve.voltage / fit.series, curve.current / fit.parallel
        inside = np.flatnonzero(np.isfinite(voltage + current) & (voltage >= 0) & (current >= 0))
        kept = inside[:: len(inside) // _MOST_POINTS + 1]
        points[name] = voltage[kept], current[kept]
        if fit.usable and (diode := fit.result.diode):
            fitted[name] = model_curve(diode)
    left, right = _chart("As measured, with the fits", fitted, points), ""
    if loss := assessment.loss:
        known = assessment.baseline and assessment.baseline.conditions_known
        models = {
            "Baseline": model_curve(loss.baseline_model),
            present_name(assessment): model_curve(loss.present_model),
        }
        right = _chart("Modelled at STC" if known else "Modelled at the baseline's conditions", models, {})
    note = (
        "Curves are per module. Each sweep shown is typical of its period: it has the median Rs. It is "
        "drawn as measured, cable included. The verdict rests on all usable sweeps."
    )
    if latest:
        note += (
            f" The sweep with the fault is the latest that shows it, and is not used for Rs. {latest.reason}"
        )
    document.section("Curves", document.beside(left, right), document.text(note, "note"), room=_HEIGHT + 70)
    document.add(_particulars(document, shown))


def _typical_sweeps(module: Module, assessment: Assessment, usable: QuerySet[Fit]) -> dict[str, Fit]:
    baseline, last, plant = assessment.baseline, assessment.last_day, module.plant
    if baseline is None or last is None:
        return {}
    spans: dict[str, tuple[date, date]] = {"Baseline": (baseline.start, min(baseline.end, last))}
    if last > baseline.end:
        first = max(last - timedelta(days=plant.recent_days - 1), baseline.end + timedelta(days=1))
        spans[present_name(assessment)] = (first, last)
    typical = {}
    for name, (start, end) in spans.items():
        within = usable.filter(
            time__gte=plant.midnight(start), time__lt=plant.midnight(end + timedelta(days=1))
        )
        by_rs = within.select_related("sweep__original", "sweep__module").order_by("rs", "sweep_id")
        for fit in by_rs[within.count() // 2 :][:1]:
            typical[name] = fit
    return typical


def _chart(title: str, lines: dict[str, Line], points: dict[str, Line]) -> Any:
    every = [*lines.values(), *points.values()]
    x, y = ([0.0, *(float(line[side].max(initial=0)) for line in every)] for side in (0, 1))
    chart = Chart(
        HALF, _HEIGHT, number_axis("Voltage (V)", x, 10), number_axis("Current (A)", y, 7), FONT_SIZE
    )
    chart.write((chart.right, FONT_SIZE), title, "end", "text")
    for name, measured in points.items():
        chart.draw("dots", zip(*measured, strict=True), _LOOKS.get(name, _PRESENT_LOOK)[0], 2)
    for place, name in enumerate(reversed(points or lines)):
        colour, kind = _LOOKS.get(name, _PRESENT_LOOK)
        if name in lines:
            chart.draw(kind, zip(*lines[name], strict=True), colour, 0.7 if points else 1.2)
        chart.explain(place, kind, colour, name)
    return paint(chart)


def _particulars(document: Document, shown: dict[str, Fit]) -> Any:
    def row(label: str, values: Sequence[object]) -> list[object]:
        return [document.text(label, "label"), *values]

    fits = list(shown.values())
    rows = [
        row("Time", [document.moment(fit.time) for fit in fits]),
        row("At the terminals", [_measured(fit) for fit in fits]),
        row(
            "Identified conditions",
            [_conditions(f.irradiance, f.temperature) if f.usable else "–" for f in fits],
        ),
        row("Sensors", [_conditions(fit.measured_irradiance, fit.measured_temperature) for fit in fits]),
        row(
            "Fit of this sweep alone",
            [f"Rs {number(f.rs, 3)} Ω, RMSE {number(f.rmse, 4)} A" if f.usable else "–" for f in fits],
        ),
        row("Source", [f"{f.sweep.file}{f', line {f.sweep.line}' if f.sweep.line else ''}" for f in fits]),
    ]
    return document.table([("Sweep shown", 1), *((name, 4 / len(shown)) for name in shown)], rows)


def _measured(fit: Fit) -> str:
    return f"Isc {number(fit.isc, 2)} A, Voc {number(fit.voc, 1)} V, Pmp {number(fit.pmp, 1)} W"


def _conditions(irradiance: float | None, temperature: float | None) -> str:
    known = [(irradiance, "W/m²"), (temperature, "°C")]
    return ", ".join(f"{number(value)} {unit}" for value, unit in known if value is not None) or "None"
