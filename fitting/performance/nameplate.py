"""The rated values of a module type, from which its expected power is computed."""

from functools import lru_cache
from typing import NamedTuple

from fitting.kernels.layout import BOLTZMANN, T0
from fitting.records import Datasheet
from fitting.single_diode.technology import TECHNOLOGIES, ideality_range, technology_of

# The rear of a bifacial module gets up to this share of the front's irradiance.
_MOST_REAR_LIGHT = 0.25


class Nameplate(NamedTuple):
    """One module at STC. The coefficients are fractions per kelvin, and `knee` is a/Voc."""

    pmp: float
    isc: float
    voc: float
    imp: float
    vmp: float
    alpha: float
    beta: float
    gamma: float
    knee: float
    low_light_loss: float
    # 95 % bounds: of the expected power in good light, and of `gamma`.
    error: float
    gamma_error: float
    # The most that light on the rear can add to the current, as a fraction.
    rear_gain: float


@lru_cache(maxsize=256)
def nameplate_of(sheet: Datasheet) -> Nameplate:
    technology, beta = technology_of(sheet), sheet.beta_voc / sheet.voc
    return Nameplate(
        pmp=float(sheet.nameplate),
        isc=float(sheet.isc),
        voc=float(sheet.voc),
        imp=float(sheet.imp),
        vmp=float(sheet.vmp),
        alpha=sheet.alpha_isc / sheet.isc,
        beta=beta,
        gamma=technology.gamma_per_beta * beta if sheet.gamma_pmp is None else sheet.gamma_pmp / sheet.pmp,
        knee=ideality_range(sheet)[0] * sheet.cells_in_series * BOLTZMANN * T0 / sheet.voc,
        low_light_loss=technology.low_light_loss,
        error=technology.power_error,
        gamma_error=0.0005 if sheet.gamma_pmp is None else 0.0002,
        rear_gain=_MOST_REAR_LIGHT * (sheet.bifaciality or 0.0),
    )


def typical_nameplate(pmp: float, isc: float, voc: float) -> Nameplate:
    """For a module with no datasheet: these values at STC, and the coefficients of a silicon module."""
    silicon = TECHNOLOGIES["crystalline"]
    coefficients = (0.0005, -0.0032, -0.0032 * silicon.gamma_per_beta, 0.044, silicon.low_light_loss)
    imp = 0.93 * isc
    return Nameplate(pmp, isc, voc, imp, pmp / imp, *coefficients, silicon.power_error, 0.001, 0.1)
