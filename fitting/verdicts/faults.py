"""Names what the decision says of one string: its findings, its faults, and what is left in doubt."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from fitting.verdicts.decision import Decision, Standing
from fitting.verdicts.findings.catalogue import HAZARDS, KINDS, finding, with_string_checks
from fitting.verdicts.power.losses import SIBLINGS
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import LEVELS, POWER_FAULT, UNDATED, Fault, Finding
from fitting.verdicts.sky.clouds import DIP
from fitting.verdicts.sky.lengths import LARGEST_MODULE
from fitting.verdicts.sky.shortfalls import CURRENT, GROUP, SHAPE, VOLTAGE
from fitting.verdicts.strings import MENDING
from fitting.verdicts.wording.power import check_for_lost_power, loss_in_words, steps_in_words

_WHOSE = ("the nameplate value", "that of similar modules swept at the same time", "its baseline")


class StringFaults:
    """Sorts a string's signs, at its last step, into findings and remarks. `fitted` come from its fits."""

    def __init__(
        self, decision: Decision, step: int, power: Power, fitted: Sequence[Finding], resistor: bool
    ) -> None:
        self.decision, self.step, self.power, self.track = decision, step, power, decision.track
        self.findings: list[tuple[Finding, Standing, int]] = []
        self.remarks: list[Finding] = []
        for found, standing, part in self._signs(fitted, resistor):
            if standing.now[step]:
                self.findings.append((found, standing, part))
            else:
                self.remarks.append(found)

    def _signs(self, fitted: Sequence[Finding], resistor: bool) -> Iterator[tuple[Finding, Standing, int]]:
        decision, step, sweeps = self.decision, self.step, self.decision.sweeps
        against = decision.against[step]
        current = (
            decision.losses.parts[against, [CURRENT, GROUP], step].sum() if decision.power.now[step] else 0
        )
        if current > DIP + self.track.error[CURRENT, step] / 2:
            evidence = f"Isc is {-100 * math.expm1(-current):.0f} % below {_WHOSE[against]}"
            evidence += (
                " at the measured irradiance."
                if against != SIBLINGS and self.track.sensed[CURRENT, step]
                else "."
            )
            yield finding("low_current", evidence), decision.power, CURRENT
        if decision.voltage.now[step]:
            lost, whose = -math.expm1(-decision.lost_voltage[step]), _WHOSE[decision.voltage_against[step]]
            yield (
                finding("low_voltage", f"Voc is {100 * lost:.1f} % below {whose}."),
                decision.voltage,
                VOLTAGE,
            )
        if resistor:
            row = self.track.shape_sweep[step]
            ohms = sweeps.voltage[row] / sweeps.current[row]
            evidence = f"The curve is nearly a straight line, like a resistor of {ohms:.1f} Ω per module."
            yield finding("series_resistance", evidence), decision.shape, SHAPE
        if self.power.steps:
            yield finding("steps", steps_in_words(self.power.steps)), decision.steps, SHAPE
        for found in fitted:
            yield found, decision.mismatch if found.name == "steps" else decision.shape, SHAPE

    def faults(self, findings: Sequence[Finding]) -> Iterator[Fault]:
        """Yield a fault for each of `findings` that is also in `self.findings`, and one for lost power."""
        decision, step = self.decision, self.step
        own = {found.name: (standing, part) for found, standing, part in self.findings}
        for found in findings:
            if found.name in own:
                kind, advice = (
                    KINDS[found.name],
                    f"{found.next_check} Likely causes: {found.causes[0].lower()}{found.causes[1:]}",
                )
                fault = Fault(
                    found.name,
                    kind.attention,
                    None,
                    found.title,
                    found.evidence,
                    advice,
                    found.name in HAZARDS,
                )
                yield self._dated(fault, *own[found.name])
        if level := decision.level[step]:
            part = int(np.argmax(decision.losses.parts[decision.against[step], :, step]))
            words = (f"The module {loss_in_words(self.power)}.", check_for_lost_power(self.power, findings))
            yield self._dated(
                Fault(POWER_FAULT, LEVELS[level - 1], None, "Low power", *words), decision.power, part
            )

    def _dated(self, fault: Fault, standing: Standing, part: int) -> Fault:
        track, step, sweeps = self.track, self.step, self.decision.sweeps
        began = standing.began[step]
        # A logger's median follows a jump some days late.
        while (
            track.logged[began]
            and began > self.decision.first[step]
            and track.daily[began - 1] > track.daily[began] - DIP / 2
            and track.day[standing.began[step]] - track.day[began - 1] < track.recent[step]
        ):
            began -= 1
        since, row = date.fromordinal(track.day[began]), track.source[part, step]
        last_repair = sweeps.strings[track.string[step]].last(*MENDING)
        is_string = sweeps.series[row] > 1 or sweeps.voltage[row] > LARGEST_MODULE
        # These may be a loss that most of a type share, unless they are shown to be the string's own.
        own = {
            POWER_FAULT: self.decision.beside_siblings[step],
            "low_current": self.decision.beside_siblings[step],
            "low_voltage": self.decision.voltage_against[step] == SIBLINGS,
            "steps": self.decision.shape.now[step],
        }
        return replace(
            fault,
            since=None if since == UNDATED else since,
            advice=with_string_checks(fault.advice) if is_string else fault.advice,
            awaits_measurement=bool(sweeps.time[row] < last_repair),
            shared=not own.get(fault.key, True),
        )
