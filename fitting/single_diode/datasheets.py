"""From a datasheet to a model, and from one irradiance and temperature to another."""

import math
from functools import lru_cache

from fitting.kernels.layout import BAND_GAP, BOLTZMANN, G0, T0, ZERO_CELSIUS, Reference
from fitting.records import Calibration, Conditions, Datasheet, Diode
from fitting.single_diode.model import voltage_at
from fitting.single_diode.technology import ideality_range, technology_of

STC = Conditions(G0, T0 - ZERO_CELSIUS)
_SHARPEST_KNEE = 400  # Voc/a; I0 would soon be too small for a float.


def _check_datasheet(sheet: Datasheet) -> None:
    values = (sheet.isc, sheet.voc, sheet.imp, sheet.vmp, sheet.cells_in_series)
    if not all(0 < value < math.inf for value in values):
        raise ValueError("Isc, Voc, Imp, Vmp and the number of cells must all be above zero.")
    if sheet.imp >= sheet.isc:
        raise ValueError(f"Imp ({sheet.imp:g} A) must be below Isc ({sheet.isc:g} A).")
    if sheet.vmp >= sheet.voc:
        raise ValueError(f"Vmp ({sheet.vmp:g} V) must be below Voc ({sheet.voc:g} V).")
    if not -0.02 * sheet.voc < sheet.beta_voc < 0:
        raise ValueError(f"The Voc coefficient ({sheet.beta_voc:g}) must be in V/K: about -0.003 times Voc.")
    if not abs(sheet.alpha_isc) < 0.01 * sheet.isc:
        raise ValueError(f"The Isc coefficient ({sheet.alpha_isc:g}) must be in A/K: about 0.0005 times Isc.")
    if sheet.gamma_pmp is not None and not -0.01 * sheet.pmp < sheet.gamma_pmp <= 0:
        raise ValueError(
            f"The power coefficient ({sheet.gamma_pmp:g}) must be in W/K: about -0.004 times the power."
        )
    if sheet.bifaciality is not None and not 0 <= sheet.bifaciality <= 1:
        raise ValueError(f"The bifaciality ({sheet.bifaciality:g}) must be a fraction from 0 to 1.")
    if sheet.tolerance is not None and not 0 <= sheet.tolerance <= 0.2:
        raise ValueError(
            f"The tolerance ({sheet.tolerance:g}) must be a fraction from 0 to 0.2: 0.03 for 3 %."
        )
    technology_of(sheet)


def _through_key_points(sheet: Datasheet, a: float, rs: float) -> tuple[float, float, float]:
    """For the curve through all three points: its diode current at Voc, shunt, and a sign of dP/dV at Vmp."""
    drop_sc, drop_mp = sheet.voc - sheet.isc * rs, sheet.voc - sheet.vmp - sheet.imp * rs
    off_sc, off_mp = -math.expm1(-drop_sc / a), -math.expm1(-drop_mp / a)
    determinant = off_sc * drop_mp - off_mp * drop_sc
    diode = (sheet.isc * drop_mp - sheet.imp * drop_sc) / determinant
    shunt = (off_sc * sheet.imp - off_mp * sheet.isc) / determinant
    conductance = diode * (1 - off_mp) / a + shunt
    return diode, shunt, sheet.imp - conductance * (sheet.vmp - sheet.imp * rs)


def _villalva(sheet: Datasheet, ideality: float) -> Diode | None:
    """Raise Rs until the model's maximum power is the datasheet's; None if a resistance would be negative."""
    a = ideality * sheet.cells_in_series * BOLTZMANN * T0
    low, high = 0.0, min(sheet.voc - sheet.vmp, sheet.vmp) / sheet.imp
    if not 2 < sheet.voc / a < _SHARPEST_KNEE or _through_key_points(sheet, a, low)[2] <= 0:
        return None
    for _ in range(44):
        rs = (low + high) / 2
        diode, shunt, rising = _through_key_points(sheet, a, rs)
        if shunt < 0 and rising > 0:
            return None
        low, high = (rs, high) if rising > 0 else (low, rs)
    if shunt < 0 or diode <= 0 or abs(rising) > 1e-6 * sheet.imp:
        return None
    saturation = diode * math.exp(-sheet.voc / a)
    return Diode(diode - saturation + shunt * sheet.voc, saturation, a, rs, shunt)


@lru_cache(maxsize=256)
def _ideality_and_model(sheet: Datasheet, highest_ideality: float) -> tuple[float, Diode]:
    """The highest ideality, in steps of 0.01, at which the datasheet has a model, and that model."""
    _check_datasheet(sheet)
    if sheet.imp / sheet.isc > 0.5 and sheet.vmp / sheet.voc > 0.5:
        for step in range(math.ceil(highest_ideality * 100)):
            ideality = round(highest_ideality - step / 100, 6)
            if ideality > 0 and (diode := _villalva(sheet, ideality)):
                return ideality, diode
    raise ValueError(
        f"No single-diode curve has its maximum power at {sheet.vmp:g} V and {sheet.imp:g} A with "
        f"Voc {sheet.voc:g} V, Isc {sheet.isc:g} A and {sheet.cells_in_series} cells: check these values."
    )


