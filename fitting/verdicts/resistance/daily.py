"""Each day's Rs as the judgement took it, so that a chart can show what was counted."""

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from fitting.verdicts.arrays import Indices
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.resistance.baseline import Model

DULL, EARLY, UNLIKE = "dull light", "before the baseline", "unlike nearby days"
REPEATED = "another sweep counts"


class RsDay(NamedTuple):
    """A day's mean Rs, as fitted and at the baseline's conditions. `left_out` says why it does not count."""

    day: date
    fitted: float
    adjusted: float
    sweeps: int
    left_out: str

    def why_not(self, rs: float) -> str:
        """Say why a usable sweep of this day does not count, as far as the day's summary shows it."""
        is_another = self.sweeps == 1 and not math.isclose(rs, self.fitted, rel_tol=1e-5, abs_tol=1e-9)
        return self.left_out or REPEATED * is_another


def uncompared(days: Sequence[bytes], left_out: str = "") -> list[RsDay]:
    """List the packed days that have an Rs, where they are held against no baseline."""
    history = DayHistory([days])
    values = zip(history.day.tolist(), history.rs.tolist(), history.sweeps.tolist(), strict=True)
    return [RsDay(date.fromordinal(day), rs, rs, int(sweeps), left_out) for day, rs, sweeps in values]


def compared(history: DayHistory, model: Model, first: int, counted: Indices) -> list[RsDay]:
    """List the days that have an Rs. `first` is the index at which the baseline begins."""
    table = history.table
    adjusted, reasons = table["rs"].astype(float), np.full(len(table), DULL, object)
    adjusted[history.rows] = model.adjusted
    reasons[history.rows[:first]], reasons[history.rows[first:]] = EARLY, UNLIKE
    reasons[history.rows[counted]] = ""
    used = table["used"]
    columns = (each[used > 0].tolist() for each in (table["day"], table["rs"], adjusted, used, reasons))
    return [RsDay(date.fromordinal(day), *rest) for day, *rest in zip(*columns, strict=True)]
