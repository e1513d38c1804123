"""Chooses the few single sweeps that a day's summary keeps, whether or not their Rs is usable."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from fitting.performance.rating import MOST_FILL_FACTOR
from fitting.records import Basis, FitResult, Refusal
from fitting.verdicts.days.summary import DATE_ONLY, MOMENT, UNSTEADY
from fitting.verdicts.records import Observation

MOST_MOMENTS = 8
FEWEST_MOMENTS = 4
# In amperes: the most that a field tracer or an inverter reads with nothing connected.
TRACER_OFFSET = 0.02


class _Candidate(NamedTuple):
    from_half_hour: float
    hour: float
    current: float
    power: float
    # A sensor says that it was lit, however low its current.
    lit: bool
    packed: bytes


def storable(value: float | None) -> float:
    """Sensors can hold anything, and the summary has single precision."""
    return value if value is not None and abs(value) < 1e30 else math.nan


def pack_moments(observations: Sequence[Observation]) -> bytes:
    """The sweep nearest the middle of each bright hour, so that siblings choose the same times unasked.

    A short visit spans few hours, so it also keeps its best sweeps.
    """
    candidates = sorted(filter(None, map(_candidate, observations)))
    bright = max((each.current for each in candidates), default=0.0) / 2
    candidates = [each for each in candidates if each.lit or each.current >= bright]
    hourly = {each.hour: each for each in reversed(candidates)}
    kept = sorted(hourly.values(), key=lambda each: (each.current, each.packed), reverse=True)[:MOST_MOMENTS]
    if len(kept) < min(FEWEST_MOMENTS, len(candidates)):
        best = sorted(candidates, key=lambda each: (each.power, each.packed), reverse=True)
        kept += islice([each for each in best if each not in kept], FEWEST_MOMENTS - len(kept))
    return b"".join(each.packed for each in kept)


def _has_no_current(fit: FitResult) -> bool:
    """Return whether a sweep with enough points shows nothing but its tracer's offset."""
    currents = (fit.isc, fit.estimated_isc, fit.imp)
    flat = fit.refusal not in (None, Refusal.TOO_FEW_POINTS, Refusal.NO_RESULT) and not fit.fill_factor
    return flat and max(current or 0.0 for current in currents) < TRACER_OFFSET


def _candidate(seen: Observation) -> _Candidate | None:
    fit, power = seen.fit, math.nan
    isc, voc = fit.isc, fit.voc
    if fit.fill_factor and fit.pmp and fit.refusal is not Refusal.TOO_FEW_POINTS:
        isc, voc, power = fit.estimated_isc, fit.estimated_voc, fit.pmp / (seen.series * seen.parallel)
    if fit.performance == 0 or _has_no_current(fit):
        current = voltage = power = 0.0
    else:
        current, voltage = (isc or 0.0) / seen.parallel, (voc or 0.0) / seen.series
        if not (1e-5 < current < 1e9 and 1e-5 < voltage < 1e9):
            return None
    hour, seconds = divmod(seen.time + seen.utc_offset, 3600)
    distorted = fit.refusal is Refusal.LIGHT_CHANGED or power > MOST_FILL_FACTOR * current * voltage
    packed = MOMENT.pack(
        *(
            seen.time,
            current,
            voltage,
            storable(seen.measured_irradiance),
            storable(seen.measured_temperature),
        ),
        *(power, fit.step_depth or 0.0, fit.step_width or 0.0, min(fit.steps or 0, 255), int(hour % 24)),
        UNSTEADY * distorted + DATE_ONLY * seen.date_only,
    )
    lit = fit.performance_basis is Basis.SENSORS
    return _Candidate(abs(seconds - 1800), hour, current, 0.0 if math.isnan(power) else power, lit, packed)
