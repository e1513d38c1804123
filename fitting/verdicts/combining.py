"""Combines what sweeps and other sources show of a string. Nothing is averaged: any fault stands."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from fitting.verdicts.findings.catalogue import KINDS, finding, in_order
from fitting.verdicts.power_records import Estimate
from fitting.verdicts.records import RS_FAULT, Assessment, Attention, Doubt, Result, Sighting

_UNJUDGED = (Doubt.NOT_RATED, Doubt.CLOUD, Doubt.WRONG_TYPE)


def decide_attention(assessment: Assessment) -> Assessment:
    """Sort the faults, worst first, and set the attention from the worst one, or else from the doubt."""
    faults = sorted(assessment.faults, key=lambda fault: (-fault.attention.rank, not fault.hazard))
    if faults:
        return replace(assessment, faults=tuple(faults), attention=faults[0].attention)
    return replace(
        assessment, attention=Attention.UNKNOWN if assessment.doubt in _UNJUDGED else Attention.NONE
    )


def _width(estimate: Estimate) -> float:
    return (estimate.high or 0.0) - (estimate.low or 0.0)


def with_sightings(swept: Assessment, sightings: Sequence[Sighting], repaired: date | None) -> Assessment:
    """Add other sources to the assessment from sweeps. `repaired` is the day of the last repair, if any.

    A source's fault stands until that source shows it gone, or a sweep for Rs passes after a repair.
    """
    combined, power = swept, swept.power
    mended = bool(
        repaired
        and swept.result is Result.PASS
        and swept.last_day
        and swept.last_day >= repaired
        and not swept.awaits_sweep
    )
    for seen in sorted(sightings, key=lambda each: each.last_day or date.min):
        marked = (
            replace(fault, awaits_measurement=(seen.last_day or fault.since or date.min) <= repaired)
            if repaired
            else fault
            for fault in seen.faults
        )
        faults = [fault for fault in marked if not (mended and fault.awaits_measurement)]
        names = [
            ("series_resistance" if fault.key == RS_FAULT else fault.key, fault.evidence) for fault in faults
        ]
        combined = replace(
            combined,
            sources=(*combined.sources, seen.source),
            faults=(*combined.faults, *faults),
            findings=in_order((*combined.findings, *(finding(*each) for each in names if each[0] in KINDS))),
        )
        if seen.last_day is None:
            continue
        # Sweeps give the better figures, unless this source has since found a fault that they lack.
        is_news = bool(faults) and not swept.faults and not (power and power.day >= seen.last_day)
        if seen.power and (power is None or is_news):
            combined = replace(combined, power=seen.power)
        if seen.power and combined.power:
            rate = min(
                filter(None, (power.per_year if power else None, seen.power.per_year)),
                key=_width,
                default=None,
            )
            combined = replace(combined, power=replace(combined.power, per_year=rate))
        if (rise := seen.delta_rs) and (swept.delta_rs is None or is_news):
            combined = replace(combined, delta_rs=rise.value, delta_rs_low=rise.low, delta_rs_high=rise.high)
        if (
            seen.power
            and combined.doubt in (Doubt.NOT_RATED, Doubt.NO_REFERENCE)
            and not (power and power.stale)
        ):
            combined = replace(combined, doubt=None)
    return decide_attention(combined)
