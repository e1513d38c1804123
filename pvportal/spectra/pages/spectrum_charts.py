"""One spectrum's Nyquist and Bode plots and its residuals, at the terminals."""

from collections.abc import Callable

import numpy as np

from fitting.impedance import SpectrumResult
from fitting.impedance.analysis import usable_points
from fitting.impedance.circuits import Complex
from fitting.impedance.kramers_kronig import kramers_kronig
from fitting.records import Array
from pvportal.dashboard import charts
from pvportal.dashboard.charts import Figure
from pvportal.spectra.models import Spectrum

Part = Callable[[Array, Complex], Array]
_FREQUENCY = "Frequency (Hz)"
_LOGARITHMIC = {"type": "log", "dtick": 1, "exponentformat": "SI"}
_EMPTY = "This spectrum has no usable point."


def _traces(
    spectrum: Spectrum, result: SpectrumResult | None, x: Part, y: Part, hover: str
) -> list[charts.Trace]:
    frequency, impedance = usable_points(*spectrum.unpacked())
    measured = charts.rounded(x(frequency, impedance)), y(frequency, impedance)
    hover = f"%{{customdata:.4~s}}Hz: {hover}<extra></extra>"
    traces = [
        charts.dots(
            "Measured",
            *measured,
            charts.MAIN,
            "circle-open",
            customdata=charts.rounded(frequency),
            hovertemplate=hover,
        )
    ]
    if result and (fit := result.fit):
        fine = np.geomspace(frequency[0], frequency[-1], 200)
        model = fit.circuit.impedance(fine)
        fitted = charts.rounded(x(fine, model)), y(fine, model)
        traces.append(charts.line(f"Fitted: {fit.name}", *fitted, charts.INK, width=1.5, hoverinfo="skip"))
    return traces


def nyquist(spectrum: Spectrum, result: SpectrumResult | None) -> Figure:
    """Both axes have one scale, or an arc would not look like one."""
    traces = _traces(spectrum, result, lambda f, z: z.real, lambda f, z: -z.imag, "%{x:.4~g} Ω, %{y:.4~g} Ω")
    return charts.figure(
        traces, "Re Z (Ω)", "−Im Z (Ω)", empty=_EMPTY, yaxis={"scaleanchor": "x", "zeroline": True}
    )


def _residuals(frequency: Array, shares: Complex | None) -> Figure:
    if shares is None:
        return {"empty": "There is no fit, so there are no residuals."}
    x, hover = charts.rounded(frequency), "%{x:.4~s}Hz: %{y:+.2f} %<extra></extra>"
    traces = [
        charts.dots("Real", x, 100 * shares.real, charts.MAIN, hovertemplate=hover),
        charts.dots("Imaginary", x, 100 * shares.imag, charts.WARNING, "diamond-open", hovertemplate=hover),
    ]
    return charts.figure(
        traces, _FREQUENCY, "Residual (% of |Z|)", xaxis=_LOGARITHMIC, yaxis={"zeroline": True}
    )


def figures(spectrum: Spectrum, result: SpectrumResult | None) -> dict[str, Figure]:
    drawn = {"nyquist": nyquist(spectrum, result)}
    bode: dict[str, tuple[str, str, Part]] = {
        "modulus": ("|Z| (Ω)", "%{y:.4~g} Ω", lambda f, z: np.abs(z)),
        "phase": ("Phase (°)", "%{y:.1f}°", lambda f, z: np.degrees(np.angle(z))),
    }
    for name, (title, hover, part) in bode.items():
        traces = _traces(spectrum, result, lambda f, z: f, part, hover)
        axis = (
            {"type": "log", "dtick": "D2", "minorloglabels": "complete"}
            if name == "modulus"
            else {"zeroline": True}
        )
        drawn[name] = charts.figure(traces, _FREQUENCY, title, empty=_EMPTY, xaxis=_LOGARITHMIC, yaxis=axis)
    frequency, impedance = usable_points(*spectrum.unpacked())
    of_fit = of_test = None
    if result and result.fit:
        of_fit = (impedance - result.fit.circuit.impedance(frequency)) / np.abs(impedance)
        of_test = kramers_kronig(frequency, impedance).residuals
    return drawn | {"residuals": _residuals(frequency, of_fit), "test": _residuals(frequency, of_test)}
