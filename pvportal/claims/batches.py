"""A batch in figures: the share of it that is proven, and how fast it loses power."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from fitting.verdicts.power_records import Estimate
from fitting.verdicts.resistance.trend import YEAR
from pvportal.claims.proof import CLAIMED, Case, Outcome


def panels_in(cases: Sequence[Case]) -> int:
    return sum(case.unit.panels for case in cases)


def once_each(cases: Sequence[Case]) -> list[Case]:
    """Keep one case for each sweep: the parts of a string all have the string's figures."""
    first: dict[object, Case] = {}
    for case in cases:
        first.setdefault(case.unit.fit.sweep_id if case.unit.fit else case, case)
    return list(first.values())


@dataclass
class Batch:
    """All panels of a batch in the plant. Without a `name`, those of a claim that have no batch."""

    name: str
    cases: list[Case]

    @property
    def panels(self) -> int:
        return panels_in(self.cases)

    @property
    def measured(self) -> int:
        return panels_in([case for case in self.cases if case.power])

    @property
    def claimed(self) -> int:
        return panels_in([case for case in self.cases if case.outcome in CLAIMED])

    @property
    def proven(self) -> int:
        return panels_in([case for case in self.cases if case.outcome is Outcome.PROVEN])

    @property
    def losses(self) -> list[float]:
        return [case.loss.value for case in once_each(self.cases) if case.loss]

    @property
    def rates(self) -> list[Estimate]:
        return [rate for case in once_each(self.cases) if (rate := case.rate)]

    @property
    def rate(self) -> Estimate | None:
        """The median yearly change. The modules share their sensors, so the interval is that of one."""
        if not (rates := self.rates):
            return None
        middle = median(rate.value for rate in rates)
        margin = median(((rate.high or 0.0) - (rate.low or 0.0)) / 2 for rate in rates)
        return Estimate(middle, middle - margin, middle + margin)

    @property
    def loss_per_year_of_service(self) -> float | None:
        """The median of each loss over its module's age. A first year's loss would overstate it."""
        spread = [
            case.loss.value / age
            for case in once_each(self.cases)
            if case.power
            and case.loss
            and (start := case.unit.warranty.start)
            and (age := (case.power.day - start).days / YEAR) >= 1
        ]
        return median(spread) if spread else None
