"""Refuses sweeps by their points alone: too few, too narrow a range, or not an evenly lit module's curve."""

import numpy as np

from fitting.performance.rating import MOST_FILL_FACTOR
from fitting.records import Curve, FitResult, Refusal
from fitting.screening.outline import OVERFLOW, SETTLED_VOLTAGE
from fitting.screening.shape import FEWEST_NODES, Shape, is_resampled, per_module
from fitting.screening.steps import NO_STEPS, Steps, describe_steps, nodes_of, only_sags

Fault = tuple[Refusal, str]

FEWEST_POINTS = 10
# The power must fall this far on each side of its maximum.
POWER_BEFORE, POWER_AFTER = 0.99, 0.98
LONGEST_GAP = 0.7
MOST_NOISE = 0.04
# Shares of the top current or voltage, above the noise. Healthy measured sweeps stay under half of each.
LEAST_RISE = 0.01
LEAST_DENT = 0.006
LEAST_MISFIT = 0.007
LEAST_KINK = 0.0004
KINK_SIGMAS = 4.0
# Resampled points share their errors with their neighbours, so their noise looks half its size.
RESAMPLED_KINK_SIGMAS = 8.0
# A noisy tracer also has errors that no averaging removes: this share of its noise.
LASTING_ERROR = 0.1
# The modules of a healthy string differ by a few percent, which ripples its flat leg and leaves Rs alone.
STRING_MISMATCH = 2.0
# A dent is a step if it spans this much voltage, as a bypassed substring does, or lies on the flat leg.
STEP_SPAN, FLAT_LEG = 0.22, 0.9
# A step this slight moves Rs by under 5 %, unless it also sharpens the knee.
SLIGHT_STEP = 0.025
# A step up to this deep does no harm if the steep leg shows the fitted Rs to within this share.
DEEPEST_HARMLESS, HARMLESS_SHIFT = 0.06, 0.1

_SAG = (
    Refusal.POOR_FIT,
    "The flat part of the curve sags, as in some inverters' scans or in changing light. That would distort "
    "the series resistance, but not the power.",
)


def coverage_fault(curve: Curve, shape: Shape) -> Fault | None:
    points = len(curve.voltage)
    if points < FEWEST_POINTS:
        return Refusal.TOO_FEW_POINTS, (
            f"Too few points: the sweep has {points}, and at least {FEWEST_POINTS} are needed to tell ageing "
            "from shade."
        )
    if not shape.nodes:
        return Refusal.COVERAGE, "No reading shows any power. Check the connections and their polarity."
    if shape.nodes < FEWEST_NODES:
        return Refusal.TOO_FEW_POINTS, (
            f"Too few distinct points: the {points} readings are missing or fall on a few spots of the curve."
        )
    if shape.last_power > POWER_AFTER:
        return Refusal.COVERAGE, (
            f"The sweep stops at {shape.top_voltage * curve.series:.4g} V, before the knee of the curve. "
            "It must go past the maximum power point."
        )
    if shape.first_power > POWER_BEFORE:
        first = float(np.min(curve.voltage, where=np.abs(curve.voltage) < OVERFLOW, initial=OVERFLOW))
        if first > SETTLED_VOLTAGE * shape.top_voltage * curve.series:
            return Refusal.COVERAGE, (
                f"The sweep starts at {first:.4g} V, past the knee of the curve. It must begin before the "
                "maximum power point."
            )
        peak = shape.first_voltage * shape.top_voltage * curve.series
        return Refusal.COVERAGE, (
            f"The power is highest at about {peak:.4g} V or below, with too few points before that to show "
            "the knee of the curve."
        )
    if shape.gap > LONGEST_GAP:
        return Refusal.COVERAGE, "The sweep has no points over most of the way from the knee to open circuit."
    return None


