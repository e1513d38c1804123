"""The curves of an evidence sheet and of a claim: measured sweeps, and the models beside them."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
from django.db.models import QuerySet

from fitting.records import Array
from fitting.verdicts import Assessment
from pvportal.alerts.figures import day
from pvportal.charts.curve import SHOWN_BY, reference_curve
from pvportal.charts.layout import Chart, number_axis
from pvportal.dashboard.module.physics_charts import model_curve
from pvportal.dashboard.reports.document import HALF, Document
from pvportal.dashboard.reports.drawing import FONT_SIZE, paint
from pvportal.dashboard.templatetags.figures import number
from pvportal.health.models import Period
from pvportal.health.power import Rated, rated_sweeps
from pvportal.plants.models import Module
from pvportal.sweeps.models import Fit
from pvportal.sweeps.points import unpack

_HEIGHT = 175
_MOST_POINTS = 150
_FAULTY = "With the fault"
_LOOKS = {"Baseline": ("edge", "dashes"), _FAULTY: ("ageing", "line")}
SOUND_LOOK = ("muted", "dashes")
_PRESENT_LOOK = ("accent", "line")

Line = tuple[Array, Array]
# The colour and the kind of line for each name.
Looks = dict[str, tuple[str, str]]


def present_name(assessment: Assessment) -> str:
    """By its date, since "now" would mislead where the later sweeps are all refused."""
    return f"To {day(assessment.last_day)}" if assessment.last_day else "Latest"


def add_curves(document: Document, period: Period, assessment: Assessment, fits: QuerySet[Fit]) -> None:
    module = period.module
    shown = _typical_sweeps(module, assessment, fits.filter(usable=True, rs__isnull=False))
    if faulty := _sweep_with_the_fault(module, assessment, fits):
        shown[_FAULTY] = faulty
    if not shown:
        return
    points = {name: points_of(fit) for name, fit in shown.items()}
    fitted = {
        name: model_curve(diode) for name, fit in shown.items() if fit.usable and (diode := fit.result.diode)
    }
    left, right = curve_chart("As measured, with the fits", fitted, points), ""
    if loss := assessment.loss:
        known = assessment.baseline and assessment.baseline.conditions_known
        models = {
            "Baseline": model_curve(loss.baseline_model),
            present_name(assessment): model_curve(loss.present_model),
        }
        right = curve_chart(
            "Modelled at STC" if known else "Modelled at the baseline's conditions", models, {}
        )
    elif faulty and (sound := sound_curve(period, faulty, assessment)):
        looks = _LOOKS | dict.fromkeys(sound, SOUND_LOOK)
        right = curve_chart("Beside a sound module", sound, {_FAULTY: points[_FAULTY]}, looks)
    note = (
        "The curves are for one module, as measured, with the cable. A sweep that is used for Rs has the "
        "median Rs of its period."
    )
    if faulty:
        # The finding says what to look for, and knows more than the screening of one sweep.
        reason = faulty.reason.partition(" Look for ")[0]
        note += f" The sweep with the fault is not used for Rs. {reason}"
        note += " Its power is read from its measured points, which needs no fit." * _counts_for_power(faulty)
    document.section("Curves", document.beside(left, right), document.text(note, "note"), room=_HEIGHT + 70)
    document.add(_particulars(document, shown))


def _sweep_with_the_fault(module: Module, assessment: Assessment, fits: QuerySet[Fit]) -> Fit | None:
    """Return a sweep that shows the fault but is not used for Rs, such as a cracked module's."""
    refusals = [name for finding in assessment.findings for name in SHOWN_BY.get(finding.name, ())]
    refused = fits.filter(refusal__in=refusals, excluded=False, time__isnull=False).order_by("-time")
    if latest := refused.select_related("sweep__original", "sweep__module").first():
        return latest
    ((rated, _),) = rated_sweeps(module.plant, [Rated(module.id, assessment.power)])
    return rated if rated and assessment.faults and not rated.usable else None


def _counts_for_power(fit: Fit) -> bool:
    return fit.performance is not None


