"""Compares the modules of one type in one plant: the only yardstick on a first visit, or without sensors."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fitting.records import Array
from fitting.verdicts import advice
from fitting.verdicts.baseline import SMALLEST_SCALE
from fitting.verdicts.neighbours import Shortfall, shortfalls
from fitting.verdicts.records import Assessment, Finding, Rank, Snapshot, State
from fitting.verdicts.shape import KNEE_SAG, SHUNT_LEAK, knee_evidence, leak_evidence

FEWEST_SIBLINGS = 3
# An outlier is this many robust standard deviations above the median, and for Rs this fraction above it too.
OUTLIER = 4.5
HIGH_RS = 0.2


def compare_siblings(assessments: Sequence[Assessment]) -> list[Assessment]:
    """Add what the siblings show to what `assess` returned. One that gains nothing comes back as it is."""
    snapshots = [assessment.snapshot or Snapshot() for assessment in assessments]
    found: dict[int, list[Finding]] = defaultdict(list)
    ranks = _rank_rs(snapshots, found)
    for place, new in _shape_outliers(snapshots):
        found[place].append(new)
    currents, voltages = shortfalls(snapshots)
    for name, what, results in (("low_current", "Isc", currents), ("low_voltage", "Voc", voltages)):
        for place, result in results.items():
            if result.low:
                found[place].append(advice.finding(name, _shortfall_evidence(what, result)))

    compared = []
    for place, assessment in enumerate(assessments):
        known = {advice.CURRENT_UNKNOWN: place in currents, advice.VOLTAGE_UNKNOWN: place in voltages}
        caveats = tuple(caveat for caveat in assessment.caveats if not known.get(caveat))
        findings = assessment.findings
        if place in found:
            findings = advice.in_order((*findings, *found[place]))
            caveats = advice.with_voltage_caveat(caveats, findings, assessment.rs)
        rank = ranks.get(place) if assessment.state is State.LEARNING else None
        if rank or caveats != assessment.caveats or findings != assessment.findings:
            assessment = replace(assessment, findings=findings, caveats=caveats, rank=rank)
        compared.append(assessment)
    return compared


def _shortfall_evidence(what: str, result: Shortfall) -> str:
    sweeps = "one sweep" if result.sweeps == 1 else f"{result.sweeps} sweeps"
    return (
        f"{what} is {100 * result.fraction:.1f} % below that of siblings swept at the same time ({sweeps})."
    )


def _columns(snapshots: Sequence[Snapshot], *names: str) -> tuple[list[int], Array]:
    """The modules that have all these values, and the values. Empty if they are too few to compare."""
    table = np.array(
        [[getattr(snapshot, name) for snapshot in snapshots] for name in names], dtype=np.float64
    )
    places = np.flatnonzero(~np.isnan(table).any(axis=0))
    return (places.tolist() if len(places) >= FEWEST_SIBLINGS else []), table[:, places]


def _outliers(values: Array, errors: Array | float, least: float) -> tuple[float, list[int]]:
    """The median, and the values above it by more than `least`, the others' spread and their own error."""
    centre = float(np.median(values))
    # The median deviation of a handful is often far too small.
    spread = 1.4826 * np.median(np.abs(values - centre)) * (1 + 2 / len(values))
    limit = np.maximum(max(OUTLIER * spread, least), 3.5 * errors)
    return centre, np.flatnonzero(values - centre > limit).tolist()


def _rank_rs(snapshots: Sequence[Snapshot], found: dict[int, list[Finding]]) -> dict[int, Rank]:
    places, (rs, errors, loads) = _columns(snapshots, "rs", "rs_error", "load")
    if not places:
        return {}
    scale = float(max(np.median(rs), SMALLEST_SCALE * np.median(loads)))
    centre, high = _outliers(rs, errors, HIGH_RS * scale)
    percents = (100 * (rs - centre) / scale).tolist()
    for at in high:
        evidence = f"Rs is {rs[at]:.3f} Ω, {percents[at]:.0f} % above the siblings' median of {centre:.3f} Ω."
        found[places[at]].append(advice.finding("series_resistance", evidence))
    higher = (len(rs) - np.sort(rs).searchsorted(rs, side="right")).tolist()
    return {place: Rank(higher[at] + 1, len(rs), round(percents[at], 1)) for at, place in enumerate(places)}


def _shape_outliers(snapshots: Sequence[Snapshot]) -> Iterator[tuple[int, Finding]]:
    places, (leaks, errors, loads) = _columns(snapshots, "shunt", "shunt_error", "load")
    if places:
        centre, high = _outliers(leaks, errors, max(SHUNT_LEAK, float(np.median(leaks))))
        for at in high:
            yield (
                places[at],
                advice.finding("shunt", leak_evidence(leaks[at], centre, loads[at], "for its siblings")),
            )
    places, (knees,) = _columns(snapshots, "knee")
    if places:
        centre, high = _outliers(knees, 0.0, KNEE_SAG)
        for at in high:
            yield places[at], advice.finding("round_knee", knee_evidence(knees[at] - centre, "its siblings'"))
