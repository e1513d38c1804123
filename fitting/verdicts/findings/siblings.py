"""Holds the fits of similar modules against each other: the only yardstick for Rs on a first visit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fitting.robust import robust_std
from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.findings.curve_shape import passes_for_rs, shape_findings
from fitting.verdicts.records import Finding, Rank, Shape, Snapshot
from fitting.verdicts.sky.neighbours import FEWEST_SIBLINGS

# Modules of one type differ in Rs by up to this share, and so do two tracers' leads.
HIGH_RS = 0.2
# An outlier lies this many robust standard deviations from the rest: one in 300,000 if all are normal.
_OUTLIER = 4.5


class Compared(NamedTuple):
    rank: Rank
    findings: list[Finding]
    # The shares of the power that Rs and the shunt take beyond the siblings' median.
    costs: tuple[float, float]


def compare_fits(snapshots: Sequence[Snapshot | None], same_size: bool) -> dict[int, Compared]:
    """Return the results by index. Unless `same_size`, Rs is taken in proportion to each Vmp/Imp."""
    fitted = {index: (each, each.shape) for index, each in enumerate(snapshots) if each and each.shape}
    if len(fitted) < FEWEST_SIBLINGS:
        return {}
    rs, errors, loads, leaks, knees, roundness = np.array(
        [
            (s.rs, s.rs_error, shape.load, shape.leak, shape.knee, shape.roundness)
            for s, shape in fitted.values()
        ],
        np.float64,
    ).T
    load, leak, known = float(np.median(loads)), float(np.median(leaks)), knees[np.isfinite(knees)]
    knee = float(np.median(known)) if len(known) >= FEWEST_SIBLINGS else None
    # The siblings' spread serves as the errors of their median.
    usual = Shape(load, leak, robust_std(leaks), knee, np.median(roundness), robust_std(np.log(roundness)))
    if not same_size:
        rs, errors = rs * load / loads, errors * load / loads
    above = rs - np.median(rs)
    scale = max(float(np.median(rs)), 0.04 * load)
    bias = passes_for_rs(knees - (np.nan if knee is None else knee), leaks - leak, load)
    high = above > np.maximum(max(_OUTLIER * robust_std(rs), HIGH_RS * scale), 3.5 * errors) + np.abs(bias)
    ranks = len(rs) + 1 - np.sort(rs).searchsorted(rs, side="right")
    compared = {}
    for (index, (_, shape)), *values in zip(
        fitted.items(), above.tolist(), ranks.tolist(), high, strict=True
    ):
        ohms, rank, is_high = values
        percent, findings = round(100 * ohms / scale, 1), shape_findings(shape, usual, "in similar modules")
        if is_high:
            evidence = f"In equal weather, Rs is {percent:.0f} % above the median of similar modules."
            findings.append(finding("series_resistance", evidence))
        compared[index] = Compared(Rank(rank, len(rs), percent), findings, (ohms / load, shape.leak - leak))
    return compared
