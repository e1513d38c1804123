"""Tells a burnt joint from a shunt in weak light. Both draw a straight line at a small current."""

import numpy as np
from numpy.typing import NDArray

from fitting.verdicts.days.history import History, Places

# A line whose Isc is that of more irradiance than this is too steep for the shunt of a sound module.
_FAINT = 70.0
# A joint holds the current within this factor all day, while a shunt's follows the irradiance.
_HELD, _SWEEPS_TO_SHOW_IT, _MOST = 1.12, 3, 0.7
# A line's conductance may be this many times the shunt's, as fitted in sun, and still be the shunt.
_SHUNT_MARGIN = 1.7


def lines_of_a_shunt(
    history: History, sweeps: NDArray[np.void], ratings: NDArray[np.void], day: Places
) -> NDArray[np.bool_]:
    """Which of the sweeps are faint lines that show only weak light. `day` is each one's ordinal."""
    faint = ratings["straight"] & (ratings["curve_irradiance"] < _FAINT) & np.isnan(ratings["sensors"])
    if not faint.any():
        return faint
    shunt = float(np.median(history.shunt)) if history.shunt.size else 0.0
    for today in np.unique(day[faint]):
        own = slice(*day.searchsorted((today, today + 1)))
        current, straight = sweeps["current"][own], ratings["straight"][own]
        top = np.argmax(current)
        level = straight & (_HELD * current > current[top])
        held = level.sum() >= max(_SWEEPS_TO_SHOW_IT, _MOST * len(current))
        too_steep = current[top] > _SHUNT_MARGIN * shunt * sweeps["voltage"][own][top]
        if straight[top] and (held or too_steep):
            faint[own] = False
    return faint
