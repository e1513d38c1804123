"""Turns an assessment into a module's verdict row."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from statistics import median
from typing import Any

import numpy as np

from fitting.verdicts import Assessment, DaySummary
from fitting.verdicts.power.lost import power_lost
from pvportal.health import codec
from pvportal.health.days import DayRow
from pvportal.health.models import SEVERITY, Period, Verdict, VerdictDetail
from pvportal.jobs import bulk
from pvportal.sweeps.fits import Fitted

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
    values = _columns(assessment, period.assessment_json, module.series * module.parallel)
    return Verdict(
        module=module,
        plant_id=module.plant_id,
        sweeps=sum(row.sweeps for row in all_days) + len(undated),
        accepted=sum(row.accepted for row in all_days)
        + sum(fit.result.accepted and not fit.excluded for fit in undated),
        last_sweep=last_sweep,
        own_digest=values["digest"],
        sparkline=_sparkline(assessment, days),
        **values,
    )


def store_compared(outcomes: Mapping[int, tuple[Assessment, str]]) -> None:
    """Overwrite these modules' verdicts with their assessments, and the JSON of each, after comparison."""
    found = Verdict.objects.select_related("module").in_bulk(outcomes)
    for module_id, verdict in found.items():
        values = _columns(*outcomes[module_id], verdict.module.series * verdict.module.parallel)
        for name, value in values.items():
            setattr(verdict, name, value)
    bulk.save(list(found.values()))
    bulk.save([VerdictDetail(verdict_id=each, assessment_json=outcomes[each][1]) for each in found])


def _columns(assessment: Assessment, text: str, panels: int) -> dict[str, Any]:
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
        "digest": codec.digest(text),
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
    parts = np.array_split(levels, max(1, min(len(levels), _SPARKLINE_POINTS)))
    return [round(100 * (median(part.tolist()) / baseline.rs - 1), 1) for part in parts if len(part)]
