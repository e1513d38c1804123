"""Small sums for an operator: cable resistance, what a loss costs, and how much sweeping a change takes."""

import math
from dataclasses import dataclass

from fitting.verdicts.records import Loss
from fitting.verdicts.resistance.baseline import LASTING_SHARE

# Annealed copper at 20 °C (IEC 60028), in Ω·mm²/m.
COPPER = 1 / 58
MOST_DAYS = 365


def cable_resistance(length_m: float, cross_section_mm2: float) -> float:
    """The resistance in Ω of a copper pair at 20 °C, out and back. `length_m` is the distance one way."""
    if not (0 <= length_m < math.inf and 0 < cross_section_mm2 < math.inf):
        raise ValueError("A cable needs a length of zero or more and a cross-section above zero.")
    return 2 * length_m * COPPER / cross_section_mm2


def yearly_cost(
    loss: Loss, modules: int, kwh_per_kwp: float, price: float | None
) -> tuple[float, float | None]:
    """The kWh that `modules` with this loss fail to yield in a year, and their worth at `price` per kWh.

    The loss at STC is applied to the whole yield. For Rs that is an upper bound: it costs less in weak light.
    """
    energy = max(loss.watts, 0.0) * modules / 1000 * kwh_per_kwp
    return energy, None if price is None else energy * price


@dataclass(frozen=True, slots=True)
class SweepPlan:
    """What the baseline needs, and each later visit or window too."""

    days: int
    sweeps_per_day: int

    @property
    def sweeps(self) -> int:
        return self.days * self.sweeps_per_day


def sweeps_to_detect(
    delta_rs: float, sweep_error: float, day_error: float, sweeps_per_day: int = 1, threshold: float = 0.0
) -> SweepPlan | None:
    """The fewest days on which a rise of `delta_rs` lifts the interval past `threshold` 19 times in 20.

    All four values share a unit, such as Ω; the errors are standard deviations. Conditions are taken to be
    like the baseline's. None if a year of days would not do: part of the day-to-day error never averages out.
    """
    if not (delta_rs > 0 and min(sweep_error, day_error, threshold) >= 0 and sweeps_per_day >= 1):
        raise ValueError(
            "The rise must be above zero, errors and threshold not below it, and sweeps at least 1."
        )
    allowed = (max(delta_rs - threshold, 0) / (1.96 + 1.645)) ** 2 / 2 - LASTING_SHARE * day_error**2
    one_day = (1 - LASTING_SHARE) * day_error**2 + sweep_error**2 / sweeps_per_day
    if allowed <= 0 or not one_day <= allowed * MOST_DAYS:
        return None
    return SweepPlan(max(1, math.ceil(one_day / allowed)), sweeps_per_day)
