"""Whether a repair has mended what an alert is about."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from fitting.verdicts import Assessment, Rules
from fitting.verdicts.findings.catalogue import FROM_FITS
from fitting.verdicts.findings.curve_shape import shape_findings
from fitting.verdicts.records import BY_STATE
from pvportal.alerts.repairs.yardsticks import Answer, Check, Past, check_power, check_resistance

# The alerts that Rs decides, whichever evidence raised them.
OF_RESISTANCE = frozenset(("rs", "series_resistance", "r0"))
# These show only in a sweep that can be fitted.
_IN_THE_FIT = OF_RESISTANCE | {*FROM_FITS, "steps", "unusable_sweeps", "second_arc", "three_points"}
_GONE = {
    "steps": "The curve has no steps.",
    "low_voltage": "Voc is no longer low.",
    "low_current": "Isc is no longer low.",
    "unusable_sweeps": "Its sweeps are usable again.",
}
_BESIDE = "Sweep it with an irradiance sensor, or together with three similar modules."

NO_SWEEP = Check(Answer.UNSURE, "No sweep in good sun has come since, so it is not known whether it worked.")


class Aftermath:
    """A module after a repair. `pasts` are its periods before, the latest first; `keys` are its alerts'."""

    def __init__(self, now: Assessment, pasts: Sequence[Past], rules: Rules, keys: Collection[str]) -> None:
        self.now, self.keys = now, set(keys)
        self.faulty = next((past.assessment for past in pasts if past.assessment.snapshot), None)
        self.rs, self.power = check_resistance(now, pasts), check_power(now, pasts, rules)
        self.signs = {finding.name: finding.evidence for finding in now.findings}

    def judge(self, key: str) -> Check:
        if faults := self._faults(key):
            return Check(
                Answer.FAULTY,
                " ".join(dict.fromkeys(fault.words for fault in faults)),
                faults[0].levels,
                tuple(figure for fault in faults for figure in fault.figures),
            )
        if self.now.power is None and self.now.rs is None:
            return NO_SWEEP
        if doubt := self._doubt(key):
            return Check(Answer.UNSURE, doubt)
        sound = [check.words for check in (self.rs, self.power) if check and check.answer is Answer.SOUND]
        words = " ".join(filter(None, (_GONE.get(key), *sound)))
        return Check(Answer.SOUND, words or "The sweeps no longer show it.")

    def _faults(self, key: str) -> list[Check]:
        """Check the alert's own sign, and any fault without an alert that the new baseline would hide."""
        rs, power = (
            check if check and check.answer is Answer.FAULTY else None for check in (self.rs, self.power)
        )
        faults = []
        if rs and (key in OF_RESISTANCE or not self.keys & OF_RESISTANCE):
            faults.append(rs)
        if key in self.signs and key not in OF_RESISTANCE:
            faults.insert(0, Check(Answer.FAULTY, self.signs[key]))
        explained = rs or self.signs or self.now.state in BY_STATE or "power" in self.keys
        if power and (faults or key == "power" or not explained):
            faults.append(power)
        if faults and faults[0] is rs and key not in OF_RESISTANCE:
            # The alert keeps its own name, so it is not made worse by a fault of another kind.
            faults[0] = replace(faults[0], levels=(1, faults[0].levels[1]))
        return faults

    def _doubt(self, key: str) -> str:
        """Why the sweeps so far could have missed the fault."""
        now, power = self.now, self.now.power
        if key in _IN_THE_FIT and now.rs is None:
            return "No sweep since has been usable for Rs. Open the latest one to see why."
        deciding = [self.rs] if key in OF_RESISTANCE else [self.power]
        for check in (*deciding, *([self.rs] if key == "three_points" else [])):
            if check and check.answer is Answer.UNSURE:
                return f"{check.words} Sweep it again on another sunny day."
        if key in (*OF_RESISTANCE, "power", "three_points") and not (self.rs or self.power):
            return (
                "There is nothing to compare it with. Give it a module type, or sweep three similar modules."
            )
        if key in OF_RESISTANCE and not self.rs and self.power and self.power.answer is not Answer.SOUND:
            return "There is no earlier Rs to compare with, and the power is not yet shown to be normal."
        if key == "steps" and power and power.steps:
            return "The latest curve may still have a step. Sweep it again on another sunny day."
        if key in ("shunt", "round_knee") and not self._shape_improved(key):
            return "The curve's shape is not clearly better than before. Sweep it again on another sunny day."
        if self._is_of_current(key) and not (power and power.current_checked):
            return f"Low current looks the same as weaker sun. {_BESIDE}"
        if key == "low_voltage" and self._took_a_reference(key) and not (power and power.voltage_checked):
            return f"A small loss of voltage looks the same as a higher temperature. {_BESIDE}"
        return ""

    def _shape_improved(self, key: str) -> bool:
        """A new baseline takes the shape as it is, so the faulty one is compared with it instead."""
        before, after = (each and each.snapshot and each.snapshot.shape for each in (self.faulty, self.now))
        return not (before and after) or any(found.name == key for found in shape_findings(before, after, ""))

    def _took_a_reference(self, key: str) -> bool:
        """Whether it took sensors or siblings to see the fault."""
        faulty = self.faulty
        if not (faulty and faulty.power):
            return False
        if key == "power":
            return faulty.power.current_checked or faulty.power.excess() < faulty.loss_limits[0]
        return faulty.power.voltage_checked or all(found.name != key for found in faulty.findings)

    def _is_of_current(self, key: str) -> bool:
        causes = self.faulty.power.causes if self.faulty and self.faulty.power else {}
        shown = max(causes, key=causes.__getitem__, default="current")
        unexplained = bool(self.faulty) and max(causes.values(), default=0) < self.now.loss_limits[0]
        return key == "low_current" or (
            key == "power" and (shown == "current" or unexplained) and self._took_a_reference(key)
        )
