"""A two-diode module that reproduces a datasheet."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from fitting.records import Datasheet

VOLTS_PER_KELVIN = 8.617333262e-5
STC_KELVIN = 298.15
# A shunt that takes less than this share of Isc at Voc is better than any real module's.
LEAST_LEAKAGE = 0.002

EXAMPLE_DATASHEET = Datasheet(9.4, 39.6, 8.78, 31.9, 0.0047, -0.119, 60, "Simulated 280 W")


@dataclass(frozen=True, slots=True)
class SimulatedModule:
    """One module at STC; vary it with `dataclasses.replace`.

    The diffusion diode has the ideality factor `ideality`, the recombination diode twice that. `band_gap`
    (eV) is the value that gives the datasheet's β. A reverse-biased cell passes Isc at `breakdown_voltage`:
    about 20 V for ordinary cells, 3 to 6 V for back-contact ones. A `half_cut` module has two halves in
    parallel in each substring, so shade or a crack on some half cells holds back only half of the current.
    """

    datasheet: Datasheet
    photocurrent: float
    diffusion_current: float
    recombination_current: float
    ideality: float
    rs: float
    shunt_conductance: float
    band_gap: float
    substrings: int
    rs_per_kelvin: float = 0.003
    rs_low_light: float = 0.05
    breakdown_voltage: float = 20.0
    half_cut: bool = False

    def rs_at(self, irradiance: float, temperature: float) -> float:
        """The true Rs in Ω: linear in temperature, and c + d/G in irradiance down to 100 W/m²."""
        heat = 1 + self.rs_per_kelvin * (temperature - 25)
        return self.rs * heat * (1 + self.rs_low_light * (1000 / max(irradiance, 100.0) - 1))

    def steady(self) -> Self:
        """The same module with an Rs that follows neither light nor heat."""
        return replace(self, rs_per_kelvin=0.0, rs_low_light=0.0)

    def worn(self, wear: float) -> Self:
        """The same module after many years. A `wear` of 1 takes about 30 % of its power, in four ways."""
        return replace(
            self,
            photocurrent=self.photocurrent * (1 - 0.1 * wear),
            recombination_current=self.recombination_current * (1 + 4 * wear),
            shunt_conductance=self.shunt_conductance + wear * 0.05 * self.datasheet.isc / self.datasheet.voc,
            rs=self.rs + wear * 0.12 * self.datasheet.voc / self.datasheet.isc,
        )

    def junction_at(self, irradiance: float, temperature: float) -> tuple[float, float, float, float]:
        """The photocurrent, the two saturation currents, and one cell's A·k·T/q."""
        kelvin = temperature + 273.15
        activation = self.band_gap / (self.ideality * VOLTS_PER_KELVIN) * (1 / STC_KELVIN - 1 / kelvin)
        growth = (kelvin / STC_KELVIN) ** 3 * math.exp(activation)
        return (
            max(irradiance, 0.0) / 1000 * (self.photocurrent + self.datasheet.alpha_isc * (temperature - 25)),
            self.diffusion_current * growth,
            self.recombination_current * math.sqrt(growth),
            self.ideality * VOLTS_PER_KELVIN * kelvin,
        )


def build_module(
    datasheet: Datasheet, *, two_diode: bool = True, ideality: float | None = None, recombination: float = 0.1
) -> SimulatedModule:
    """The module with the datasheet's Isc, Voc, maximum power point and temperature coefficients.

    `recombination` is the second diode's share of the diode current at Voc. `ideality` defaults to 1 with two
    diodes and 1.1 with one. It is lowered if the fill factor is too high for positive resistances.
    """
    share = recombination if two_diode else 0.0
    wanted = ideality or (1.0 if two_diode else 1.1)
    for factor in np.linspace(1, 0.4, 61):
        if module := _match(datasheet, wanted * float(factor), share):
            return replace(module, band_gap=_band_gap(module))
    raise ValueError("No module with positive resistances has this datasheet's maximum power point.")


def _match(sheet: Datasheet, ideality: float, share: float) -> SimulatedModule | None:
    a = ideality * sheet.cells_in_series * VOLTS_PER_KELVIN * STC_KELVIN
    first, second = (1 - share) / math.expm1(sheet.voc / a), share / math.expm1(sheet.voc / (2 * a))

    def through_key_points(rs: float) -> list[float]:
        junction = np.array([sheet.isc * rs, sheet.vmp + sheet.imp * rs, sheet.voc])
        diodes = first * np.expm1(junction / a) + second * np.expm1(junction / (2 * a))
        terms = np.column_stack([np.ones(3), -diodes, -junction])
        return np.linalg.solve(terms, [sheet.isc, sheet.imp, 0.0]).tolist()

    def power_slope(rs: float) -> float:
        _, diode, shunt = through_key_points(rs)
        half = math.exp((sheet.vmp + sheet.imp * rs) / (2 * a))
        conductance = diode * (first * half**2 + second * half / 2) / a + shunt
        return sheet.imp - sheet.vmp * conductance / (1 + conductance * rs)

    highest = 0.99 * min(sheet.voc - sheet.vmp, sheet.vmp) / sheet.imp
    if power_slope(0.0) * power_slope(highest) >= 0:
        return None
    rs = brentq(power_slope, 0.0, highest)
    photocurrent, diode, shunt = through_key_points(rs)
    if shunt * sheet.voc < LEAST_LEAKAGE * sheet.isc or rs < 0.1 * highest:
        return None
    substrings = 3 if sheet.cells_in_series > 40 else 2 if sheet.cells_in_series > 20 else 1
    return SimulatedModule(
        sheet, photocurrent, diode * first, diode * second, ideality, rs, shunt, 1.12, substrings
    )


def _band_gap(module: SimulatedModule) -> float:
    sheet, warm = module.datasheet, 50.0
    voc = sheet.voc + sheet.beta_voc * (warm - 25)

    def current_at_voc(band_gap: float) -> float:
        light, first, second, a = replace(module, band_gap=band_gap).junction_at(1000, warm)
        x = voc / (a * sheet.cells_in_series)
        return light - first * math.expm1(x) - second * math.expm1(x / 2) - module.shunt_conductance * voc

    return brentq(current_at_voc, 0.0, 20.0)