def disturbance_fault(shape: Shape, result: FitResult) -> Fault | None:
    """Refuse a sweep that noise, clipping or changing light has spoilt."""
    if shape.noise > MOST_NOISE:
        return Refusal.POOR_FIT, (
            f"The points scatter by {shape.noise:.0%} of the current, too much to show the curve's shape. "
            "Check the tracer's range and its connections."
        )
    if result.isc and result.voc and (result.pmp or 0) > MOST_FILL_FACTOR * result.isc * result.voc:
        return Refusal.POOR_FIT, (
            f"The current is held at {result.isc:.3g} A up to a corner sharper than any module's. The tracer "
            "or inverter was probably at its limit. Check its range and any power limit, and sweep again."
        )
    if shape.rise > max(LEAST_RISE, shape.dent / 2):
        return Refusal.LIGHT_CHANGED, (
            f"The irradiance changed during the sweep: the current rises by {shape.rise:.0%} or more "
            "where it can only fall. A cloud was probably passing."
        )
    return None


def find_steps(curve: Curve, shape: Shape, result: FitResult) -> tuple[Steps, Fault | None]:
    """Return the curve's steps, and a refusal if they or a corner could move Rs by a share that matters."""
    allowance = STRING_MISMATCH if curve.series > 1 else 1.0
    dented = shape.dent > LEAST_DENT * allowance
    kinked = shape.kink > LEAST_KINK + LASTING_ERROR * shape.noise and shape.kink_sigmas > KINK_SIGMAS
    if kinked and shape.kink_sigmas < RESAMPLED_KINK_SIGMAS:
        kinked = not is_resampled(*per_module(curve))
    nodes = nodes_of(curve) if dented or kinked else []
    if dented and not kinked and only_sags(nodes, shape):
        return NO_STEPS, None if _steep_leg_agrees(curve, shape, NO_STEPS, result) else _SAG
    steps = describe_steps(nodes, shape, curve.series) if nodes else NO_STEPS
    if not (dented or kinked or shape.misfit > LEAST_MISFIT * allowance):
        return steps, None
    slight = dented and steps.depth < SLIGHT_STEP and shape.misfit < LEAST_MISFIT
    if not kinked and (
        slight or (steps.depth < DEEPEST_HARMLESS and _steep_leg_agrees(curve, shape, steps, result))
    ):
        return steps, None
    if not steps.number:
        return steps, (
            Refusal.KINK,
            "The curve has a corner where it should be smooth. Look for slight shade, uneven "
            "dirt or a cracked cell.",
        )
    level = max(shape.dent_level if dented else shape.kink_level, 0) * shape.top_current * curve.parallel
    # A step spans a bypassed substring's voltage or, in a string, more than a module's.
    wide = shape.dent_span > STEP_SPAN or steps.width * curve.series > 1
    if dented and (wide or shape.dent_level > FLAT_LEG):
        return steps, (
            Refusal.STEP,
            f"The curve has a step at about {level:.3g} A: some cells give less current than the rest. Look "
            "for shade, snow, uneven dirt or a damaged cell.",
        )
    place = f"at about {level:.3g} A" if level > 0.02 * shape.top_current else "at open circuit"
    return steps, (
        Refusal.KINK,
        f"The curve has a kink {place}, as when one cell is shaded, dirty or cracked. That would look like "
        "a higher series resistance.",
    )


def _steep_leg_agrees(curve: Curve, shape: Shape, steps: Steps, result: FitResult) -> bool:
    """Tell whether the steep leg alone gives the fitted Rs. Less the diodes' logarithm, its slope is Rs."""
    if not (result.rs and result.a):
        return False
    voltage, current = np.divide(curve.voltage, curve.series), np.divide(curve.current, curve.parallel)
    photocurrent = shape.top_current * (1 - steps.depth * steps.width)
    leg = (np.abs(current / photocurrent - 0.38) < 0.37) & (voltage > 0) & (voltage < 1.1 * shape.top_voltage)
    voltage, current = voltage[leg], current[leg]
    if current.size < 3 or np.ptp(current) < 0.3 * photocurrent:
        return False
    offsets = current - current.mean()
    rs = -offsets @ (voltage - result.a * np.log1p(-current / photocurrent)) / (offsets @ offsets)
    return bool(abs(result.rs - rs) < HARMLESS_SHIFT * rs)
