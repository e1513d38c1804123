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
from fitting.verdicts.wording import advice

# The power of such a sweep is known, but it may hide a fault or come from the tracer.
_DISTORTED = (Refusal.POOR_FIT, Refusal.IMPOSSIBLE, Refusal.NO_RESULT, Refusal.KINK, Refusal.STEP)


class _Check(NamedTuple):
    """A shortfall against its limit. `most` is what it may be, for all that is known of this one string."""

    against: str
    loss: Estimate
    most: float
    limit: float

    def fails(self, doubtful: float = 0.0) -> bool:
        """Even if the `doubtful` share of the power went to a cloud."""
        return self.loss.low is not None and 1 - (1 - self.loss.low) / (1 - doubtful) > self.limit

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
        checks.append(_Check("siblings", behind, _high(behind), limits.siblings))
    if loss and (power.has_nameplate or not behind):
        # What is in doubt for all siblings alike, such as a sensor's calibration, is named once for the
        # visit. It would otherwise leave every string unsure.
        most = 1 - (1 - usual.value) * (1 - _high(behind)) if behind and usual else _high(loss)
        most = max(most, loss.low or 0.0)
        against = "nameplate" if power.has_nameplate else "sound"
        checks.append(_Check(against, loss, most, limits.nameplate + power.allowed))
    return checks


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
    if findings and limits.findings_fail and not _may_be_the_tracer(evidence, findings):
        return Result.FAIL, words.of_findings(findings, power, series, words.within(power))

    doubted = [check for check in checks if check.most > check.limit]
    uncounted = 0.0 if power.behind_siblings and _high(power.behind_siblings) > cloud else cloud
    least = min(limits.siblings, limits.nameplate)
    if cloud > least / 2 and (doubted or uncounted + max([0.0, *(c.most for c in checks[:1])]) > least):
        return Result.REPEAT, words.maybe_cloud(cloud)
    if assessment.state not in (State.LEARNING, State.OK):
        said = words.of_findings(findings, power, series, words.within(power))
        return Result.UNSURE, said._replace(next_step=words.CHECK_TRACER) if limits.findings_fail else said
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


def _may_be_the_tracer(evidence: Evidence, findings: Sequence[Finding]) -> bool:
    """Other leads raise the Rs of all strings alike."""
    caveats = evidence.assessment.caveats
    return advice.ALL_ROSE in caveats and all(each.name == "series_resistance" for each in findings)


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
