"""A module's days as arrays, in order of date."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from fitting.verdicts.days.summary import (
    HEAD,
    HEAD_DTYPE,
    MEANS,
    MOMENT_DTYPE,
    STOPS_SHORT,
    SUMS,
    UNSTEADY,
    DaySummary,
)
from fitting.verdicts.rules_of_thumb import BRIGHT_SHARE, heat

Places = NDArray[np.intp]
NOMINAL_TEMPERATURE = 45.0

_FIRST_FLOAT = HEAD.size - 4 * len(MEANS + SUMS)


class History:
    """`table` has a row for every day. The other arrays have an entry for each day with a usable sweep.

    `dimness` is 1000 W/m² over the irradiance. Where the fits give no conditions, it and `temperature` are
    inferred from current and voltage by `infer_conditions`.
    """

    def __init__(self, days: Sequence[DaySummary]) -> None:
        self._packed = [day.pack() for day in days]
        heads = b"".join([packed[: HEAD.size] for packed in self._packed])
        table = np.frombuffer(heads, HEAD_DTYPE)
        self._order = np.argsort(table["day"], kind="stable")
        self._rows = np.frombuffer(heads, np.uint8).reshape(-1, HEAD.size)[self._order]
        self.table = self._rows.view(HEAD_DTYPE)[:, 0]
        self.every_day = self.table["day"].astype(np.int64)
        repeated = self.every_day[1:][self.every_day[1:] == self.every_day[:-1]]
        if repeated.size:
            raise ValueError(f"There is more than one summary of {date.fromordinal(repeated[0])}.")

        self._select(np.flatnonzero(self.table["used"]))

    def _select(self, counted: Places) -> None:
        self._counted = counted
        self.day = self.every_day[counted]
        self.sweeps = self.table["used"][counted].astype(np.float64)
        self.accepted = self.table["accepted"][counted]
        self.shaded = (self.table["steps"] + self.table["kinks"])[counted] >= self.accepted
        self.series = self.table["series"][counted].astype(np.float64)
        self.stops_short = (self.table["flags"][counted] & STOPS_SHORT) > 0
        values = (
            np.ascontiguousarray(self._rows[counted, _FIRST_FLOAT:])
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
        return 0.86 * self.voc / (self.photocurrent * self.dimness)

    def infer_conditions(self, first: int, last: int) -> None:
        """Take the highest current between two ordinals as full sun, and drop the days with much less."""
        brightest = self.photocurrent[self.between(first, last)].max()
        self._select(self._counted[self.photocurrent >= BRIGHT_SHARE * brightest])
        heats = heat(np.log(self.voc), np.log(self.photocurrent))
        self.temperature = heats - heats[self.between(first, last)].mean() + NOMINAL_TEMPERATURE
        self.dimness = brightest / self.photocurrent
        self.conditions_known = False

    def between(self, first: int, last: int) -> Places:
        """The places of the usable days from one ordinal to another, both included."""
        return np.arange(*self.day.searchsorted((first, last + 1)))

    @cached_property
    def all_moments(self) -> tuple[NDArray[np.void], Places]:
        """The single sweeps that are kept, by day, and the row of `table` that each belongs to."""
        tails = [self._packed[place][HEAD.size :] for place in self._order.tolist()]
        counts = [len(tail) // MOMENT_DTYPE.itemsize for tail in tails]
        return np.frombuffer(b"".join(tails), MOMENT_DTYPE), np.repeat(np.arange(len(tails)), counts)

    def moments(self, first: int, last: int) -> NDArray[np.void]:
        """Those of these days that have an Isc and a Voc, and were taken in steady light."""
        moments, days = self._steady_moments
        return moments[slice(*days.searchsorted((first, last + 1)).tolist())]

    @cached_property
    def _steady_moments(self) -> tuple[NDArray[np.void], NDArray[np.int64]]:
        moments, rows = self.all_moments
        steady = (moments["current"] > 0) & (moments["marks"] & UNSTEADY == 0)
        return moments[steady], self.every_day[rows[steady]]

    def mean(self, values: Array, places: Places) -> Array:
        """A mean over days, in which a day of one or two sweeps weighs less."""
        weights = np.minimum(self.sweeps[places], 4.0)
        return values[..., places] @ weights / weights.sum()
