"""Pools the baselines of a type's modules into a prior, for modules with few sweeps."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from fitting.records import Datasheet
from fitting.robust import MAD_TO_STD
from fitting.single_diode.technology import technology_of
from fitting.verdicts.arrays import Indices
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.records import Prior
from fitting.verdicts.resistance.baseline import (
    LASTING_SHARE,
    PER_DIMNESS_FLOOR,
    PER_KELVIN_FLOOR,
    fit_baseline,
)

DEFAULT_PRIOR = Prior()
# Without a datasheet the ideality is free, and Rs trades against it from sweep to sweep.
NO_DATASHEET_PRIOR = Prior(per_kelvin_error=0.0025, per_dimness_error=0.2, day_error=0.025, sweep_error=0.03)
FEWEST_DAYS = 4
FEWEST_MODULES = 3


def default_prior(datasheet: Datasheet | None) -> Prior:
    """What is expected of the type's technology."""
    if datasheet is None:
        return DEFAULT_PRIOR
    technology, usual = technology_of(datasheet), DEFAULT_PRIOR
    per_kelvin = technology.rs_per_kelvin or (usual.per_kelvin, usual.per_kelvin_error)
    return Prior(*per_kelvin, *(technology.rs_per_dimness or (usual.per_dimness, usual.per_dimness_error)))


def own_prior(history: DayHistory, indices: Indices, default: Prior) -> Prior | None:
    """Return the prior that the days at `indices` give alone. None if they are too few."""
    if len(indices) < FEWEST_DAYS:
        return None
    # Next to no prior, or pooling would count the default once for every module.
    vague = replace(default, per_kelvin_error=0.02, per_dimness_error=1.0)
    model = fit_baseline(history, indices, vague, weight=1.0)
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


def pool_priors(priors: Sequence[Prior], datasheet: Datasheet | None = None) -> Prior | None:
    """Pool the `own_prior` of a type's modules, in any order. None for fewer than three.

    A faulty module cannot sway the rest. Every value is rounded, `modules` down to a power of three, so that
    one more module seldom changes the result. The datasheet says which technology to expect.
    """
    if len(priors) < FEWEST_MODULES:
        return None
    default = default_prior(datasheet)
    per_kelvin = _pool(
        [(prior.per_kelvin, prior.per_kelvin_error) for prior in priors],
        (default.per_kelvin, default.per_kelvin_error),
        PER_KELVIN_FLOOR,
    )
    per_dimness = _pool(
        [(prior.per_dimness, prior.per_dimness_error) for prior in priors],
        (default.per_dimness, default.per_dimness_error),
        PER_DIMNESS_FLOOR,
    )
    return Prior(
        *per_kelvin,
        *per_dimness,
        day_error=_rounded(median(prior.day_error for prior in priors)),
        sweep_error=_rounded(median(prior.sweep_error for prior in priors)),
        modules=3 ** int(math.log(len(priors) + 0.5, 3)),
    )


def _pool(
    estimates: list[tuple[float, float]], default: tuple[float, float], floor: float
) -> tuple[float, float]:
    """The type's coefficient, and how far one module's may be from it."""
    centre, typical = median(value for value, _ in estimates), median(error for _, error in estimates)
    # How far modules truly differ: the part of their spread that their errors do not explain.
    surprise = MAD_TO_STD * median(abs(value - centre) / error for value, error in estimates)
    differ = typical * math.sqrt(max(surprise**2 - 1 - 3 / math.sqrt(len(estimates)), 0))
    # Modules under one sky share part of their errors, so a thousand know little more than twenty.
    worth = 1 / (1 + LASTING_SHARE * (len(estimates) - 1))
    terms = [(default[0], default[1] ** -2)]
    for value, own_error in estimates:
        error = math.hypot(own_error, differ)
        terms.append((min(max(value, centre - 2 * error), centre + 2 * error), worth / error**2))
    precision = math.fsum(weight for _, weight in terms)
    pooled = math.fsum(value * weight for value, weight in terms) / precision
    step = floor / 2
    return round(round(pooled / step) * step, 10) + 0.0, _rounded(math.hypot(precision**-0.5, differ))


def _rounded(value: float) -> float:
    """To the nearest of three steps in each doubling."""
    return float(f"{2 ** (round(3 * math.log2(max(value, 1e-6))) / 3):.3g}")
