"""Turns an assessment into a module's verdict row."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from statistics import median
from typing import Any
from uuid import uuid4

import numpy as np
from django.db.models import F

from fitting.verdicts import Assessment, State
from fitting.verdicts.power.lost import power_lost
from fitting.verdicts.resistance.daily import RsDay
from pvportal.health import codec
from pvportal.health.days import DayRow
from pvportal.health.judging import Judged
from pvportal.health.models import DAILY_POWER, SEVERITY, Period, Verdict, VerdictDetail
from pvportal.jobs import bulk
from pvportal.sweeps.fits import Fitted

# The columns that are known before a module is judged.
COUNTED = ("sweeps", "accepted", "last_sweep", "sparkline", "compared", "own_digest")
_SPARKLINE_POINTS = 24


def new_mark() -> str:
    """Return a fresh `own_digest`, which says that a module's evidence has changed."""
    return uuid4().hex


def counted(
    period: Period,
    days: Sequence[RsDay],
    all_days: Sequence[DayRow],
    undated: Sequence[Fitted],
    last_sweep: datetime | None,
) -> Verdict:
    """Return a verdict with only its `COUNTED` columns. Sweeps without a time count too."""
    return Verdict(
        module_id=period.module_id,
        plant_id=period.module.plant_id,
        state=State.LEARNING,
        severity=0,
        sweeps=sum(row.sweeps for row in all_days) + len(undated),
        accepted=sum(row.accepted for row in all_days)
        + sum(fit.result.accepted and not fit.excluded for fit in undated),
        last_sweep=last_sweep,
        own_digest=new_mark(),
        sparkline=_sparkline(period.assessment, days),
    )


def store(judged: Mapping[int, Judged], marks: Mapping[int, str], block: str) -> None:
    """Save the verdicts, inside a transaction.

    `marks` has each module's `own_digest` from before it was judged. If that has changed meanwhile, its
    verdict is out of date and is skipped: the next comparison judges it again.
    """
    rows = Verdict.objects.filter(module__in=marks).annotate(
        panels=F("module__series") * F("module__parallel")
    )
    verdicts, details = [], []
    for verdict in rows.select_for_update(of=["self"]).order_by("module_id"):
        if verdict.own_digest != marks[verdict.module_id] or verdict.module_id not in judged:
            continue
        assessment, (days, performance) = judged[verdict.module_id]
        daily = np.empty(len(days), DAILY_POWER)
        daily["day"], daily["performance"] = days, performance.round(4)
        text = codec.dump(assessment)
        digest = codec.digest(text + daily.tobytes().hex())
        if verdict.digest != digest:
            details.append(
                VerdictDetail(verdict_id=verdict.module_id, assessment_json=text, daily_power=daily.tobytes())
            )
        values = _columns(assessment, digest, verdict.panels) | {"compared": True, "block": block}
        if not values.items() <= vars(verdict).items():
            vars(verdict).update(values)
            verdicts.append(verdict)
    bulk.save(verdicts)
    bulk.save(details)


def _columns(assessment: Assessment, digest: str, panels: int) -> dict[str, Any]:
    baseline, delta, power = assessment.baseline, assessment.delta_rs, assessment.power
    loss, lost = power and power.loss, power_lost(assessment)
    rate = power and power.per_year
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
        "power_rate": rate and rate.value,
        "power_rate_low": rate and rate.low,
        "power_rate_high": rate and rate.high,
        "warranty_met": power and power.warranty_met,
        "shared_loss": power and power.shared_loss,
        "loss_watts": lost and lost.watts * panels,
        "loss_percent": lost and 100 * lost.share,
        "fault_since": assessment.fault_since,
        "hazard": assessment.hazard,
        "awaits_measurement": any(fault.awaits_measurement for fault in assessment.faults),
        "sources": list(assessment.sources),
        "digest": digest,
    }


def _sparkline(assessment: Assessment, days: Sequence[RsDay]) -> list[float]:
    baseline = assessment.baseline
    if baseline is None or baseline.rs <= 0:
        return []
    levels = [day.adjusted for day in days if not day.left_out]
    if len(levels) > _SPARKLINE_POINTS:
        levels = [median(part.tolist()) for part in np.array_split(levels, _SPARKLINE_POINTS)]
    return [round(100 * (level / baseline.rs - 1), 1) for level in levels]
