"""The one judgement: from all that is known of some similar strings to the `Assessment` of each."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from fitting.records import Array, Datasheet
from fitting.verdicts.arrays import Indices, last_rows, starts_of
from fitting.verdicts.combining import decide_attention
from fitting.verdicts.decision import LEAST_COST, Decision, Limits
from fitting.verdicts.faults import StringFaults
from fitting.verdicts.figures import Figures
from fitting.verdicts.findings.catalogue import FROM_FITS, in_order
from fitting.verdicts.findings.siblings import Compared, compare_fits
from fitting.verdicts.findings.wrong_type import question_types
from fitting.verdicts.no_current import dark_days, without_current
from fitting.verdicts.power.causes import resistance_costs
from fitting.verdicts.power.losses import BASELINE, NAMEPLATE, Losses
from fitting.verdicts.power.track import Track
from fitting.verdicts.records import BY_STATE, POWER_FAULT, Assessment, Doubt, Finding, State
from fitting.verdicts.sky.neighbours import FEWEST_SIBLINGS
from fitting.verdicts.sky.shortfalls import Shortfalls
from fitting.verdicts.sky.sweeps import Sweeps
from fitting.verdicts.strings import StringHistory
from fitting.verdicts.wording.causes import is_dead
from fitting.verdicts.wording.caveats import ALL_ROSE, caveats_of

_NO_DAYS = (np.zeros(0, np.intp), np.zeros(0))


class Judgement:
    """Judges the strings of one type and orientation, or those with no type, in order of name.

    Their days end with the day that they are judged as of. For a site visit, `visit_from` is its first day,
    and `limits` may be its own.
    """

    def __init__(
        self,
        strings: Sequence[StringHistory],
        datasheet: Datasheet | None,
        limits: Limits = Limits(),  # noqa: B008 - it is frozen
        visit_from: date | None = None,
    ) -> None:
        self.strings, self.datasheet, self.limits = strings, datasheet, limits
        self.sweeps = Sweeps(strings, datasheet)
        self.last_step: dict[int, int] = {}
        self.wrong_types = question_types(self.sweeps)
        if len(self.sweeps) and len(track := Track(Shortfalls(self.sweeps))):
            self.decision = Decision(Losses(track), limits, visit_from.toordinal() if visit_from else None)
            self.figures = Figures(self.decision)
            last = np.unique(last_rows(starts_of(track.string)))
            self.last_step = dict(zip(track.string[last].tolist(), last.tolist(), strict=True))
        self.fits = compare_fits([each.resistance.snapshot for each in strings], datasheet is not None)
        self.shared_loss = self._shared_loss()
        states = [each.resistance.state for each in strings if each.resistance.state is not State.LEARNING]
        self.all_rose = len(states) >= FEWEST_SIBLINGS and states.count(State.OK) < len(states) / 4
        self.assessments = [self._assess(index) for index in range(len(strings))]

    def daily_performance(self, index: int) -> tuple[Indices, Array]:
        """Return the ordinals of a string's rated days, and its power on each as a share of `Power.rated`."""
        if index not in self.last_step:
            return _NO_DAYS
        days, shares = self.figures.daily(self.last_step[index])
        dark = dark_days(self.sweeps, index)
        dark = dark[dark > days.max(initial=0)]
        return np.concatenate([days, dark]), np.concatenate([shares, np.zeros(len(dark))])

    def _shared_loss(self) -> float | None:
        """Return the median loss, if most strings are past a limit that their siblings do not show."""
        if len(steps := list(self.last_step.values())) < FEWEST_SIBLINGS:
            return None
        decision, losses = self.decision, self.decision.losses
        past_limit = (losses.excess(losses.value) >= decision.limit)[[NAMEPLATE, BASELINE]].any(axis=0)
        sharing = decision.power.now & past_limit & ~decision.beside_siblings
        if sharing[steps].sum() <= max(len(steps) / 2, FEWEST_SIBLINGS - 1):
            return None
        return round(float(np.nanmedian(losses.value[self.figures.reference[steps], steps])), 2)

    def _assess(self, index: int) -> Assessment:
        own, step, compared = self.strings[index].resistance, self.last_step.get(index), self.fits.get(index)
        # Rs past its threshold counts whatever it costs. So do sweeps that hide it, and a doubt in the type.
        counted = [
            found
            for found in own.findings
            if found.name not in (*FROM_FITS, "steps") or (own.faults and found.name == "series_resistance")
        ]
        fitted = [found for found in own.findings if found not in counted]
        if compared and not (step is not None and self.decision.track.accepted[step]):
            fitted += [
                found for found in compared.findings if found.name != "series_resistance" or not own.faults
            ]
        counted += filter(None, [self.wrong_types.get(index)])
        verdict = replace(
            own,
            rank=compared.rank if compared and own.state is State.LEARNING else None,
            loss_limits=self.strings[index].rules.loss_limits,
            caveats=(*own.caveats, ALL_ROSE) if self.all_rose and own.state in BY_STATE else own.caveats,
        )
        if step is None:
            verdict = replace(verdict, findings=in_order(counted), remarks=in_order(fitted))
        else:
            verdict = self._with_power(verdict, step, counted, fitted, compared)
        proven_dead = is_dead(verdict.power) and any(fault.key == POWER_FAULT for fault in verdict.faults)
        if len(dark := dark_days(self.sweeps, index)) and not proven_dead:
            verdict = without_current(verdict, dark, self.sweeps, index)
        verdict = replace(verdict, doubt=self._doubt(verdict, index, step))
        return decide_attention(replace(verdict, caveats=tuple(caveats_of(verdict))))

    def _with_power(
        self,
        own: Assessment,
        step: int,
        counted: list[Finding],
        fitted: list[Finding],
        compared: Compared | None,
    ) -> Assessment:
        costs = resistance_costs(own, self.datasheet, compared.costs if compared else (0.0, 0.0))
        power = self.figures.power(step, costs)
        if self.shared_loss is not None:
            power = replace(power, shared_loss=self.shared_loss)
        case = StringFaults(self.decision, step, power, fitted, self.figures.is_resistor[step])
        findings = in_order((*counted, *(found for found, _, _ in case.findings)))
        faults = [
            replace(fault, shared=False) if fault.shared and self.shared_loss is None else fault
            for fault in case.faults(findings)
            if not (own.faults and fault.key == "series_resistance")
        ]
        faults = [*own.faults, *faults]
        return replace(
            own,
            power=power,
            shade=self.decision.track.shade.up_to(self.decision.track.row[step]),
            steps_may_pass=bool(self.decision.steps_may_pass[step]),
            findings=findings,
            remarks=in_order(found for found in case.remarks if not own.stale or found.name == "steps"),
            faults=tuple(
                faults if self.limits.findings_fail else (f for f in faults if f.key in ("rs", "power"))
            ),
        )

    def _doubt(self, verdict: Assessment, index: int, step: int | None) -> Doubt | None:
        """Return the first doubt that applies. Those that leave the string unjudged come first."""
        power = verdict.power
        if index in self.wrong_types:
            return Doubt.WRONG_TYPE
        if step is None or power is None:
            return Doubt.NOT_RATED if verdict.rs is None or verdict.stale else _resistance_doubt(verdict)
        decision = self.decision
        doubts = (
            (Doubt.NOT_RATED, power.stale),
            (Doubt.CLOUD, power.doubtful_current),
            (Doubt.POWER, decision.power.likely[step]),
            (Doubt.VOLTAGE, decision.voltage.likely[step] and self.limits.findings_fail),
            (Doubt.RESISTANCE, _resistance_doubt(verdict)),
            (Doubt.DISAGREEMENT, decision.disagreement[step] > LEAST_COST),
            (Doubt.SHORT, decision.track.shortfalls.short[decision.track.row[step]] and not power.change),
            (Doubt.NO_REFERENCE, power.loss is None and verdict.delta_rs is None),
        )
        return next((doubt for doubt, applies in doubts if applies), None)


def _resistance_doubt(verdict: Assessment) -> Doubt | None:
    """Doubt a string whose Rs has surely risen, and by the best estimate is past its threshold."""
    limits, delta, low = verdict.thresholds_ohm, verdict.delta_rs, verdict.delta_rs_low
    return Doubt.RESISTANCE if limits and delta and low and delta > limits[0] and low > 0 else None
