"""Gives the `Power` of a string at one step of its track."""

import math
from dataclasses import replace
from datetime import date

import numpy as np

from fitting.performance.rating import USUAL_TEMPERATURE
from fitting.records import Array, Basis
from fitting.verdicts.arrays import Indices, latest, take
from fitting.verdicts.days.history import MEMORY_DAYS
from fitting.verdicts.decision import Decision
from fitting.verdicts.power import ageing
from fitting.verdicts.power.causes import split_loss, substrings_in
from fitting.verdicts.power.losses import BASELINE, NAMEPLATE, REFERENCES, SEASON_ERRORS, SIBLINGS, as_share
from fitting.verdicts.power_records import NEARLY_ALL, Estimate, Power, Steps
from fitting.verdicts.records import UNDATED
from fitting.verdicts.sky.shortfalls import CURRENT, SHAPE, VOLTAGE

# A step this deep lowers the fill factor as much as a burnt joint does.
_DEEP_STEP = 0.4
# Few modules have a higher fill factor.
_BEST_FILL_FACTOR = 0.8


class Figures:
    """The arrays have an entry for each step. `performance` is that of the step's own day, unsmoothed."""

    def __init__(self, decision: Decision) -> None:
        self.decision, self.losses, self.track = decision, decision.losses, decision.track
        track, losses, sweeps = self.track, self.losses, decision.sweeps
        self.sweeps, self.shape = sweeps, track.shape_sweep
        self.by_sensors = track.sensed[CURRENT] & (bool(sweeps.datasheet) | losses.by_sensors)
        self.by_siblings = np.isfinite(track.behind[:SHAPE]).any(axis=0)
        # With no datasheet the loss is against the siblings, unless the baseline or the curve shows a fault.
        known = np.isfinite(losses.value)
        usual = np.where(known[SIBLINGS], SIBLINGS, np.where(known[NAMEPLATE], NAMEPLATE, BASELINE))
        worst = np.nan_to_num(losses.value, nan=-np.inf).argmax(axis=0)
        self.reference = np.where(decision.power.now | decision.power.likely, worst, usual) * (
            not sweeps.datasheet
        )
        # Rounded, so that one more sweep seldom changes the figures of its siblings.
        self.ends = np.array((losses.value, losses.low, losses.high)).round(4)
        self.is_resistor = track.shortfalls.straight[self.shape] & (sweeps.depth[self.shape] < _DEEP_STEP)
        questions = track.shortfalls.question
        self.question = as_share(take(questions, latest(np.isfinite(questions), sweeps.first)[track.row]))
        # A dead string's sweep says nothing of its size, so its last live one stands in.
        self.last_live = latest(
            ~(losses.value[self.reference, np.arange(len(track))] > NEARLY_ALL), track.first
        )
        self.rated = np.full(len(track), sweeps.plate.pmp) if sweeps.datasheet else self._rated_by_sweeps()
        self.whole = np.nansum((*track.behind, *track.shared), axis=0)

    def _rated_by_sweeps(self) -> Array:
        """Return the power at STC that each string would have without its loss."""
        sweeps, rows = self.sweeps, self.shape
        parts = np.nan_to_num(self.losses.parts[self.reference, :, np.arange(len(rows))]).T
        warmth = np.nan_to_num(sweeps.temperature[rows], nan=USUAL_TEMPERATURE) - 25
        with np.errstate(divide="ignore", invalid="ignore"):
            fill = sweeps.power[rows] / (sweeps.current * sweeps.voltage)[rows] * np.exp(parts[SHAPE])
        rated = self.track.shortfalls.full_sun[rows] * sweeps.voltage[rows] * np.exp(parts[VOLTAGE])
        rated *= np.minimum(fill, _BEST_FILL_FACTOR) / (1 + sweeps.plate.gamma * warmth)
        rated = take(rated, self.last_live, np.nan)
        return np.where(rated > 0, rated, np.median(rated[rated > 0]) if (rated > 0).any() else 0.0).round(1)

    def estimate(self, reference: int, step: int, bounded: bool = True) -> Estimate | None:
        value, low, high = self.ends[:, reference, step].tolist()
        if math.isnan(value):
            return None
        return Estimate(value + 0.0, low, high if bounded and high == high else None)

    def daily(self, step: int) -> tuple[Indices, Array]:
        """Return the days up to a step and the performance on each, on the scale of the step's own loss."""
        track = self.track
        steps = np.arange(track.first[step], step + 1)
        steps = steps[np.append(track.day[steps[1:]] != track.day[steps[:-1]], True)]
        live = self.last_live[step] if self.last_live[step] >= 0 else step
        loss = np.nan_to_num(self.losses.value[self.reference[live], live])
        scale = 1.0 if self.sweeps.datasheet else math.exp(min(self.whole[live], 20)) * (1 - loss)
        return track.day[steps], np.exp(-track.daily[steps]) * scale

    def power(self, step: int, costs: dict[str, float]) -> Power:
        """`costs` are the shares of the power that Rs and the shunt take, by the fits."""
        track, sweeps, losses = self.track, self.sweeps, self.losses
        string, row, day = track.string[step], track.row[step], int(track.day[step])
        rules, typed, reference = sweeps.strings[string].rules, bool(sweeps.datasheet), self.reference[step]
        basis = (
            Basis.SENSORS
            if self.by_sensors[step]
            else Basis.SIBLINGS
            if self.by_siblings[step]
            else Basis.CURVE
        )
        checked = track.checked[:, step] & (typed or basis is not Basis.CURVE)
        loss, steps = self.estimate(reference, step, bounded=checked[CURRENT]), self._steps(step)
        of_shape = {"series_resistance": 1.0} if self.is_resistor[step] else costs
        of_shape = {"steps": steps.loss, **of_shape} if steps else of_shape
        parts = losses.parts[reference, :, step].round(4).tolist()
        causes = split_loss(loss.value, parts, of_shape) if loss else {}
        # Beside a loss of power, steps cost their part of it, and not a share of what the rest leaves.
        if steps and "steps" in causes and self.decision.power.now[step]:
            steps = replace(steps, loss=round(causes["steps"], 4))
        compared = checked[CURRENT] and losses.current_compared[step]
        fall = self.estimate(BASELINE, step, compared) if day > losses.baseline.last_day[step] else None
        season = SEASON_ERRORS[basis is Basis.SENSORS]
        # A sweep with no date has no place on the warranty's line.
        age = (
            day - rules.commissioned.toordinal()
            if rules.commissioned and day != UNDATED.toordinal()
            else None
        )
        first_day = track.day[track.first[step]]
        return Power(
            date.fromordinal(day),
            basis,
            loss,
            float(self.rated[step]),
            allowed=round(float(losses.allowed[reference, step]), 4),
            warranted=float(ageing.warranty_loss(rules.warranty, age))
            if typed and rules.warranty and age is not None
            else None,
            change=fall and Estimate(-fall.value, fall.high and -fall.high, fall.low and -fall.low),
            allowed_change=round(float(losses.allowed[BASELINE, step]), 4),
            baseline=(round(math.exp(-self.whole[losses.baseline.step[step]]), 4) if typed else 1.0)
            if fall
            else None,
            per_year=ageing.yearly_rate(*self.daily(step), 2 * season)
            if day - first_day >= ageing.RATE_FROM_DAYS
            else None,
            behind_siblings=self.estimate(SIBLINGS, step),
            causes=causes,
            steps=steps,
            current_checked=bool(checked[CURRENT]),
            voltage_checked=bool(checked[VOLTAGE]),
            needs_repeat=bool(self.decision.cloud[step]),
            has_nameplate=typed,
            stale=bool(sweeps.last_day[string] - day >= (MEMORY_DAYS if track.logged[step] else 2)),
            doubtful_current=round(-math.expm1(-self.decision.cloud[step]), 3) + 0.0,
            group_shortfall=round(float(self.question[step]), 3) + 0.0,
            sweep=(float(sweeps.time[row]), float(np.nan_to_num(sweeps.power[row]))),
            against=REFERENCES[self.decision.against[step]],
            accepted=bool(track.accepted[step]),
        )

    def _steps(self, step: int) -> Steps | None:
        sweeps, row = self.sweeps, self.shape[step]
        if not sweeps.steps[row] or self.is_resistor[step]:
            return None
        substrings = substrings_in(sweeps.width[row], int(sweeps.series[row]))
        cost = self.decision.step_cost[step]
        # What is proven makes the fault. Its size is the best estimate, as for the loss that it is part of.
        if self.decision.steps.now[step]:
            lacking = as_share(self.losses.parts[self.reference[step], SHAPE, step])
            cost = np.fmax(cost, np.minimum(lacking, self.decision.most_by_steps[step]))
        return Steps(int(sweeps.steps[row]), float(sweeps.depth[row]), substrings, round(float(cost), 4))