def points_of(fit: Fit) -> Line:
    """Return enough of a sweep's points to draw it, scaled to one module."""
    voltage, current = unpack(fit.sweep.points)
    inside = np.flatnonzero(np.isfinite(voltage + current) & (voltage >= 0) & (current >= 0))
    kept = inside[:: len(inside) // _MOST_POINTS + 1]
    return voltage[kept] / fit.series, current[kept] / fit.parallel


def sound_curve(period: Period, fit: Fit, assessment: Assessment) -> dict[str, Line]:
    """Return one sound module's curve in the sweep's conditions, under its name; empty if there is none."""
    voltage, current = points_of(fit)
    key = next((finding.name for finding in assessment.findings if finding.name == "low_voltage"), "")
    found = voltage.size and reference_curve(period, fit, (voltage * fit.series, current * fit.parallel), key)
    if not found:
        return {}
    name, (voltage, current) = found
    return {name: (voltage / fit.series, current / fit.parallel)}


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


def curve_chart(
    title: str,
    lines: dict[str, Line],
    points: dict[str, Line],
    looks: Looks = _LOOKS,
    height: float = _HEIGHT,
) -> Any:
    """Draw models as `lines` and sweeps as `points`, by name."""
    every = [*lines.values(), *points.values()]
    x, y = ([0.0, *(float(line[side].max(initial=0)) for line in every)] for side in (0, 1))
    chart = Chart(
        HALF, height, number_axis("Voltage (V)", x, 10), number_axis("Current (A)", y, 7), FONT_SIZE
    )
    chart.write((chart.right, FONT_SIZE), title, "end", "text")
    for name, swept in points.items():
        chart.draw("dots", zip(*swept, strict=True), looks.get(name, _PRESENT_LOOK)[0], 2)
        if name not in lines:
            chart.draw("line", sorted(zip(*swept, strict=True)), looks.get(name, _PRESENT_LOOK)[0], 0.4)
    for place, name in enumerate(reversed(lines | points)):
        colour, kind = looks.get(name, _PRESENT_LOOK)
        if name in lines:
            chart.draw(kind, zip(*lines[name], strict=True), colour, 0.7 if points else 1.2)
        chart.explain(place, kind if name in lines else "line", colour, name)
    return paint(chart)


def _particulars(document: Document, shown: dict[str, Fit]) -> Any:
    def row(label: str, values: Sequence[object]) -> list[object]:
        return [document.text(label, "label"), *values]

    fits = list(shown.values())
    rows = [
        row("Time", [document.moment(fit.time) for fit in fits]),
        row("Used for", [_uses(fit) for fit in fits]),
        row("At the terminals", [measured(fit) for fit in fits]),
        row(
            "Conditions by the fit",
            [conditions(f.irradiance, f.temperature) if f.usable else "–" for f in fits],
        ),
        row("Sensors", [conditions(fit.measured_irradiance, fit.measured_temperature) for fit in fits]),
        row(
            "Fit of this sweep alone",
            [f"Rs {number(f.rs, 3)} Ω, RMSE {number(f.rmse, 4)} A" if f.usable else "–" for f in fits],
        ),
        row("Source", [source_of(fit) for fit in fits]),
    ]
    return document.table([("Sweep shown", 1), *((name, 4 / len(shown)) for name in shown)], rows)


def source_of(fit: Fit) -> str:
    return fit.sweep.file + (f", line {fit.sweep.line}" if fit.sweep.line else "")


def _uses(fit: Fit) -> str:
    return "Power and Rs" if fit.usable else "Power" if _counts_for_power(fit) else "The curve's shape"


def measured(fit: Fit) -> str:
    return f"Isc {number(fit.isc, 2)} A, Voc {number(fit.voc, 1)} V, Pmp {number(fit.pmp, 1)} W"


def conditions(irradiance: float | None, temperature: float | None) -> str:
    known = [(irradiance, 0, "W/m²"), (temperature, 1, "°C")]
    return ", ".join(f"{number(x, digits)} {unit}" for x, digits, unit in known if x is not None) or "None"
