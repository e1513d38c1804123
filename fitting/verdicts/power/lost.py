"""The one figure for the power that a module has lost, which pages, mail, reports and the API all quote."""

from typing import NamedTuple

from fitting.records import Basis
from fitting.verdicts.attention import BY_STATE
from fitting.verdicts.records import Assessment

# A measured loss stands unless it is under the watch limit and this share of what a rise in Rs costs.
_CREDIBLE = 0.75


class PowerLost(NamedTuple):
    """For one module at STC, and never negative. If `at_least`, dirt or lost voltage may add to it unseen."""

    share: float
    watts: float
    at_least: bool
    # It is what a rise in Rs costs, and not the measured loss. Say so wherever both are shown.
    by_resistance: bool


def power_lost(assessment: Assessment) -> PowerLost | None:
    """None where it is unknown."""
    power = assessment.power
    measured = max(power.loss.value, 0.0) if power and power.loss else None
    # A module that began above its nameplate has still lost what a proven rise in Rs takes.
    rise = (
        max(assessment.loss.percent / 100, 0.0) if assessment.state in BY_STATE and assessment.loss else None
    )
    by_resistance = rise is not None and (
        measured is None or measured < min(_CREDIBLE * rise, assessment.loss_limits[0])
    )
    share = rise if by_resistance else measured
    if power is None or share is None:
        return None
    return PowerLost(share, share * power.rated, power.basis is Basis.CURVE, by_resistance)
