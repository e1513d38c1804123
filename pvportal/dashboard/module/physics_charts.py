"""What lies behind a module's verdict: Rs against the weather, the other parameters, the curves at STC."""

from collections.abc import Callable, Sequence

import numpy as np
from django.utils.formats import date_format

import fitting
from fitting.records import Array, Diode
from fitting.verdicts import Assessment, Baseline
from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure
from pvportal.dashboard.module.history import History, Point, Sample
from pvportal.dashboard.module.history_charts import along, sweep_dots, thinning_note, x_title
from pvportal.sweeps.models import Fit

_NO_CONDITIONS = "Without a datasheet or a sensor, the conditions of these sweeps are not known."
_OUTLIERS_OF = ("shunt_conductance", "photocurrent", "temperature", "saturation_current")


def _shunt(fit: Fit) -> float | None:
    return (
        1 / fit.shunt_conductance if (fit.shunt_conductance or 0) > 1e-6 and fit.shunt_conductance else None
    )


def _fill_factor(fit: Fit) -> float | None:
    return 100 * fit.pmp / (fit.isc * fit.voc) if fit.pmp and fit.isc and fit.voc else None


# The axis's title, and the value of a fit.
PARAMETERS: dict[str, tuple[str, Callable[[Fit], float | None]]] = {
    "shunt": ("Shunt resistance (Ω)", _shunt),
    "fill": ("Fill factor (%)", _fill_factor),
    "photocurrent": ("Photocurrent (A)", lambda fit: fit.photocurrent),
    "saturation": (
        "Saturation current (nA)",
        lambda fit: fit.saturation_current and 1e9 * fit.saturation_current,
    ),
    "irradiance": ("Irradiance (W/m²)", lambda fit: fit.irradiance),
    "temperature": ("Cell temperature (°C)", lambda fit: fit.temperature),
}


def against_conditions(history: History, sample: Sample) -> dict[str, Figure]:
    baseline = history.periods[-1].assessment.baseline if history.periods else None
    return {name: _against(history, sample, name, baseline) for name in ("irradiance", "temperature")}


def _against(history: History, sample: Sample, condition: str, baseline: Baseline | None) -> Figure:
    title, value = PARAMETERS[condition]
    points = [point for point in sample.points if value(point.fit) is not None]

    def in_baseline(point: Point) -> bool:
        day = point.fit.time and point.fit.time.astimezone(history.module.plant.zone).date()
        return bool(baseline and day and baseline.start <= day <= baseline.end and not point.left_out)

    def cloud(name: str, some: Sequence[Point], **style: str) -> charts.Trace:
        x = charts.rounded(value(point.fit) for point in some)
        return sweep_dots(history, name, some, x, [point.rs for point in some], **style)

    traces = [
        cloud("Other sweeps" if baseline else "Sweeps", [p for p in points if not in_baseline(p)]),
        cloud("Baseline sweeps", list(filter(in_baseline, points)), colour=charts.HEALTHY, symbol="diamond"),
    ]
    if points and baseline and baseline.conditions_known:
        seen = [value(point.fit) or 0 for point in points]
        x = np.linspace(min(seen), max(seen), 20).tolist()
        reference = {"irradiance": baseline.irradiance, "temperature": baseline.temperature}
        y = [baseline.rs - baseline.to_reference(0, **reference | {condition: at}) for at in x]
        traces.append(charts.line("Baseline model", x, y, charts.INK, "dash", width=1.5, hoverinfo="skip"))
    empty = _NO_CONDITIONS if sample.points else history.why_empty
    return charts.figure(traces, title, "Rs as fitted (Ω)", empty=empty)


def other_parameters(history: History) -> dict[str, Figure]:
    sample, figures = history.usable(*_OUTLIERS_OF), {}
    for name, (title, value) in PARAMETERS.items():
        points = [point for point in sample.points if value(point.fit) is not None]
        dots = sweep_dots(history, title, points, along(points), [value(p.fit) for p in points], size=5)
        empty = f"{title}: not known for these sweeps."
        axis = _axis_for(dots["y"]) if name in ("shunt", "saturation") else {}
        figures[name] = charts.figure(
            [dots], x_title(history), title, empty=empty, yaxis=axis, showlegend=False
        )
    figures["shunt"]["note"] = thinning_note(sample)
    return figures


def _axis_for(values: Sequence[float]) -> dict[str, object]:
    """Logarithmic where the values span more than a decade."""
    if not values or min(values) <= 0 or (ratio := max(values) / min(values)) < 15:
        return {}
    return {
        "type": "log",
        "dtick": "D2" if ratio < 300 else 1,
        "minorloglabels": "complete",
        "tickformat": ",~g",
    }


def model_curve(diode: Diode) -> tuple[Array, Array]:
    """From short circuit to open circuit, with the points closer together past the knee."""
    voltage = fitting.key_points(diode).voc * np.linspace(0, 1, 120) ** 0.5
    return voltage, fitting.current_at(diode, voltage)


def curves_at_stc(assessment: Assessment) -> dict[str, Figure]:
    currents, powers = [], []
    if loss := assessment.loss:
        present = (
            f"Up to {date_format(assessment.last_day)}" if assessment.stale and assessment.last_day else "Now"
        )
        for name, diode, colour, dash in (
            ("Baseline", loss.baseline_model, charts.HEALTHY, "dash"),
            (present, loss.present_model, charts.MAIN, "solid"),
        ):
            voltage, current = model_curve(diode)
            x = charts.rounded(voltage)
            currents.append(charts.line(name, x, current, colour, dash))
            powers.append(charts.line(name, x, voltage * current, colour, dash))
    empty = "The curves appear with the first verdict."
    return {
        "current": charts.figure(currents, "Voltage (V)", "Current (A)", empty=empty, hovermode="x unified"),
        "power": charts.figure(powers, "Voltage (V)", "Power (W)", empty=empty, hovermode="x unified"),
    }
