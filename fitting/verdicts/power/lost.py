"""The one figure for the power that a module has lost, which pages, mail, reports and the API all quote."""

from typing import NamedTuple

from fitting.records import Basis
from fitting.verdicts.records import Assessment


class PowerLost(NamedTuple):
    """For one module at STC, and never negative. If `at_least`, dirt or lost voltage may add to it unseen."""

    share: float
    watts: float
    at_least: bool


def power_lost(assessment: Assessment) -> PowerLost | None:
    """Return None where it is unknown."""
    power = assessment.power
    if not (power and power.loss):
        return None
    share = max(power.loss.value, 0.0)
    return PowerLost(share, share * power.rated, power.basis is Basis.CURVE)
