"""Finds an irradiance reading that stayed the same from module to module while the sun did not."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fitting.records import Basis
from fitting.verdicts.attention import attention_of
from fitting.verdicts.power.trust import scatter
from fitting.verdicts.power_records import Estimate
from fitting.verdicts.records import Assessment
from fitting.verdicts.siblings.neighbours import spread

_FEWEST_MODULES = 6
# A flasher's reading is constant too, and worn modules differ in current, but at random and not by much. So
# the currents must spread by the first share and drift with time, or else spread by the second.
_DRIFTING_SPREAD, _WIDE_SPREAD = 0.04, 0.2
_SCATTER_PER_SPREAD = 0.35

STUCK_SENSOR = (
    "The irradiance reading is the same for many modules although the sun changed, so it was not used. "
    "Check the sensor, or whether the value was typed in."
)


def without_stuck_sensor(assessments: Sequence[Assessment]) -> list[Assessment]:
    """One sweep of a module cannot contradict its sensor, but those of a whole visit can."""
    by_reading = defaultdict(list)
    for place, assessment in enumerate(assessments):
        seen, power = assessment.snapshot, assessment.power
        if seen and seen.times and power and power.basis is Basis.SENSORS and power.has_nameplate:
            by_reading[seen.irradiances[-1]].append((seen.times[-1], place, seen.currents[-1]))
    mended = list(assessments)
    for sweeps in by_reading.values():
        if len(sweeps) >= max(_FEWEST_MODULES, len(assessments) / 4) and _sun_changed(sorted(sweeps)):
            for _, place, _ in sweeps:
                mended[place] = _by_the_curve(assessments[place])
    return mended


def _sun_changed(sweeps: list[tuple[float, int, float]]) -> bool:
    times, _, currents = np.array(sweeps).T
    logs = np.log(currents)
    width, timed = spread(logs), len(np.unique(times)) > len(times) / 2
    drifts = timed and width > _DRIFTING_SPREAD and scatter(logs) < _SCATTER_PER_SPREAD * width
    return drifts or width > _WIDE_SPREAD


def _by_the_curve(assessment: Assessment) -> Assessment:
    power, seen = assessment.power, assessment.snapshot
    if not (power and seen and seen.by_curve and seen.by_curve_high):
        return assessment
    power = replace(
        power,
        basis=Basis.CURVE,
        loss=Estimate(1 - seen.by_curve, 1 - seen.by_curve_high, None),
        change=None,
        causes={name: share for name, share in power.causes.items() if name != "current"},
        current_checked=False,
    )
    findings = tuple(found for found in assessment.findings if found.name != "low_current")
    caveats = (STUCK_SENSOR, *assessment.caveats)
    assessment = replace(assessment, power=power, findings=findings, caveats=caveats)
    return replace(assessment, attention=attention_of(assessment))
