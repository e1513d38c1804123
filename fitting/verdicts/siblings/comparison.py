"""Compares the modules of one type in one plant: the only yardstick on a first visit, or without sensors."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fitting.records import Basis
from fitting.verdicts.attention import attention_of
from fitting.verdicts.findings.catalogue import finding, in_order
from fitting.verdicts.findings.curve_shape import passes_for_rs, shape_findings
from fitting.verdicts.power_records import Power
from fitting.verdicts.records import Assessment, Finding, Rank, Shape, Snapshot, State
from fitting.verdicts.resistance.baseline import SMALLEST_SCALE
from fitting.verdicts.siblings.neighbours import (
    LEAST_VOLTAGE,
    OUTLIER,
    REPEATS,
    Shortfall,
    shortfalls,
    spread,
)
from fitting.verdicts.siblings.power import FEWEST_SIBLINGS, compare_power
from fitting.verdicts.siblings.stuck_sensor import without_stuck_sensor
from fitting.verdicts.wording.caveats import (
    ALL_ROSE,
    CURRENT_UNKNOWN,
    HIGH_BASELINE_RS,
    VOLTAGE_UNKNOWN,
    caveats_given,
    poor_baseline,
)

# However alike the siblings are, an Rs within this fraction of their median is no outlier.
HIGH_RS = 0.2


def compare_siblings(assessments: Sequence[Assessment]) -> list[Assessment]:
    """Add what the siblings show to what `assess` returned. One that gains nothing comes back as it is."""
    assessments = without_stuck_sensor(assessments)
    snapshots = [assessment.snapshot or Snapshot() for assessment in assessments]
    found: dict[int, list[Finding]] = defaultdict(list)
    ranks: dict[int, Rank] = {}
    if usual := _usual_shape([snapshot.shape for snapshot in snapshots if snapshot.shape]):
        ranks = _rank_rs(snapshots, usual, found)
        for place, snapshot in enumerate(snapshots):
            if snapshot.shape and (new := shape_findings(snapshot.shape, usual, "in similar modules")):
                found[place] += new
    currents, voltages = shortfalls(snapshots)
    powers = compare_power(assessments, (currents, voltages))
    for name, what, results in (("low_current", "Isc", currents), ("low_voltage", "Voc", voltages)):
        for place, result in results.items():
            if result.low and result.certain:
                found[place].append(finding(name, _shortfall_evidence(what, result)))

    states = [assessment.state for assessment in assessments if assessment.state is not State.LEARNING]
    all_rose = len(states) >= FEWEST_SIBLINGS and states.count(State.OK) < len(states) / 4
    compared = []
    for place, assessment in enumerate(assessments):
        power = powers[place]
        caveats = _caveats(assessment.caveats, power, currents.get(place), voltages.get(place))
        if all_rose and assessment.state not in (State.LEARNING, State.OK):
            caveats = (*caveats, ALL_ROSE)
        findings = assessment.findings
        if place in found:
            findings = in_order((*findings, *found[place]))
            caveats = caveats_given(caveats, findings, assessment.rs)
        rank = ranks.get(place) if assessment.state is State.LEARNING else None
        caveats = (*caveats, *_poor_baseline(assessment, power, found.get(place, ())))
        if rank or (caveats, findings, power) != (assessment.caveats, assessment.findings, assessment.power):
            assessment = replace(assessment, findings=findings, caveats=caveats, rank=rank, power=power)
            assessment = replace(assessment, attention=attention_of(assessment))
        compared.append(assessment)
    return compared


def _poor_baseline(assessment: Assessment, power: Power | None, found: Sequence[Finding]) -> Iterator[str]:
    """For a module that is worse than its siblings, and has not become so since its baseline."""
    if assessment.state is not State.OK:
        return
    behind, fall = power and power.behind_siblings, -power.change.value if power and power.change else 0.0
    if behind and behind.low is not None and behind.low - fall >= assessment.loss_limits[0]:
        yield poor_baseline(behind.value - fall, "similar modules")
    elif any(each.name == "series_resistance" for each in found) and _rs_is_steady(assessment):
        yield HIGH_BASELINE_RS


def _rs_is_steady(assessment: Assessment) -> bool:
    return (assessment.delta_rs or 0.0) < (assessment.thresholds_ohm or (0.0,))[0]


def _caveats(
    caveats: tuple[str, ...], power: Power | None, current: Shortfall | None, voltage: Shortfall | None
) -> tuple[str, ...]:
    told = {CURRENT_UNKNOWN: current and current.certain, VOLTAGE_UNKNOWN: voltage}
    caveats = tuple(caveat for caveat in caveats if not told.get(caveat))
    if voltage and not voltage.low and voltage.sweeps < REPEATS and voltage.fraction > LEAST_VOLTAGE:
        caveats = (
            *caveats,
            f"Voc was {100 * voltage.fraction:.1f} % below that of similar modules. It may only have been "
            "warmer, or a long string may have lost a substring: sweep again to find out.",
        )
    unproven = current.fraction if current and current.low and not current.certain else 0.0
    doubtful = max(unproven, power.doubtful_current if power else 0.0)
    if doubtful and not (power and power.basis is Basis.SENSORS):
        return (
            *caveats,
            f"Isc was {100 * doubtful:.0f} % below that of similar modules swept minutes apart. That may "
            "have been a cloud: sweep again to find out.",
        )
    return caveats


def _shortfall_evidence(what: str, result: Shortfall) -> str:
    sweeps = "one sweep" if result.sweeps == 1 else f"{result.sweeps} sweeps"
    return (
        f"{what} is {100 * result.fraction:.1f} % below that of similar modules swept at the same time "
        f"({sweeps})."
    )


def _rank_rs(snapshots: Sequence[Snapshot], usual: Shape, found: dict[int, list[Finding]]) -> dict[int, Rank]:
    fitted = {at: (s.rs, s.rs_error, s.shape.knee, s.shape.leak) for at, s in enumerate(snapshots) if s.shape}
    rs, errors, knees, leaks = np.array(list(fitted.values()), dtype=np.float64).T
    centre = float(np.median(rs))
    scale = max(centre, SMALLEST_SCALE * usual.load)
    bias = passes_for_rs(
        knees - (np.nan if usual.knee is None else usual.knee), leaks - usual.leak, usual.load
    )
    limits = np.maximum(max(OUTLIER * spread(rs), HIGH_RS * scale), 3.5 * errors) + np.abs(bias)
    places = np.asarray(len(rs) + 1 - np.sort(rs).searchsorted(rs, side="right"))
    ranks = {}
    for module, own, limit, place in zip(fitted, rs.tolist(), limits.tolist(), places.tolist(), strict=True):
        percent = 100 * (own - centre) / scale
        ranks[module] = Rank(place, len(rs), round(percent, 1))
        if own - centre > limit:
            # No ohms: `own` is at the siblings' common conditions, and the verdict's Rs at its baseline's.
            above = f"{ranks[module].percent:.0f} % above the median of similar modules"
            evidence = f"At equal irradiance and temperature, Rs is {above}."
            found[module].append(finding("series_resistance", evidence))
    return ranks


def _usual_shape(shapes: list[Shape]) -> Shape | None:
    """The siblings' median, with their spread for its errors."""
    if len(shapes) < FEWEST_SIBLINGS:
        return None
    loads, leaks, roundness = np.array([(shape.load, shape.leak, shape.roundness) for shape in shapes]).T
    knees = [shape.knee for shape in shapes if shape.knee is not None]
    return Shape(
        load=float(np.median(loads)),
        leak=float(np.median(leaks)),
        leak_error=spread(leaks),
        knee=float(np.median(knees)) if len(knees) >= FEWEST_SIBLINGS else None,
        roundness=float(np.median(roundness)),
        roundness_error=spread(np.log(roundness)),
    )
