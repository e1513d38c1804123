"""A shunt, a rounder knee or slight mismatch, found in the fits of usable sweeps."""

import math

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Indices
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.findings.catalogue import finding
from fitting.verdicts.records import Finding, Shape

# The smallest changes that are reported, as shares of the current at maximum power.
SHUNT_LEAK = 0.03
KNEE_SAG = 0.009
# A fit with a fixed ideality takes a round knee partly for a shunt: this much leak for each unit of sag.
LEAK_PER_SAG = 2.5
# A knee that sags or sharpens (slight shade) by 1 % also moves Rs by up to this many % of Vmp/Imp; which way
# depends on the method. The knee wanders by KNEE_WANDER with the weather, which means nothing.
RS_PER_SAG = 1.6
KNEE_WANDER = 0.002
# The smallest rise of a/Voc that is reported. Only a fit with a free ideality can show one.
IDEALITY_RISE = 0.2
# A free ideality wanders by this fraction. A fall beyond it moves up to this many times Δa/Iph into Rs.
IDEALITY_WANDER = 0.06
RS_PER_IDEALITY = 2.5


def _roundness(history: DayHistory, days: Indices | slice) -> Array:
    """a/Voc at 45 °C. Warming alone raises it by about 0.65 % a kelvin."""
    return history.a[days] / history.voc[days] * np.exp(-0.0065 * (history.temperature[days] - 45))


def shape_of(history: DayHistory, indices: Indices) -> Shape:
    loads, root = history.load[indices], np.sqrt(history.sweeps[indices] * len(indices))
    a = history.a[indices]
    columns = (
        loads,
        loads * history.shunt[indices],
        loads * history.shunt_error[indices] / root,
        history.knee[indices],
        _roundness(history, indices),
        # Where a is free, it trades against the voltage across Rs at about 1 to 2.5.
        history.rs_error[indices] * history.photocurrent[indices] / (2.5 * a * root),
    )
    load, leak, leak_error, knee, *roundness = np.sort(columns, axis=1)[:, (len(indices) - 1) // 2].tolist()
    return Shape(load, leak, leak_error, None if math.isnan(knee) else knee, *roundness)


def passes_for_rs(sag: Array, leak_change: Array, load: float) -> Array:
    """The change in Rs that a changed knee could account for; zero where the knee is unknown.

    A spike can move the measured maximum, but only a real change of the knee moves the fitted leak too.
    """
    real = np.fmax(np.minimum(np.abs(sag), np.abs(leak_change)) - KNEE_WANDER, 0)
    return RS_PER_SAG * load * np.copysign(real, sag)


def knee_bias(history: DayHistory, baseline: Indices) -> Array:
    """For every usable day, the change in Rs that a knee unlike the baseline's could account for."""
    usual = shape_of(history, baseline)
    sag = history.knee - (math.nan if usual.knee is None else usual.knee)
    by_sag = passes_for_rs(sag, history.load * history.shunt - usual.leak, usual.load)
    fall = np.maximum(1 - _roundness(history, slice(None)) / usual.roundness - IDEALITY_WANDER, 0)
    by_ideality = RS_PER_IDEALITY * fall * history.a / history.photocurrent
    return np.where(by_ideality > np.abs(by_sag), -by_ideality, by_sag)


def ideality_rise(now: Shape, usual: Shape) -> float | None:
    """The fraction by which the ideality has risen, if that is beyond doubt."""
    rise = now.roundness / usual.roundness - 1
    return (
        rise
        if rise > max(IDEALITY_RISE, 4 * math.hypot(now.roundness_error, usual.roundness_error))
        else None
    )


def shape_findings(now: Shape, usual: Shape, where: str) -> list[Finding]:
    """How a shape departs from the usual one. `where` is "at the baseline" or "in similar modules"."""
    found = []
    error = math.hypot(usual.leak_error, now.leak_error)
    sag = 0.0 if now.knee is None or usual.knee is None else now.knee - usual.knee
    # The knee scatters half as much as the leak, being read from the same points.
    if min(sag, now.leak - usual.leak) > max(KNEE_SAG, 2 * error):
        evidence = f"The knee is rounder than {where}: the maximum power point lies {100 * sag:.1f} % lower."
        found.append(finding("round_knee", evidence))
    if rise := ideality_rise(now, usual):
        evidence = f"The knee is rounder than {where}: the ideality factor is {100 * rise:.0f} % higher."
        found.append(finding("round_knee", evidence))

    leak = now.leak - usual.leak - LEAK_PER_SAG * max(sag, 0)
    if leak > max(SHUNT_LEAK, 4 * error, usual.leak):
        # A shunt leaves the knee as it was. Cells that hold the current back sharpen it.
        if -sag > max(KNEE_SAG / 3, error, leak / 20):
            evidence = (
                f"The flat part of the curve slopes more than {where} and ends in a sharper knee. "
                "Slight shade does that."
            )
            found.append(finding("steps", evidence))
        else:
            evidence = (
                f"The shunt resistance is {now.load / now.leak:.1f} Ω, so {100 * now.leak:.1f} % of the "
                f"current leaks away. The leak is {100 * usual.leak:.1f} % {where}."
            )
            found.append(finding("shunt", evidence))
    return found
