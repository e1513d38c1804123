"""The one figure for the power that a module has lost, which pages, mail, reports and the API all quote."""

from typing import NamedTuple

from fitting.records import Basis
from fitting.verdicts.attention import BY_STATE
from fitting.verdicts.records import Assessment


class PowerLost(NamedTuple):
    """For one module at STC, and never negative. If `at_least`, dirt or lost voltage may add to it unseen."""

    share: float
    watts: float
    at_least: bool


def power_lost(assessment: Assessment) -> PowerLost | None:
    """None where it is unknown."""
    power = assessment.power
    shares = [power.loss.value] if power and power.loss else []
    # A module that began above its nameplate has still lost what a proven rise in Rs takes.
    if assessment.state in BY_STATE and assessment.loss:
        shares.append(assessment.loss.percent / 100)
    if not (power and shares):
        return None
    share = max(*shares, 0.0)
    return PowerLost(share, share * power.rated, power.basis is Basis.CURVE)
