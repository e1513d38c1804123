"""What one module's baseline can lend to the others of its type."""

import math
from collections.abc import Sequence
from statistics import median

from fitting.verdicts.baseline import PER_DIMNESS_FLOOR, PER_KELVIN_FLOOR, Model
from fitting.verdicts.records import Prior

DEFAULT_PRIOR = Prior()
FEWEST_DAYS = 4
FEWEST_MODULES = 3


def own_prior(model: Model) -> Prior | None:
    """What a baseline, fitted under the default prior, says. None if it has too few days to say anything."""
    if len(model.places) < FEWEST_DAYS:
        return None
    per_kelvin, per_dimness = (model.slopes / model.scale).tolist()
    return Prior(
        per_kelvin=per_kelvin,
        per_kelvin_error=math.sqrt(model.covariance[0, 0]) / model.scale,
        per_dimness=per_dimness,
        per_dimness_error=math.sqrt(model.covariance[1, 1]) / model.scale,
        day_error=math.sqrt(model.day_variance) / model.scale,
        sweep_error=math.sqrt(model.sweep_variance) / model.scale,
        modules=1,
    )


def pool_priors(priors: Sequence[Prior]) -> Prior | None:
    """Pool the `own_prior` of a type's modules, in any order. None for fewer than three.

    Medians keep a faulty module from swaying the rest. Every value is rounded, `modules` down to a power of
    three, so that one more module seldom changes the result.
    """
    if len(priors) < FEWEST_MODULES:
        return None
    per_kelvin = _pool([(p.per_kelvin, p.per_kelvin_error) for p in priors], PER_KELVIN_FLOOR)
    per_dimness = _pool([(p.per_dimness, p.per_dimness_error) for p in priors], PER_DIMNESS_FLOOR)
    return Prior(
        *per_kelvin,
        *per_dimness,
        day_error=_rounded_up(median(prior.day_error for prior in priors)),
        sweep_error=_rounded_up(median(prior.sweep_error for prior in priors)),
        modules=3 ** int(math.log(len(priors) + 0.5, 3)),
    )


def _pool(estimates: list[tuple[float, float]], floor: float) -> tuple[float, float]:
    """The typical coefficient, and how far another module's may be from it."""
    centre = median(value for value, _ in estimates)
    spread = 1.4826 * median(abs(value - centre) for value, _ in estimates)
    # Modules under one sky share their errors, so many of them know little more than a typical one.
    error = max(spread, median(error for _, error in estimates), floor)
    step = floor / 2
    return round(round(centre / step) * step, 10) + 0.0, _rounded_up(error)


def _rounded_up(value: float) -> float:
    """To the next of four steps in each doubling."""
    return float(f"{2 ** (math.ceil(4 * math.log2(max(value, 1e-6))) / 4):.3g}")
