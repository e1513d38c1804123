"""Measured sweeps with good sensors: identified conditions, windows, added resistors, and every method."""

from functools import cache

import numpy as np

from fitting import OBJECTIVES, Calibration, Curve, FitSettings, calibrate
from fitting.records import EXPLICIT_METHODS, FITTED_METHODS, WINDOW_METHODS, Array
from fitting.solving.unscreened import fit_unscreened
from validation.datasets import curves, datasheet, with_resistor, without_sensors
from validation.markdown import table

ORDER = 30
TYPE, SPECIMEN = "sandia/datasheet.json", "sandia/specimen.json"
POWER_WINDOWS = ("power:50", "power:20", "power:10")
WINDOWS = (*POWER_WINDOWS, "power:20,100", "voltage:20", "voltage:10")
RESISTORS = (0.02, 0.22, 0.69)
DEFAULTS = FitSettings()


def bright() -> list[Curve]:
    return [curve for curve in curves("sandia/sweeps.zip") if (curve.irradiance or 0) > 700]


@cache
def calibration(sensors: bool = True) -> Calibration | None:
    return calibrate([curve if sensors else without_sensors(curve) for curve in bright()], datasheet(TYPE))


@cache
def _fits(settings: FitSettings, known: Calibration | None, ohms: float, sheet: str) -> dict[str, Array]:
    sweeps = [without_sensors(with_resistor(curve, ohms)) for curve in bright()]
    results = fit_unscreened(sweeps, datasheet(sheet), settings, known)
    names = ("rs", "rs_error", "irradiance", "temperature", "area_error", "iterations")
    return {name: np.array([getattr(result, name) for result in results], float) for name in names}


def condition_errors(sheet: str, known: Calibration | None = None) -> tuple[float, float]:
    """The median absolute error of the irradiance (%) and of the temperature (K)."""
    fits = _fits(DEFAULTS, known, 0.0, sheet)
    irradiance, temperature = np.array([(curve.irradiance, curve.temperature) for curve in bright()]).T
    errors = (100 * (fits["irradiance"] / irradiance - 1), fits["temperature"] - temperature)
    return float(np.median(np.abs(errors[0]))), float(np.median(np.abs(errors[1])))


def _median_rs(settings: FitSettings, known: Calibration | None, ohms: float = 0.0) -> float:
    return float(np.nanmedian(_fits(settings, known, ohms, TYPE)["rs"]))


def window_bias(settings: FitSettings, known: Calibration | None) -> float:
    """How far the median Rs is from that of the whole sweeps, in per cent."""
    whole = FitSettings(settings.method, settings.objective)
    return 100 * (_median_rs(settings, known) / _median_rs(whole, known) - 1)


def resistor_error(settings: FitSettings, ohms: float) -> float:
    """How far the rise of the median Rs is from the resistor, in per cent."""
    known = calibration()
    return 100 * ((_median_rs(settings, known, ohms) - _median_rs(settings, known)) / ohms - 1)


def scatter(settings: FitSettings) -> float:
    """Half the range of the middle 68 % of Rs, in per cent of the median."""
    low, middle, high = np.nanpercentile(_fits(settings, calibration(), 0.0, TYPE)["rs"], [16, 50, 84])
    return float(50 * (high - low) / middle)


def _whole_sweep_row(method: str, objective: str | None) -> tuple[str, ...]:
    settings = FitSettings(method, objective or DEFAULTS.objective)
    fits = _fits(settings, calibration(), 0.0, TYPE)
    return (
        f"`{method}`",
        f"`{objective}`" if objective else "",
        f"{100 * np.isfinite(fits['rs']).mean():.1f}",
        f"{np.nanmedian(fits['rs']):.4f}",
        f"{scatter(settings):.1f}",
        f"{100 * np.nanmedian(fits['rs_error'] / fits['rs']):.1f}" if method != "spr" else "",
        f"{100 * np.nanmedian(fits['area_error']):.2f}",
        f"{resistor_error(settings, 0.22):+.1f}",
        f"{fits['iterations'].mean():.1f}" if objective else "",
    )


def _window_row(method: str, objective: str) -> tuple[str, ...]:
    each = [FitSettings(method, objective, window) for window in WINDOWS]
    cells = (f"{window_bias(settings, calibration()):+.1f} ± {scatter(settings):.1f}" for settings in each)
    return (f"`{method}`", f"`{objective}`", *cells)


def section() -> str:
    known = calibration()
    assert known is not None
    conditions = [
        (label, *(f"{error:.2f}" for error in condition_errors(sheet, used)))
        for label, sheet, used in (
            ("The type's datasheet", TYPE, None),
            ("The specimen's values", SPECIMEN, None),
            ("The type's datasheet, calibrated on the sensors", TYPE, known),
        )
    ]
    windows = [
        (label, *(f"{window_bias(FitSettings(window=window), used):+.2f}" for window in POWER_WINDOWS))
        for label, used in (
            ("None: A = 1.1, as published", None),
            ("From the sweeps alone", calibration(sensors=False)),
            ("From the sweeps and sensors", known),
        )
    ]
    resistors = [
        (f"`{window}`", *(f"{resistor_error(FitSettings(window=window), ohms):+.2f}" for ohms in RESISTORS))
        for window in (DEFAULTS.window, *POWER_WINDOWS)
    ]
    whole = [_whole_sweep_row(method, objective) for method in FITTED_METHODS for objective in OBJECTIVES]
    whole += [_whole_sweep_row(method, None) for method in EXPLICIT_METHODS]
    whole_headings = (
        "Method",
        "Objective",
        "Results %",
        "Rs Ω",
        "Scatter %",
        "Standard error %",
        "Area error %",
    )
    partial = [_window_row(method, objective) for method in WINDOW_METHODS for objective in OBJECTIVES]
    return f"""## Measured sweeps: the Sandia module

The {len(bright()):,} outdoor sweeps above 700 W/m² of one Mitsubishi PV-UE125MF5N (Sandia National
Laboratories, from pvlib's `PVsyst_demo.csv`, BSD-3). The fits never see the sensor columns, and no sweep is
screened out. Calibration gives A = {known.ideality}, Isc {known.isc:.2f} A and Voc {known.voc:.2f} V.
It uses these same sweeps, and the specimen's values were regressed from them too, so neither is a test on
unseen data.

### Irradiance and temperature without sensors

{table(("Module values", "Median error in G, %", "Median error in T, K"), conditions)}

### Partial sweeps

The median Rs in each window against that of the whole sweeps, in per cent.

{table(("Calibration", *(f"`{window}`" for window in POWER_WINDOWS)), windows)}

### Added resistors

Each V is replaced by V − I·R, and the calibration stays that of the unchanged sweeps. The table has the error
of the rise in the median Rs, in per cent of R. Physical resistors, which came back up to 14 % high in the
published work, also bring contacts and different weather, so they are the harder test.

{table(("Window", *(f"{ohms} Ω" for ohms in RESISTORS)), resistors)}

### Every method, objective and window

All calibrated. Scatter is half the range of the middle 68 % of Rs; it includes the module's real change
with temperature and irradiance. Sandia's own model of this module has Rs = 0.255 Ω. On whole sweeps:

{table((*whole_headings, "Error on +0.22 Ω, %", "Iterations"), whole)}

In windows, as bias against the same method on whole sweeps ± scatter, in per cent:

{table(("Method", "Objective", *(f"`{window}`" for window in WINDOWS)), partial)}

[methods.md](methods.md#the-defaults) draws the defaults from these two tables.
"""
