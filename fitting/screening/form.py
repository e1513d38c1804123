"""What the points alone say against a sweep: too few, too narrow, or not an evenly lit module's curve."""

from fitting.records import Curve, Refusal
from fitting.screening.shape import FEWEST_NODES, Shape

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
# A noisy tracer also has errors that no averaging removes: this share of its noise.
LASTING_ERROR = 0.1
# The modules of a healthy string differ by a few percent, which ripples its flat leg and leaves Rs alone.
STRING_MISMATCH = 2.0
# A dent is a step if it spans this much voltage, as a bypassed substring does, or lies on the flat leg.
STEP_SPAN, FLAT_LEG = 0.22, 0.9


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
        return Refusal.COVERAGE, (
            f"The sweep starts at {shape.first_voltage * shape.top_voltage * curve.series:.4g} V, past the "
            "knee of the curve. It must begin before the maximum power point."
        )
    if shape.gap > LONGEST_GAP:
        return Refusal.COVERAGE, "The sweep has no points over most of the way from the knee to open circuit."
    return None


def shape_fault(curve: Curve, shape: Shape) -> Fault | None:
    if shape.noise > MOST_NOISE:
        return Refusal.POOR_FIT, (
            f"The points scatter by {shape.noise:.0%} of the current, too much to show the curve's shape. "
            "Check the tracer's range and its connections."
        )
    if shape.rise > max(LEAST_RISE, shape.dent / 2):
        return Refusal.LIGHT_CHANGED, (
            f"The light changed during the sweep: the current rises by {shape.rise:.0%} or more where it can "
            "only fall. A cloud was probably passing."
        )
    amperes = shape.top_current * curve.parallel
    allowance = STRING_MISMATCH if curve.series > 1 else 1.0
    dented = shape.dent > LEAST_DENT * allowance
    if dented and (shape.dent_span > STEP_SPAN or shape.dent_level > FLAT_LEG):
        return Refusal.STEP, (
            f"The curve has a step at about {max(shape.dent_level, 0) * amperes:.3g} A: some cells get less "
            "light than the rest. Look for shade, snow, uneven dirt or a damaged cell."
        )
    kinked = shape.kink > LEAST_KINK + LASTING_ERROR * shape.noise and shape.kink_sigmas > KINK_SIGMAS
    if dented or kinked:
        level = shape.dent_level if dented else shape.kink_level
        return Refusal.KINK, (
            f"The curve has a kink at about {max(level, 0) * amperes:.3g} A, as when one cell is shaded, "
            "dirty or cracked. That would pass for a higher series resistance."
        )
    if shape.misfit > LEAST_MISFIT * allowance:
        return Refusal.KINK, (
            "The curve has a corner where an evenly lit module's is smooth. Look for light shade, uneven "
            "dirt or a cracked cell."
        )
    return None
