"""Writes a module's verdict row from an assessment."""

from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np
from django.db.models import Sum

from fitting.verdicts import Assessment, DaySummary
from pvportal.health import codec
from pvportal.health.models import SEVERITY, Day, Period, Verdict, VerdictDetail
from pvportal.plants.models import Module
from pvportal.sweeps.fits import Fitted

_SPARKLINE_POINTS = 24


def store_own(period: Period, days: Sequence[DaySummary], undated: Sequence[Fitted]) -> None:
    """The verdict before siblings are compared. Sweeps without a time are counted but cannot be followed."""
    module, assessment = period.module, period.assessment
    totals = Day.objects.filter(period__module=module).aggregate(
        sweeps=Sum("sweeps", default=0), accepted=Sum("accepted", default=0)
    )
    undated_rs = [
        fit.result.rs - module.cable_share(fit.series, fit.parallel)
        for fit in undated
        if fit.result.accepted and not fit.excluded and fit.result.rs is not None
    ]
    dated = module.sweeps.filter(time__isnull=False)
    values = _columns(assessment, period.assessment_json, module.series * module.parallel)
    if values["rs"] is None and undated_rs:
        values["rs"] = median(undated_rs)
    verdict = Verdict(
        module=module,
        plant_id=module.plant_id,
        sweeps=totals["sweeps"] + len(undated),
        accepted=totals["accepted"] + len(undated_rs),
        last_sweep=dated.order_by("-time").values_list("time", flat=True).first(),
        own_digest=values["digest"],
        sparkline=_sparkline(assessment, days),
        **values,
    )
    verdict.save()
    VerdictDetail(verdict=verdict, assessment_json=period.assessment_json).save()


def store_compared(module: Module, assessment: Assessment, text: str) -> None:
    values = _columns(assessment, text, module.series * module.parallel)
    if values["rs"] is None:
        del values["rs"]
    Verdict.objects.filter(module=module).update(**values)
    VerdictDetail.objects.filter(verdict_id=module.id).update(assessment_json=text)


def _columns(assessment: Assessment, text: str, panels: int) -> dict[str, Any]:
    baseline, delta, loss = assessment.baseline, assessment.delta_rs, assessment.loss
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
        "loss_watts": loss.watts * panels if loss else None,
        "loss_percent": loss.percent if loss else None,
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
