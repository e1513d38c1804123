"""One sweep's points and curves, at the terminals."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array, Curve, Fate
from fitting.verdicts import translate_to_stc
from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure, Trace
from pvportal.dashboard.module.physics_charts import model_curve
from pvportal.dashboard.sweep.workings import FATES, Workings
from pvportal.dashboard.thinning import thin

Quantity = Callable[[Array, Array], Array]
_VOLTAGE = "Voltage (V)"


def figures(curve: Curve, workings: Workings | None) -> dict[str, Figure]:
    """Without workings, as for a sweep that is not fitted yet, there are only the raw points."""
    drawn = {}
    quantities: dict[str, tuple[str, str, Quantity]] = {
        "current": ("Current (A)", "A", lambda voltage, current: current),
        "power": ("Power (W)", "W", np.multiply),
    }
    for name, (title, unit, quantity) in quantities.items():
        traces = _points(curve, workings, quantity) + (_models(workings, quantity) if workings else [])
        for trace in traces:
            why = "<br>%{text}" if "text" in trace else ""
            trace["hovertemplate"] = (
                f"%{{x:.4~g}} V, %{{y:.4~g}} {unit}{why}<extra>%{{fullData.name}}</extra>"
            )
        drawn[name] = charts.figure(
            traces, _VOLTAGE, title, empty="This sweep has no point that is a number."
        )
    return drawn | ({"residuals": _residuals(workings)} if workings else {})


def _points(curve: Curve, workings: Workings | None, quantity: Quantity) -> list[Trace]:
    voltage, current = curve.voltage, curve.current
    fates = np.array(workings.inspection.fates if workings else [Fate.KEPT] * len(voltage))
    finite = np.isfinite(voltage) & np.isfinite(current)

    def some(name: str, wanted: NDArray[np.bool_], colour: str, symbol: str) -> Trace:
        places = np.flatnonzero(wanted & finite)
        places = places[thin(voltage[places], [current[places]])]
        x, y = charts.rounded(voltage[places]), quantity(voltage[places], current[places])
        text = [FATES.get(fate, fate) for fate in fates[places].tolist()]
        return charts.dots(name, x, y, colour, symbol, size=5 if symbol == "circle" else 7, text=text)

    return [
        some("Raw points", fates == Fate.KEPT, charts.SOFT, "circle"),
        some("Dropped", fates != Fate.KEPT, charts.WARNING, "x-thin-open"),
    ]


def _models(workings: Workings, quantity: Quantity) -> list[Trace]:
    curve, seen = workings.curve, workings.inspection

    def at_terminals(voltage: Array, current: Array) -> tuple[list[float | None], Array]:
        voltage, current = voltage * curve.series, current * curve.parallel
        return charts.rounded(voltage), quantity(voltage, current)

    representative = at_terminals(seen.fitted_voltage, seen.fitted_current)
    traces = [charts.dots("Representative", *representative, charts.MAIN, "circle-open", size=7)]
    if fitted := workings.result.diode:
        traces.append(charts.line("Fitted", *at_terminals(*model_curve(fitted)), charts.INK, width=1.5))
    if expected := workings.expected:
        traces.append(
            charts.line("Expected", *at_terminals(*model_curve(expected.diode)), charts.HEALTHY, "dash")
        )
    one_module = Curve(seen.fitted_voltage, seen.fitted_current)
    if workings.datasheet and (moved := translate_to_stc(one_module, workings.result, workings.datasheet)):
        traces.append(
            charts.dots("Moved to STC", *at_terminals(*moved), charts.FAINT, "diamond", visible="legendonly")
        )
    return traces


def _residuals(workings: Workings) -> Figure:
    curve, seen, traces = workings.curve, workings.inspection, []
    if seen.residuals is not None:
        x, y = charts.rounded(seen.fitted_voltage * curve.series), 1000 * seen.residuals * curve.parallel
        hover = "%{x:.4~g} V, %{y:+.1f} mA<extra></extra>"
        traces.append(charts.dots("Residual", x, y, charts.MAIN, hovertemplate=hover))
    title, empty = "Measured minus fitted (mA)", "There is no fitted curve, so there are no residuals."
    return charts.figure(traces, _VOLTAGE, title, empty=empty, showlegend=False, yaxis={"zeroline": True})
