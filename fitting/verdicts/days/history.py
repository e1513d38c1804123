"""A module's days as arrays, in order of date."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fitting.performance.rating import LIT
from fitting.records import Array
from fitting.verdicts.arrays import Indices
from fitting.verdicts.days.summary import (
    ALL_DAY,
    HEAD,
    HEAD_DTYPE,
    MEANS,
    STOPS_SHORT,
    SUMS,
)
from fitting.verdicts.rules_of_thumb import BRIGHT_SHARE, heat

NOMINAL_TEMPERATURE = 45.0
# Sensors, shade and a logger's level are judged over this many days.
MEMORY_DAYS = 30
# A module with sweeps on this many days in twice that time has a logger.
LOGGER_DAYS = 6

_FIRST_FLOAT = HEAD.size - 4 * len(MEANS + SUMS)


def logged_days(table: NDArray[np.void], string: Indices) -> NDArray[np.bool_]:
    """Mark the days of a logger. In its first days, one is known by sweeping at many hours."""
    key, logged = table["day"] + string * 2**32, table["flags"] & ALL_DAY > 0
    logged[LOGGER_DAYS - 1 :] |= key[LOGGER_DAYS - 1 :] - key[: 1 - LOGGER_DAYS] < 2 * MEMORY_DAYS
    return np.asarray(logged)


class DayHistory:
    """`table` has a row for every day. The other arrays have an entry for each of its `rows` that is usable.

    `dimness` is 1000 W/m² over the irradiance. Where the fits give no conditions, it and `temperature` are
    inferred from current and voltage by `infer_conditions`.
    """

    def __init__(self, stretches: Sequence[Sequence[bytes]]) -> None:
        """Take the packed days, in order, of each stretch of time between two jobs on the module."""
        heads = b"".join([packed[: HEAD.size] for days in stretches for packed in days])
        self._heads = np.frombuffer(heads, np.uint8).reshape(-1, HEAD.size)
        self._stretch_of_row = np.repeat(np.arange(len(stretches)), [len(days) for days in stretches])
        self.table = self._heads.view(HEAD_DTYPE)[:, 0]
        self.every_day = self.table["day"].astype(np.int64)
        self._select(np.flatnonzero(self.table["used"]))

    def _select(self, counted: Indices) -> None:
        self.rows = counted
        self.day, self.stretch = self.every_day[counted], self._stretch_of_row[counted]
        self.sweeps = self.table["used"][counted].astype(np.float64)
        self.accepted = self.table["accepted"][counted]
        self.shaded = (self.table["steps"] + self.table["kinks"])[counted] >= self.accepted
        self.series = self.table["series"][counted].astype(np.float64)
        self.stops_short = (self.table["flags"][counted] & STOPS_SHORT) > 0
        values = (
            np.ascontiguousarray(self._heads[counted, _FIRST_FLOAT:])
            .view("<f4")
            .T.astype(np.float64, order="C")
        )
        self.sums = values[len(MEANS) :]
        self.rs, self.rs_error, irradiance, self.temperature, self.photocurrent = values[:5]
        self.voc, self.a, self.shunt, self.shunt_error, self.knee = values[5 : len(MEANS)]
        self.dimness = 1000 / irradiance
        self.conditions_known = not np.isnan(irradiance + self.temperature).any()

    @property
    def load(self) -> Array:
        """Vmp/Imp, near enough, of the same module in full sun."""
        # An inferred `dimness` is against the baseline's brightest day, which may have been a dull one.
        full_sun = self.photocurrent * self.dimness if self.conditions_known else self.photocurrent.max()
        return 0.86 * self.voc / full_sun

    def infer_conditions(self, first: int, last: int) -> None:
        """Take the highest current between two ordinals as full sun, and drop the days with much less."""
        brightest = self.photocurrent[self.between(first, last)].max()
        self._select(self.rows[self.photocurrent >= BRIGHT_SHARE * brightest])
        heats = heat(np.log(self.voc), np.log(self.photocurrent))
        self.temperature = heats - heats[self.between(first, last)].mean() + NOMINAL_TEMPERATURE
        self.dimness = brightest / self.photocurrent
        self.conditions_known = False

    def between(self, first: int, last: int) -> Indices:
        """Return the indices of the first stretch's usable days between two ordinals, both included."""
        return np.arange(*self.day[self.stretch == 0].searchsorted((first, last + 1)))

    @property
    def may_be_lit(self) -> NDArray[np.bool_]:
        """Unmark the days that brighter ones show to have been dull. A first scan cannot tell that itself."""
        if self.conditions_known or len(self.day) < 2:
            return np.ones(len(self.day), bool)
        # The second brightest, so that one sweep of something larger cannot take a history away.
        return np.asarray(self.photocurrent >= LIT / 1000 * np.sort(self.photocurrent)[-2])

    @cached_property
    def all_logged(self) -> NDArray[np.bool_]:
        return logged_days(self.table, np.zeros(len(self.table), np.intp))

    @property
    def logged(self) -> NDArray[np.bool_]:
        return self.all_logged[self.rows]

    def mean(self, values: Array, indices: Indices) -> Array:
        """A mean over days, in which a day of one or two sweeps weighs less."""
        weights = np.minimum(self.sweeps[indices], 4.0)
        return values[..., indices] @ weights / weights.sum()