def lappalainen_ideality(sheet: Datasheet) -> float:
    """The ideality factor that the temperature coefficients imply (Lappalainen et al. 2022)."""
    per_kelvin = sheet.alpha_isc / sheet.isc - 3 / T0 - BAND_GAP / (BOLTZMANN * T0**2)
    return (sheet.beta_voc - sheet.voc / T0) / (sheet.cells_in_series * BOLTZMANN * T0 * per_kelvin)


def reference_for(sheet: Datasheet | None, calibration: Calibration | None, method: str = "") -> Reference:
    """The values that a method works with: the calibration's where it has them, else the datasheet's."""
    if sheet is None:
        return Reference(*[math.nan] * 6)
    _check_datasheet(sheet)
    if calibration is None:
        usual = ideality_range(sheet)[0]
        ideality = (
            lappalainen_ideality(sheet) if method == "lappalainen" else _ideality_and_model(sheet, usual)[0]
        )
        calibration = Calibration(ideality, sweeps=0)
    own = (calibration.isc, calibration.voc, calibration.alpha_isc, calibration.beta_voc)
    typical = (sheet.isc, sheet.voc, sheet.alpha_isc, sheet.beta_voc)
    isc, voc, alpha, beta = (float(t if o is None else o) for o, t in zip(own, typical, strict=True))
    return Reference(isc, voc, alpha, beta, float(sheet.cells_in_series), float(calibration.ideality))


def _suns_and_kelvin(conditions: tuple[float, float]) -> tuple[float, float]:
    irradiance, temperature = conditions
    if not (0 < irradiance < math.inf and -ZERO_CELSIUS < temperature < math.inf):
        raise ValueError(f"There is no model at {irradiance:g} W/m² and {temperature:g} °C.")
    return irradiance / G0, temperature + ZERO_CELSIUS


def _with_voc(photocurrent: float, voc: float, a: float, rs: float, shunt: float) -> Diode:
    if not (voc > 0 and photocurrent > voc * shunt and voc / a < 700):
        raise ValueError("The module has no open-circuit voltage at this irradiance and temperature.")
    return Diode(photocurrent, (photocurrent - voc * shunt) / math.expm1(voc / a), a, rs, shunt)


def _translate(
    diode: Diode, alpha: float, beta: float, source: tuple[float, float], target: tuple[float, float]
) -> Diode:
    (suns, t), (new_suns, new_t) = _suns_and_kelvin(source), _suns_and_kelvin(target)
    a = diode.a * new_t / t
    voc = (
        float(voltage_at(diode, 0.0)) - diode.a * math.log(suns) + beta * (new_t - t) + a * math.log(new_suns)
    )
    photocurrent = (diode.photocurrent / suns + alpha * (new_t - t)) * new_suns
    return _with_voc(photocurrent, voc, a, diode.rs, diode.shunt_conductance * new_suns / suns)


def move_model(
    diode: Diode,
    datasheet: Datasheet,
    from_conditions: Conditions | tuple[float, float],
    to_conditions: Conditions | tuple[float, float],
) -> Diode:
    """Translate a module's model from one irradiance G (W/m²) and cell temperature T (°C) to another.

    With g = G / 1000 W/m², T in kelvin, and the datasheet's coefficients α (A/K) and β (V/K):

        Iph₂ = g₂·(Iph₁/g₁ + α·(T₂ − T₁))        a₂ = a₁·T₂/T₁        Rsh₂ = Rsh₁·g₁/g₂
        Voc₂ = Voc₁ + β·(T₂ − T₁) + a₂·ln g₂ − a₁·ln g₁

    Rs stays, and I0 follows from Voc₂. Raises ValueError where the module would have no voltage.

    Source: Kalliojärvi et al. (2022), equations 3, 7 and 8, for Voc, Iph and Rs.
    """
    return _translate(diode, datasheet.alpha_isc, datasheet.beta_voc, from_conditions, to_conditions)


def datasheet_model(
    datasheet: Datasheet,
    irradiance: float = 1000,
    temperature: float = 25,
    calibration: Calibration | None = None,
) -> Diode:
    """Return the model of a new module at an irradiance (W/m²) and a cell temperature (°C).

    At STC its curve passes through (0, Isc), (Vmp, Imp) and (Voc, 0), with dP/dV = 0 at Vmp; `move_model`
    takes it from there. The ideality factor is the calibration's or the technology's (1.1 for silicon
    wafers), lowered until both resistances are positive. A calibration's Isc and Voc replace the
    datasheet's. Raises ValueError, with the cause, if there is no such model.

    Source: Villalva's iteration, as used by Kalliojärvi (2024), section 3.3.
    """
    reference = reference_for(datasheet, calibration)
    _, diode = _ideality_and_model(datasheet, reference.ideality)
    photocurrent = diode.photocurrent * reference.isc / datasheet.isc
    diode = _with_voc(photocurrent, reference.voc, diode.a, diode.rs, diode.shunt_conductance)
    return _translate(diode, reference.alpha, reference.beta, STC, Conditions(irradiance, temperature))
