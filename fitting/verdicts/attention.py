"""How urgently a module needs a person: the worst of its Rs state, its findings and its lost power."""

from fitting.verdicts.findings.catalogue import KINDS
from fitting.verdicts.records import Assessment, Attention, State

LEVELS = (Attention.WATCH, Attention.WARNING, Attention.SEVERE)
BY_STATE = dict(zip((State.WATCH, State.AGEING, State.SEVERE), LEVELS, strict=True))
# Of the share of the power that steps cost.
_STEP_ERROR = 0.015


def by_loss(excess: float, limits: tuple[float, float, float]) -> Attention:
    return (Attention.NONE, *LEVELS)[sum(excess >= limit for limit in limits)]


def by_power(assessment: Assessment) -> Attention:
    power = assessment.power
    return by_loss(power.excess(), assessment.loss_limits) if power else Attention.NONE


def by_finding(name: str, assessment: Assessment) -> Attention:
    if name == "steps" and assessment.steps_may_pass:
        steps = assessment.power and assessment.power.steps
        costly = by_power(assessment) is not Attention.NONE or (
            steps and steps.loss - _STEP_ERROR >= assessment.loss_limits[0]
        )
        return Attention.WATCH if costly else Attention.NONE
    if name == "series_resistance" and assessment.state is State.WATCH:
        return Attention.WATCH
    return KINDS[name].attention


def _could_tell(assessment: Assessment) -> bool:
    """Whether a large loss would have shown. If not, the module must not be called fine."""
    if not (power := assessment.power):
        return assessment.rs is not None
    return not (power.stale or power.doubtful_current)


def attention_of(assessment: Assessment) -> Attention:
    return max(
        BY_STATE.get(assessment.state, Attention.NONE),
        by_power(assessment),
        *(by_finding(finding.name, assessment) for finding in assessment.findings),
        Attention.NONE if _could_tell(assessment) else Attention.UNKNOWN,
        key=lambda attention: attention.rank,
    )
