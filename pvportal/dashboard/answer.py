"""Puts the one decision into words for pages and reports. It judges nothing itself."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from fitting.verdicts import Assessment, Attention, Finding
from fitting.verdicts.days.dates import day_in_words
from fitting.verdicts.power.lost import power_lost
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import SWEEPS, Doubt, Fault, Result
from fitting.verdicts.wording.causes import NO_CURRENT, causes_in_words, is_dead, worded
from fitting.verdicts.wording.doubts import DOUBTS, reason_for_doubt
from fitting.verdicts.wording.power import (
    BASES,
    CAUSES,
    interval_in_words,
    percent,
    power_in_words,
    warranty_in_words,
)
from fitting.verdicts.wording.sentences import age_of_evidence, is_undecided
from pvportal.alerts import steps
from pvportal.alerts.catalogue import fault_sources, kind_of
from pvportal.alerts.figures import lowered
from pvportal.evidence import kinds
from pvportal.plants.models import Module
from pvportal.plants.nouns import about
from pvportal.visits.models import StringResult


class Part(NamedTuple):
    """What one cause takes from the whole string at STC. `percent` is its share of the loss."""

    name: str
    watts: float
    percent: float


def causes_of(assessment: Assessment) -> list[str]:
    """Name the faults, the most urgent first. One that several sources show is named once."""
    return causes_in_words(replace(assessment, faults=_deciding(assessment)))


def _deciding(assessment: Assessment) -> tuple[Fault, ...]:
    """Leave out other sources' faults that the sweeps show too, and as badly. Sweeps give those figures."""
    ranks = {fault.key: fault.attention.rank for fault in assessment.faults if fault.source == SWEEPS}
    return tuple(
        fault
        for fault in assessment.faults
        if fault.source == SWEEPS
        or not kind_of(fault_sources()[fault.source], fault.key).is_confirmed(fault.attention.rank, ranks)
    )


def _of_dead_string(faults: tuple[Fault, ...], power: Power | None) -> list[str]:
    """Put first what shows that it is dead. Other faults of its curve are from when it had one."""
    earlier = [each for each in faults if each.source == SWEEPS and worded(each, power).title != NO_CURRENT]
    said = [each.evidence for each in faults if each not in earlier]
    return said + ["Earlier sweeps also showed this:"] * bool(earlier) + [each.evidence for each in earlier]


def _made_up_for(power: Power | None) -> str:
    """Say why the power lost is less than its steps cost, where it is."""
    is_less = power and power.steps and power.loss and power.loss.value < power.steps.loss - 0.005
    return "A high current or voltage makes up for some of that." if is_less else ""


def power_details(assessment: Assessment) -> list[str]:
    """How the one loss was measured, and the other references, for beneath it."""
    if not (power := assessment.power) or is_dead(power):
        return []
    said = [f"These figures are from {day_in_words(power.day)}."] * power.stale
    if (loss := power.loss) and loss.value > 0:
        whose = "its nameplate" if power.has_nameplate else "it should"
        said.append(
            f"It gives {100 * loss.value:.1f} % less power than {whose} ({interval_in_words(loss)}), "
            f"measured {BASES[power.basis]}."
        )
        if power.has_nameplate and round(power.allowed, 3):
            said[-1] += f" For its tolerance and age, a loss of {percent(power.allowed)} % is normal."
            if assessment.result is Result.PASS and round(loss.value, 3) > round(power.allowed, 3):
                said[-1] += " The rest is too small or too uncertain to be a fault."
    elif loss:
        said.append(f"No loss shows, measured {BASES[power.basis]}.")
    # With no datasheet, the loss is itself the shortfall against similar modules.
    others = replace(power, behind_siblings=None) if loss == power.behind_siblings else power
    # Steps are described with their finding or remark.
    others = replace(others, steps=None)
    return said + power_in_words(others, assessment.shade)[bool(loss) :]


def indicators_of(assessment: Assessment) -> list[tuple[str, float | None, float | None]]:
    """Without the model's own maximum power, which would be a second power at STC."""
    return [each for each in assessment.indicators if not each[0].endswith("(W)")]


