"""Turns an assessment into a module's verdict row."""

from collections.abc import Sequence
from datetime import datetime
from operator import attrgetter
from statistics import median
from typing import Any, NamedTuple, Self

import numpy as np
from django.db.models import F

from fitting.verdicts import Assessment, DaySummary
from fitting.verdicts.power.lost import power_lost
from pvportal.health import codec
from pvportal.health.days import DayRow
from pvportal.health.models import SEVERITY, Period, Verdict, VerdictDetail
from pvportal.jobs import bulk
from pvportal.sweeps.fits import Fitted
from pvportal.sweeps.loading import BATCH

_SPARKLINE_POINTS = 24


def own_verdict(
    period: Period,
    days: Sequence[DaySummary],
    all_days: Sequence[DayRow],
    undated: Sequence[Fitted],
    last_sweep: datetime | None,
) -> Verdict:
    """The verdict before siblings are compared. Sweeps without a time are counted but cannot be followed."""
    module, assessment = period.module, period.assessment
    values = _columns(assessment, codec.digest(period.assessment_json), module.series * module.parallel)
    return Verdict(
        module_id=module.id,
        plant_id=module.plant_id,
        sweeps=sum(row.sweeps for row in all_days) + len(undated),
        accepted=sum(row.accepted for row in all_days)
        + sum(fit.result.accepted and not fit.excluded for fit in undated),
        last_sweep=last_sweep,
        own_digest=values["digest"],
        sparkline=_sparkline(assessment, days),
        **values,
    )


class Compared(NamedTuple):
    """A module's assessment after the comparison with its siblings, and the digest of the one before."""

    module_id: int
    own_digest: str
    assessment: Assessment
    text: str
    digest: str

    @classmethod
    def of(cls, module_id: int, own_digest: str, assessment: Assessment) -> Self:
        text = codec.dump(assessment)
        return cls(module_id, own_digest, assessment, text, codec.digest(text))


def store_compared(outcomes: Sequence[Compared]) -> None:
    """Needs a transaction. A module that was assessed again meanwhile has asked to be compared again."""
    ordered = sorted(outcomes, key=attrgetter("module_id"))
    for offset in range(0, len(ordered), BATCH):
        batch = {outcome.module_id: outcome for outcome in ordered[offset : offset + BATCH]}
        rows = Verdict.objects.filter(module__in=batch).annotate(
            panels=F("module__series") * F("module__parallel")
        )
        verdicts, details = [], []
        for verdict in rows.select_for_update(of=["self"]).order_by("module_id"):
            _, own_digest, assessment, text, digest = batch[verdict.module_id]
            if verdict.own_digest == own_digest:
                if verdict.digest != digest:
                    details.append(VerdictDetail(verdict_id=verdict.module_id, assessment_json=text))
                vars(verdict).update(_columns(assessment, digest, verdict.panels), compared=True)
                verdicts.append(verdict)
        bulk.save(verdicts)
        bulk.save(details)


def _columns(assessment: Assessment, digest: str, panels: int) -> dict[str, Any]:
    baseline, delta, power = assessment.baseline, assessment.delta_rs, assessment.power
    loss, lost = power and power.loss, power_lost(assessment)
    return {
        "state": str(assessment.state),
        "severity": SEVERITY[assessment.state],
        "since": assessment.since,
        "findings": [finding.name for finding in assessment.findings],
        "finding_count": len(assessment.findings),
        "rs": assessment.rs,
        "baseline_rs": baseline.rs if baseline else None,
        "delta_rs": delta,
        "delta_rs_low": assessment.delta_rs_low,
        "delta_rs_high": assessment.delta_rs_high,
        "delta_percent": 100 * delta / baseline.rs
        if baseline and baseline.rs > 0 and delta is not None
        else None,
        "attention": assessment.attention.rank,
        "power_loss": loss and loss.value,
        "power_loss_low": loss and loss.low,
        "power_loss_high": loss and loss.high,
        "power_basis": str(power.basis) if power else "",
        "power_change": power and power.change and power.change.value,
        "warranty_met": power and power.warranty_met,
        "shared_loss": power and power.shared_loss,
        "loss_watts": lost and lost.watts * panels,
        "loss_percent": lost and 100 * lost.share,
        "digest": digest,
    }


def _sparkline(assessment: Assessment, days: Sequence[DaySummary]) -> list[float]:
    baseline = assessment.baseline
    if baseline is None or baseline.rs <= 0:
        return []
    levels = [
        baseline.to_reference(day.rs, day.irradiance or baseline.irradiance, day.temperature)
        if day.temperature is not None
        else day.rs
        for day in days
        if day.rs is not None
    ]
    if len(levels) > _SPARKLINE_POINTS:
        levels = [median(part.tolist()) for part in np.array_split(levels, _SPARKLINE_POINTS)]
    return [round(100 * (level / baseline.rs - 1), 1) for level in levels]
