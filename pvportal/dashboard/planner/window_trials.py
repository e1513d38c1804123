"""Tries narrower windows on a module's whole sweeps, to see what each would do to Rs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import fitting
from fitting.records import WHOLE_SWEEP, Array, Calibration, Curve, Datasheet, FitSettings
from fitting.verdicts import Baseline, Prior
from pvportal.dashboard.module.history import at_reference

FEWEST_SWEEPS = 5


@dataclass(frozen=True)
class Trial:
    """`usable` is the % of sweeps that are usable. The rest is None where too few do.

    `bias`, `scatter` (of one sweep) and `day_error` are in Ω. `given_up` is the mean % of the maximum power
    that is lost while the voltage runs evenly through the window.
    """

    window: str
    usable: float
    bias: float | None = None
    scatter: float | None = None
    day_error: float | None = None
    given_up: float | None = None


class Trials:
    """`days` has the same number for the sweeps of one day."""

    def __init__(
        self,
        curves: Sequence[Curve],
        days: Sequence[int],
        datasheet: Datasheet,
        settings: FitSettings,
        calibration: Calibration | None,
        baseline: Baseline | None,
        prior: Prior,
    ) -> None:
        self.curves, self.days = curves, np.array(days)
        self.datasheet, self.settings, self.calibration = datasheet, settings, calibration
        self.prior = prior
        results = self._fit(WHOLE_SWEEP)
        self.whole = _rs_of(results)
        self.rs = float(np.nanmedian(self.whole)) if np.isfinite(self.whole).any() else math.nan
        # What the weather adds to each sweep's Rs is no error: a verdict takes it out.
        self.weather = np.array([-at_reference(baseline, 0, r.irradiance, r.temperature) for r in results])

    def _fit(self, window: str) -> list[fitting.FitResult]:
        settings = replace(self.settings, window=window)
        return fitting.fit_curves(self.curves, self.datasheet, settings, self.calibration)

    def of(self, window: str) -> Trial:
        rs = _rs_of(self._fit(window))
        both = np.isfinite(rs - self.whole)
        usable = 100 * float(both.sum()) / max(int(np.isfinite(self.whole).sum()), 1)
        if both.sum() < FEWEST_SWEEPS:
            return Trial(window, usable)
        days, shift = self.days[both], (rs - self.whole)[both]
        scatter = _within_days((rs - self.weather)[both], days)
        if scatter is None:
            # With one sweep a day, a sweep's own error cannot be told from its day's.
            scatter, day_shift = math.hypot(self.prior.sweep_error * self.rs, shift.std(ddof=1)), 0.0
        else:
            day_shift = _between_days(shift, days)
        day_error = math.hypot(self.prior.day_error * self.rs, day_shift)
        given_up = self._given_up(window, np.flatnonzero(both))
        return Trial(window, usable, float(np.median(shift)), scatter, day_error, given_up)

    def _given_up(self, window: str, places: NDArray[np.intp]) -> float:
        shares, settings = [], replace(self.settings, window=window)
        for place in places[:: max(len(places) // 10, 1)].tolist():
            seen = fitting.inspect_curve(self.curves[place], self.datasheet, settings, self.calibration)
            if seen.result.diode and seen.model_points:
                voltage = np.linspace(seen.fitted_voltage.min(), seen.fitted_voltage.max(), 200)
                power = voltage * fitting.current_at(seen.result.diode, voltage)
                shares.append(1 - power.mean() / seen.model_points.pmp)
        return 100 * float(np.median(shares))


def _rs_of(results: Sequence[fitting.FitResult]) -> Array:
    return np.array([result.rs if result.accepted else None for result in results], dtype=np.float64)


def _by_day(values: Array, days: NDArray[np.intp]) -> list[Array]:
    return [values[days == day] for day in np.unique(days)]


def _within_days(values: Array, days: NDArray[np.intp]) -> float | None:
    """The standard deviation about each day's own mean, which ageing leaves alone."""
    groups = _by_day(values, days)
    freedom = len(values) - len(groups)
    squares = sum(float(((group - group.mean()) ** 2).sum()) for group in groups)
    return math.sqrt(squares / freedom) if freedom >= FEWEST_SWEEPS - 1 else None


def _between_days(values: Array, days: NDArray[np.intp]) -> float:
    """The standard deviation of the days' means, beyond what their sweeps' scatter explains."""
    groups, within = _by_day(values, days), _within_days(values, days) or 0.0
    if len(groups) < 3:
        return 0.0
    explained = within**2 * np.mean([1 / len(group) for group in groups])
    return math.sqrt(max(float(np.var([group.mean() for group in groups], ddof=1) - explained), 0))
