"""Fitting sweeps: prepare, solve, screen, and measure the performance."""

from collections.abc import Sequence

from fitting.engine.completion import complete_results
from fitting.records import Calibration, Curve, Datasheet, FitResult, FitSettings
from fitting.screening import examine
from fitting.solving.unscreened import DEFAULTS, prepare_and_fit, settings_for


def fit_curves(
    curves: Sequence[Curve],
    datasheet: Datasheet | None,
    settings: FitSettings = DEFAULTS,
    calibration: Calibration | None = None,
) -> list[FitResult]:
    """Fit the single-diode model to sweeps of one module type, and return a result for each, in order.

    Each sweep (V, A) is cleaned, fitted by least squares, screened, and compared with a new module. The
    default method needs no sensors. It finds Iph (A), T, Rs and Rsh (Ω), and from them G (W/m²):

        I   = Iph − I0·(exp((V + I·Rs)/a) − 1) − (V + I·Rs)/Rsh
        I0  = (Iph − Voc/Rsh) / (exp(Voc/a) − 1)
        Voc = Voc0 + β·(T − T0) + a·ln(Iph / (Isc0 + α·(T − T0)))
        G   = G0 · Iph / (1 + Rs/Rsh) / (Isc0 + α·(T − T0))

    Voc0, Isc0, G0 and T0 are at STC. A result depends on its own sweep alone. A bad sweep never raises: its
    result has a `refusal` and a `reason`. An impossible datasheet raises ValueError. Without a datasheet,
    all five parameters are fitted, and irradiance and temperature are those of the sensors.

    Source: Kalliojärvi (2024), section 3.4 and chapter 4. docs/methods.md has the other methods.
    """
    prepared, results = prepare_and_fit(curves, datasheet, settings, calibration)
    examined = examine(curves, prepared, results, datasheet, settings_for(datasheet, settings), calibration)
    return complete_results(curves, results, examined, datasheet)


def fit_curve(
    curve: Curve,
    datasheet: Datasheet | None,
    settings: FitSettings = DEFAULTS,
    calibration: Calibration | None = None,
) -> FitResult:
    """Fit one sweep, as `fit_curves` does."""
    return fit_curves([curve], datasheet, settings, calibration)[0]