@dataclass(frozen=True)
class Answer:
    """What is wrong with a module, why that is thought, and what to do.

    `at_visit` is the result that its latest sweep got by a visit's own limits, if that is another.
    `repaired` says that it is among the `steps.just_repaired`, which its assessment may not know yet.
    """

    module: Module
    assessment: Assessment
    at_visit: StringResult | None = None
    repaired: bool = False

    @property
    def title(self) -> str:
        assessment = self.assessment
        if causes := causes_of(assessment):
            return ". ".join([*causes, *["Risk of overheating"] * assessment.hazard]) + "."
        if assessment.attention is Attention.UNKNOWN:
            return "Not judged."
        if assessment.doubt:
            return "No fault is proven, but it needs another look."
        if self.is_below_warranty:
            return "No fault found, but it gives less power than the warranty promises."
        return "No fault found."

    @property
    def doubt(self) -> str:
        """In a few words, why a module without a fault needs another look. Empty if it does not."""
        assessment = self.assessment
        if not (assessment.doubt and assessment.sources) or self.module.retired:
            return ""
        return f"Check again: {lowered(DOUBTS[assessment.doubt].cause)}"

    @property
    def rise_is_unproven(self) -> bool:
        return is_undecided(self.assessment)

    @property
    def is_below_warranty(self) -> bool:
        return bool(self.assessment.power and self.assessment.power.warranty_met is False)

    @property
    def evidence(self) -> list[str]:
        """A sentence or two for each fault, or else for what is in doubt."""
        assessment, deciding = self.assessment, _deciding(self.assessment)
        said = [fault.evidence for fault in deciding] or [self._without_a_fault()]
        if deciding and is_dead(assessment.power):
            said = _of_dead_string(deciding, assessment.power)
        elif "steps" in (fault.key for fault in deciding):
            said.append(_made_up_for(assessment.power))
        said.append(age_of_evidence(assessment))
        agreeing = {fault.source for fault in assessment.faults if fault not in deciding}
        if also := [kind.title for kind in kinds() if (kind.source or kind.name) in agreeing]:
            said.append(f"It also shows in its {' and '.join(also)}.")
        if assessment.power and self.is_below_warranty:
            said.append(warranty_in_words(assessment.power))
        return [about(each, self.module) for each in dict.fromkeys(said) if each]

    def _without_a_fault(self) -> str:
        assessment, baseline = self.assessment, self.assessment.baseline
        if (assessment.doubt is Doubt.NOT_RATED and assessment.snapshot is None) or not assessment.sources:
            return "There is no sweep to judge."
        if assessment.doubt:
            reason = reason_for_doubt(assessment)
            return reason[0].upper() + reason[1:]
        if baseline is None and assessment.rs is None:
            return "No measurement is past a limit." * (assessment.attention is Attention.NONE)
        if baseline is None:
            return "Its sweeps have no date, so a change cannot be seen."
        if assessment.delta_rs is None:
            return f"Its baseline for Rs is made of the sweeps up to {day_in_words(baseline.end)}."
        if not (assessment.thresholds_ohm and baseline.rs > 0):
            return ""
        rise, limit = (
            100 * ohms / baseline.rs for ohms in (assessment.delta_rs, assessment.thresholds_ohm[0])
        )
        if self.rise_is_unproven:
            return (
                f"Series resistance reads {rise:.0f} % above its baseline. The sweeps are not exact enough "
                "to show that it has risen at all."
            )
        where = f"{abs(rise):.0f} % {'below' if rise < 0 else 'above'}" if round(rise) else "at"
        return f"Series resistance is {where} its baseline; the limit is +{limit:.0f} %."

    @property
    def next_step(self) -> str:
        if self.assessment.result is Result.PASS:
            if self.at_visit and self.at_visit.next_step:
                return about(self.at_visit.next_step, self.module)
            if self.is_below_warranty:
                return "It needs no repair. You can make a warranty claim."
        return steps.next_step(self.module, self.assessment, self.repaired)

    @property
    def remarks(self) -> tuple[Finding, ...]:
        """Deviations of the curve that are no faults."""
        named = {found.name for found in self.assessment.findings}
        return tuple(found for found in self.assessment.remarks if found.name not in named)

    @property
    def parts(self) -> list[Part]:
        """The causes of the power lost, largest first. Their watts add up to it, also when rounded."""
        power, lost = self.assessment.power, power_lost(self.assessment)
        if not (power and lost and (whole := sum(power.causes.values())) > 0):
            return []
        watts = lost.watts * (self.module.series * self.module.parallel)
        parts, so_far, shown = [], 0.0, 0.0
        for name, share in sorted(power.causes.items(), key=lambda cause: -cause[1]):
            so_far += share
            rounded = round(watts * so_far / whole - shown, 1)
            shown += rounded
            parts += [Part(CAUSES.get(name, name), rounded, 100 * share / whole)] * (rounded > 0)
        return parts
