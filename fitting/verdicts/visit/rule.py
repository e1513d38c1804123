"""The result of each string at a visit, by the plant's limits."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from fitting.records import Basis, Refusal
from fitting.verdicts.power_records import Estimate, Power
from fitting.verdicts.records import Finding, State
from fitting.verdicts.visit import words
from fitting.verdicts.visit.evidence import Evidence, gather
from fitting.verdicts.visit.records import Limits, Outcome, Result, Swept
from fitting.verdicts.visit.words import Said
from fitting.verdicts.wording.caveats import ALL_ROSE

# The power of such a sweep is known, but it may hide a fault or come from the tracer.
_DISTORTED = (Refusal.POOR_FIT, Refusal.IMPOSSIBLE, Refusal.NO_RESULT, Refusal.KINK, Refusal.STEP)

# A string out of the wind can be warmer than its neighbours by enough to lose this share of its Voc.
_WARM_STRING = 0.015


class _Check(NamedTuple):
    """A shortfall against its limit. It fails if `least` is past that, and passes if `most` is not."""

    against: str
    loss: Estimate
    least: float
    most: float
    limit: float

    def fails(self, doubtful: float) -> bool:
        """Even if the `doubtful` share of the power went to a cloud."""
        return 1 - (1 - self.least) / (1 - doubtful) > self.limit

    def in_words(self) -> str:
        return words.shortfall(self.against, self.loss, self.limit)


def judge_visit(
    strings: Sequence[Swept], limits: Limits, first_day: date, typed: bool = True
) -> list[Outcome]:
    """Judge the strings of one type and orientation, or without a type, in a visit from `first_day` on."""
    return [_judge(evidence, limits) for evidence in gather(strings, first_day, typed)]


def _judge(evidence: Evidence, limits: Limits) -> Outcome:
    assessment, fit, power = evidence.assessment, evidence.fit, evidence.assessment.power
    names = {finding.name: finding for finding in assessment.findings}
    if found := names.get("wrong_type"):
        return Outcome(Result.UNSURE, *words.of_findings([found], power, 1), (), assessment)
    if power is None or (fit.performance is None and (power.has_nameplate or not fit.fill_factor)):
        result = Result.UNSURE if fit.refusal is Refusal.MODULE_COUNT else Result.REPEAT
        return Outcome(result, *words.not_rated(fit), (), replace(assessment, power=None, findings=()))
    checks = _checks(power, evidence.usual_loss, limits)
    result, said = _decide(evidence, power, checks, limits)
    unchecked = () if result is Result.REPEAT else _unchecked(evidence, power, checks)
    return Outcome(result, *said, unchecked, assessment)


def _checks(power: Power, usual: Estimate | None, limits: Limits) -> list[_Check]:
    checks, behind, loss = [], power.behind_siblings, power.loss
    if behind:
        checks.append(_Check("siblings", behind, behind.low or 0.0, _high(behind), limits.siblings))
    if loss and (power.has_nameplate or not behind):
        least, most = loss.low or 0.0, _high(loss)
        if behind and usual:
            # The loss is that of all siblings, and its own beyond theirs. The doubt of the first, such as a
            # sensor's calibration, is named once for the visit: it would leave every string unsure.
            shared = usual.low or 0.0
            most = max(least, _both(usual.value, behind.value), _both(max(shared, 0.0), _high(behind)))
            least = min(least, _both(shared, behind.value))
        against = "nameplate" if power.has_nameplate else "sound"
        checks.append(_Check(against, loss, least, most, limits.nameplate + power.allowed))
    return checks


def _both(first: float, second: float) -> float:
    return 1 - (1 - first) * (1 - second)


def _high(loss: Estimate) -> float:
    return loss.value if loss.high is None else loss.high


def _decide(evidence: Evidence, power: Power, checks: list[_Check], limits: Limits) -> tuple[Result, Said]:
    assessment, fit, cloud = evidence.assessment, evidence.fit, evidence.doubtful_current
    series = assessment.snapshot.series if assessment.snapshot else 1
    if fit.refusal is Refusal.LIGHT_CHANGED:
        return Result.REPEAT, words.UNSTEADY
    findings = [each for each in assessment.findings if not (cloud and each.name == "low_current")]
    counted = min(cloud, power.causes.get("current", 0.0), 0.99)
    if failed := [check for check in checks if check.fails(counted)]:
        return Result.FAIL, words.of_findings(findings, power, series, failed[0].in_words())
    excuse = _excuse(evidence, findings)
    if findings and limits.findings_fail and not excuse:
        return Result.FAIL, words.of_findings(findings, power, series, words.within(power))

    doubted = [check for check in checks if check.most > check.limit]
    if _current_may_decide(cloud, power, doubted, limits):
        return Result.REPEAT, words.maybe_cloud(cloud)
    if (excuse and limits.findings_fail) or assessment.state not in (State.LEARNING, State.OK):
        said = words.of_findings(findings, power, series, words.within(power))
        return Result.UNSURE, said._replace(next_step=excuse or said.next_step)
    if doubted:
        check = doubted[0]
        return Result.UNSURE, words.near_limit(words.of_findings(findings, power, series, check.in_words()))
    if evidence.rs_was_high:
        return Result.REPEAT, words.RS_UNREAD
    if fit.refusal is Refusal.MODULE_COUNT or not checks:
        return Result.UNSURE, words.not_rated(fit) if checks else words.NO_REFERENCE
    if fit.refusal in _DISTORTED and not findings:
        return Result.REPEAT, words.distorted(fit)
    return Result.PASS, words.passed(findings, power)


def _current_may_decide(cloud: float, power: Power, doubted: list[_Check], limits: Limits) -> bool:
    """Whether the string could be past a limit, if the doubtful share of its current is really lost."""
    limit, behind = min(limits.siblings, limits.nameplate), power.behind_siblings
    rest = max(behind.value - power.causes.get("current", 0.0), 0.0) if behind else 0.0
    doubt = behind.value - behind.low if behind and behind.low is not None else 0.0
    return cloud > limit / 2 and (bool(doubted) or _both(cloud, rest) + doubt > limit)


def _excuse(evidence: Evidence, findings: Sequence[Finding]) -> str:
    """What to do about a string's only finding, if that may have another cause than a fault."""
    names, assessment = [each.name for each in findings], evidence.assessment
    if names == ["series_resistance"] and ALL_ROSE in assessment.caveats:
        return words.CHECK_TRACER
    once = assessment.snapshot is not None and len(assessment.snapshot.times) == 1
    if names == ["low_voltage"] and once and evidence.low_voltage < _WARM_STRING:
        return words.MAYBE_WARM
    return ""


def _unchecked(evidence: Evidence, power: Power, checks: list[_Check]) -> tuple[str, ...]:
    sensed = power.basis is Basis.SENSORS and power.has_nameplate
    usual, nameplate = evidence.usual_loss, next((c for c in checks if c.against == "nameplate"), None)
    applies = {
        "nameplate": not power.has_nameplate,
        "shared_loss": power.has_nameplate and not sensed,
        "calibration": sensed and usual and nameplate and _high(usual) > nameplate.limit,
        "siblings": power.behind_siblings is None,
        "current": not power.current_checked,
        "voltage": not power.voltage_checked,
        "rs": evidence.assessment.rs is None and not evidence.assessment.findings,
    }
    return tuple(name for name, it_does in applies.items() if it_does)
