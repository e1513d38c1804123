"""The linear Kramers–Kronig test (Boukamp, 1995): could one steady, linear system give this spectrum?"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from fitting.impedance.circuits import Complex, stacked
from fitting.records import Array

_ELEMENTS_PER_DECADE = 4
# The time constants reach this factor past the measured band, for arcs that it cuts off.
_REACH = 3.0
_TREND_TERMS = 3


@dataclass(frozen=True, slots=True, eq=False)
class Consistency:
    """All as shares of |Z|. `scatter` is the residuals' RMS, and `trend` the RMS of their smooth part.

    `trend_chance` is the probability that noise alone leaves such a trend.
    """

    residuals: Complex
    scatter: float
    trend: float
    trend_chance: float


def _fit_residuals(terms: Complex, impedance: Complex) -> Array:
    modulus = np.abs(impedance)
    design, target = stacked(terms / modulus[:, None]), stacked(impedance / modulus)
    design /= np.linalg.norm(design, axis=0)
    return target - design @ np.linalg.lstsq(design, target)[0]


def kramers_kronig(frequency: Array, impedance: Complex) -> Consistency:
    """Fit L, R and a chain of RC elements with fixed time constants, each of which obeys the relations.

    A drift scales Z by a factor that changes from one frequency to the next, with no phase to match. So the
    trend is what a real factor, cubic in log f, explains of the residuals; an F test gives its chance.
    """
    points, low, high = len(frequency), float(frequency.min()), float(frequency.max())
    elements = min(round(_ELEMENTS_PER_DECADE * math.log10(_REACH**2 * high / low)), points, 60)
    corners = np.geomspace(low / _REACH, high * _REACH, elements)
    s = 1j * frequency
    steady = np.column_stack([s / high, np.ones(points), 1 / (1 + s[:, None] / corners)])
    position = 2 * np.log(frequency / low) / math.log(high / low) - 1
    drifting = impedance[:, None] * position[:, None] ** np.arange(1, _TREND_TERMS + 1)

    residuals = _fit_residuals(steady, impedance)
    squares, freedom = float(residuals @ residuals), 2 * points - steady.shape[1]
    noise = float(np.sum(_fit_residuals(np.column_stack([steady, drifting]), impedance) ** 2))
    explained = max(squares - noise, 0.0)
    ratio = explained / _TREND_TERMS / max(noise / (freedom - _TREND_TERMS), 1e-30)
    return Consistency(
        residuals[:points] + 1j * residuals[points:],
        math.sqrt(squares / freedom),
        math.sqrt(explained / (2 * points)),
        float(fdtrc(_TREND_TERMS, freedom - _TREND_TERMS, ratio)),
    )
