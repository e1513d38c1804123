"""Errors in ΔRs that more sweeps do not average out: shade that screening misses, and changed coverage."""

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from fitting.verdicts.arrays import Indices
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.resistance.baseline import Model

# Shade that passes screening moves Rs by up to this many of one sweep's standard errors.
HIDDEN_ERRORS = 8.0
# A fit's standard error grows by this factor with the weather alone.
ERROR_WANDER = 1.3
# On a whole sweep, a bypassed substring passes for up to this many times its voltage across Rs.
RS_PER_SUBSTRING = 1.7
# A string is under suspicion while kinks refuse this share of its sweeps, lately or over this many days.
KINK_SHARE = 0.04
KINK_MEMORY = 30
# Sweeps that stop short of open circuit give an Rs up to this fraction from that of whole ones.
COVERAGE_BIAS = 0.1


def hidden_shade(history: DayHistory, model: Model, ends: Indices, errors: Array, recent_days: int) -> Array:
    """The Rs that one shaded substring of a string could add unseen, in the windows up to the days `ends`.

    `errors` are the windows' standard errors of one sweep. The signs of such shade are fits that are worse
    than the baseline's, and other sweeps that were refused for a kink.
    """
    series = history.series[ends]
    if series.max() == 1:
        return np.zeros(len(ends))
    usual = ERROR_WANDER * history.mean(history.rs_error, model.indices)
    kinked = _kinked(history, ends, recent_days) | _kinked(history, ends, KINK_MEMORY)
    unexplained = np.where(kinked, errors, np.sqrt(np.maximum(errors**2 - usual**2, 0)))
    substring = RS_PER_SUBSTRING * (history.voc / history.photocurrent)[ends] / (3 * series)
    most = np.where(history.stops_short[ends], np.inf, substring)
    return np.where(series > 1, np.minimum(HIDDEN_ERRORS * unexplained, most), 0.0)


def _kinked(history: DayHistory, ends: Indices, days: int) -> NDArray[np.bool_]:
    table, last = history.table, history.day[ends]
    start, stop = history.every_day.searchsorted((last - days + 1, last + 1))
    totals = np.zeros((2, len(table) + 1))
    totals[:, 1:] = np.cumsum((table["kinks"], table["sweeps"] - table["dim"]), axis=1)
    kinks, lit = totals[:, stop] - totals[:, start]
    return np.asarray(kinks >= KINK_SHARE * lit)


def changed_coverage(history: DayHistory, model: Model, short_share: Array) -> Array:
    """The Rs that a change between whole and partial sweeps could account for.

    `short_share` is how much of each window rests on sweeps that stop short of open circuit.
    """
    return COVERAGE_BIAS * model.scale * np.abs(short_share - history.stops_short[model.indices].mean())
