"""A repaired module's Rs and power against its healthy past, or else against its siblings or nameplate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from fitting.verdicts import Assessment, Rules, State
from fitting.verdicts.findings.siblings import HIGH_RS
from fitting.verdicts.records import BY_STATE, Prior
from fitting.verdicts.resistance.change import LEAVE_SHARE
from fitting.verdicts.wording.power import loss_in_words
from pvportal.alerts import figures

# 95 % bound on Rs between two periods, which are each calibrated on their own sweeps.
_PERIOD_ERROR = 0.03
# What another module of the type, or another tracer, may differ by in power.
_OTHER_UNIT_POWER = 0.03


class Answer(Enum):
    SOUND = auto()
    FAULTY = auto()
    UNSURE = auto()


@dataclass(frozen=True)
class Past:
    """A period before the repair. With `other_unit`, the module or the tracer has been changed since."""

    assessment: Assessment
    other_unit: bool = False


@dataclass(frozen=True)
class Check:
    answer: Answer
    words: str
    # The severity that is proven, and the highest that an alert may keep.
    levels: tuple[int, int] = (1, 3)
    figures: tuple[tuple[str, str], ...] = ()


def _passed(value: float, limits: Sequence[float]) -> int:
    return max(1, sum(value > limit for limit in limits))


def began_healthy(past: Assessment) -> bool:
    """Whether it was seen sound before it was seen faulty. One visit alone shows no such past."""
    power = past.power
    if not (power and power.baseline):
        return False
    return not power.has_nameplate or 1 - power.baseline - power.allowed < past.loss_limits[0]


def check_resistance(now: Assessment, pasts: Sequence[Past]) -> Check | None:
    """`pasts` are in order, the latest first. None if Rs cannot be compared with anything."""
    if now.rs is None:
        return None
    checks = [_rs_against_siblings(now)]
    usable = [p for p in pasts if began_healthy(p.assessment) or p.assessment.state in BY_STATE]
    # The earliest: a later baseline may hold what an earlier repair left.
    if usable:
        checks.insert(0, _rs_against_past(now, usable[-1]))
    return _worst(checks)


def _worst(checks: Sequence[Check | None]) -> Check | None:
    """The first result that shows a fault, or else the first result."""
    made = [check for check in checks if check]
    return next((check for check in made if check.answer is Answer.FAULTY), made[0] if made else None)


def _rs_against_past(now: Assessment, past: Past) -> Check | None:
    healthy, limits, since = past.assessment.baseline, past.assessment.thresholds_ohm, now.baseline
    if not (healthy and limits and since and now.rs is not None):
        return None
    warming = since.temperature - healthy.temperature if healthy.conditions_known else 0.0
    dimming = 1000 / since.irradiance - 1000 / healthy.irradiance if healthy.conditions_known else 0.0
    error = math.hypot(
        (healthy.rs_high - healthy.rs_low) / 2,
        (since.rs_high - since.rs_low) / 2,
        healthy.rs * _PERIOD_ERROR,
        2 * healthy.rs * Prior().per_kelvin_error * warming,
        2 * healthy.rs * Prior().per_dimness_error * dimming,
    )
    allowance = HIGH_RS * healthy.rs * past.other_unit
    limits = (limits[0] + allowance, limits[1] + allowance, limits[2] + allowance)
    rise = healthy.to_reference(since.rs, since.irradiance, since.temperature) - healthy.rs
    # A rise since a sound new baseline is a new fault, which has an alert of its own.
    if now.state not in BY_STATE or rise > limits[0]:
        rise += now.rs - since.rs
    share = f" ({100 * abs(rise) / healthy.rs:.0f} %)" if healthy.rs > 0 else ""
    words = f"{abs(rise):.3f} Ω{share} {'above' if rise > 0 else 'below'} its value before the fault"
    interval = f"{figures.signed(rise - error, 3)} to {figures.signed(rise + error, 3)} Ω"
    if rise - error > limits[0]:
        levels = _passed(rise - error, limits), _passed(rise / LEAVE_SHARE, limits)
        numbers = (
            ("Rs before the fault", f"{healthy.rs:.3f} Ω"),
            ("Rs against that", f"{figures.signed(rise, 3)} Ω"),
        )
        return Check(Answer.FAULTY, f"Rs is still {words} (95 % interval {interval}).", levels, numbers)
    if rise <= limits[0] and rise + error <= limits[1]:
        return Check(Answer.SOUND, f"Rs is back to normal: {words}.")
    return Check(Answer.UNSURE, f"Rs is {words}, but that is uncertain (95 % interval {interval}).")


def _rs_against_siblings(now: Assessment) -> Check | None:
    high = next((found for found in now.findings if found.name == "series_resistance"), None)
    if high and now.state not in BY_STATE:
        return Check(Answer.FAULTY, high.evidence, (2, 3))
    compared = now.rank or (now.state is State.OK and now.power and now.power.behind_siblings)
    return Check(Answer.SOUND, "Rs is in line with that of similar modules.") if compared else None


def check_power(now: Assessment, pasts: Sequence[Past], rules: Rules) -> Check | None:
    return _power_against_others(now)


def _power_against_others(now: Assessment) -> Check | None:
    power, limits = now.power, now.loss_limits
    if not (power and (power.behind_siblings or (power.has_nameplate and power.loss))):
        return None
    # A repair of one module cannot mend what all of them have lost.
    shared = power.shared_loss is not None and power.behind_siblings
    power = replace(power, change=None, loss=None if shared else power.loss)
    if power.excess() >= limits[0]:
        levels = _passed(power.excess(), limits), _passed(power.excess(proven=False), limits)
        return Check(Answer.FAULTY, f"The module still {loss_in_words(power)}.", levels)
    against = "that of similar modules" if power.behind_siblings else "its nameplate and age"
    if power.excess(proven=False) < limits[0]:
        return Check(Answer.SOUND, f"The power is in line with {against}.")
    return Check(Answer.UNSURE, f"The power may still be low for {against}.")
