"""A measured curve moved to standard test conditions."""

import math

from fitting.records import Array, Curve, Datasheet, FitResult


def translate_to_stc(
    curve: Curve, fit: FitResult, datasheet: Datasheet, kappa: float | None = None
) -> tuple[Array, Array] | None:
    """Voltage and current at STC, at the terminals, by procedure 1 of IEC 60891.

        I2 = I1 + Isc1·(G2/G1 − 1) + α·(T2 − T1)
        V2 = V1 − Rs·(I2 − I1) − κ·I2·(T2 − T1) + β·(T2 − T1)

    G1, T1 and Rs are the fit's; `kappa` is one module's κ in Ω/K. By default it is the one that makes up,
    at maximum power, for the rounder knee of a warm module. None if the fit gives no conditions.
    """
    diode = fit.diode
    if diode is None or fit.temperature is None or not fit.irradiance:
        return None
    if kappa is None:
        per_kelvin = diode.a / (fit.temperature + 273.15)
        kappa = -per_kelvin * math.log1p(-datasheet.imp / datasheet.isc) / datasheet.imp
    warming = 25 - fit.temperature
    isc = diode.photocurrent / (1 + diode.rs * diode.shunt_conductance)
    gain = isc * (1000 / fit.irradiance - 1) + datasheet.alpha_isc * warming
    current = curve.current / curve.parallel + gain
    voltage = (
        curve.voltage / curve.series - diode.rs * gain + (datasheet.beta_voc - kappa * current) * warming
    )
    return voltage * curve.series, current * curve.parallel
