"""Moves to STC the losses that are no fixed share of the power: a series resistor's, and a shunt's. Compiled.

A resistor takes I²·R, so its share grows with the irradiance. A shunt takes V²/R, so its share shrinks. With
s = (1 + γ·ΔT) · (1 + k·ln g) / g, the first is s times as large at STC as in the sweep, and the second 1/s.
"""

import math

from fitting.kernels.jit import compiled
from fitting.kernels.layout import G0, T0, Row
from fitting.performance.nameplate import Nameplate
from fitting.performance.translation import factors_at

# A 95 % bound on the error of the correction, as a share of it.
_CORRECTION_ERROR = 0.25
# 4·(Vmp/Voc)². With this, a large resistor leaves the power of a straight line, Voc²/4R.
_STRAIGHT = 2.6

compiled_factors_at = compiled(factors_at)


@compiled
def _kept(load: float) -> float:
    """Return the share of the power that is left by a resistor of `load` times Vmp/Imp, or by its shunt."""
    return (1 + load) / (1 + 2 * load + _STRAIGHT * load**2)


@compiled
def _load(kept: float) -> float:
    """Invert `_kept`."""
    half = 1 - 0.5 / kept
    return (math.sqrt(half**2 + _STRAIGHT * (1 / kept - 1)) - half) / _STRAIGHT


@compiled
def _fitted_loads(plate: Nameplate, sweep: Row, temperature: float, match: float) -> tuple[float, float]:
    """Return the fit's Rs and shunt beyond a new module's, as loads. `match` is the sweep's Vmp/Imp."""
    if not sweep.a > 0:
        return 0.0, 0.0
    # A rounder knee trades against Rs, so the new module is given the fit's own.
    a = sweep.a * T0 / (T0 + temperature - 25)
    diode_current = min(a * plate.imp / plate.vmp, plate.isc - plate.imp)
    new_rs = (plate.voc - plate.vmp + a * math.log(diode_current / plate.isc)) / plate.imp
    new_shunt = (plate.isc - plate.imp - diode_current) / plate.vmp
    return max(sweep.rs - max(new_rs, 0.0), 0.0) / match, max(sweep.shunt - new_shunt, 0.0) * match


@compiled
def shape_to_stc(
    plate: Nameplate, sweep: Row, shape: float, irradiance: float, temperature: float
) -> tuple[float, float, float]:
    """Return the factor that takes a performance to STC, and by what shares it may be too high and too low.

    `shape` is the part of the performance that Isc and Voc do not account for. The fit only says what caused
    that loss. What it does not explain may be either kind, unless there are steps: they take a fixed share.
    """
    if not 0 < shape < 1:
        return 1.0, 0.0, 0.0
    factors = compiled_factors_at(plate, irradiance, temperature)
    scale = max(factors.power, 0.1 * irradiance / G0) * (G0 / irradiance) ** 2
    load = _load(shape)
    match = scale * plate.vmp / plate.imp * (factors.isc * plate.isc / sweep.isc)
    series, shunt = _fitted_loads(plate, sweep, temperature, match)
    # The fit may explain less than the measured loss, but never more.
    share = load / max(series + shunt, load)
    explained, rest = share * (series * scale + shunt / scale), load - share * (series + shunt)
    likely = _kept(explained + rest)
    # The rest may be all of one kind, and its correction would have the same error.
    wider = 1.0 if sweep.stepped else max(scale, 1 / scale) ** (1 + _CORRECTION_ERROR)
    error = _CORRECTION_ERROR * abs(1 - shape / likely)
    return (
        likely / shape,
        math.hypot(1 - _kept(explained + rest * wider) / likely, error),
        math.hypot(_kept(explained + rest / wider) / likely - 1, error),
    )
