"""The baseline: Rs against temperature and dimness, by least squares with a prior on both coefficients."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from fitting.records import Array
from fitting.verdicts.arrays import Indices
from fitting.verdicts.days.history import DayHistory
from fitting.verdicts.findings.curve_shape import knee_bias
from fitting.verdicts.records import Baseline, Prior

# How many days (or sweeps) of the module's own a prior's error is worth.
PRIOR_WEIGHT = 5.0
# A day's sweeps share much of their error, so no day says more about a slope than this many would.
SWEEPS_PER_DAY = 8.0
# Weather comes in spells: this share of the day-to-day variance does not average out in a week or two.
LASTING_SHARE = 0.15
# A slope seen over hours and days is not quite the one between seasons. Fractions of Rs, as in `Prior`.
PER_KELVIN_FLOOR = 0.0005
PER_DIMNESS_FLOOR = 0.03
DAY_ERROR_FLOOR = 0.003
# Errors grow with Voc/Isc, not with Rs: an Rs below this share of it is no easier to measure.
SMALLEST_SCALE = 0.04
# A fit's standard error misses the errors that neighbouring points share: sweeps scatter this much more.
ERROR_FACTOR = 2.0
# Where it is far above the baseline's, the model does not fit, and Rs is off by many times that error.
MISFIT_FACTOR = 4.0


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    """A fitted baseline. The arrays `adjusted` and `noise` cover every usable day of the history."""

    indices: Indices
    rs: float
    # The resistance that a prior's fractions refer to.
    scale: float
    # Temperature and dimness: the reference, the coefficients and their covariance.
    reference: Array
    slopes: Array
    covariance: Array
    source: str
    # Each day's conditions less the reference, its Rs moved there, and the variance from its sweeps' scatter.
    offsets: Array
    adjusted: Array
    noise: Array
    # How much of each day's Rs a changed knee could account for.
    knee_bias: Array
    sweep_variance: float
    day_variance: float
    freedom: float

    def variance(self, day_variance: Array | float) -> Array:
        """The variance of the baseline's Rs, given that of a day."""
        days = len(self.indices)
        total = 1 / (1 / (self.day_variance + self.noise[self.indices])).sum()
        noise = total - self.day_variance / days
        return np.asarray(day_variance * (1 / days + LASTING_SHARE * (1 - 1 / days)) + noise)

    def moving_variance(self, offsets: Array) -> Array:
        """The variance that moving Rs over these offsets adds."""
        return ((self.covariance @ offsets) * offsets).sum(axis=0)

    def outlier_limit(self, noise: Array) -> Array:
        return _outlier_limit(self.day_variance + noise, self.scale)


def student(freedom: Array | float) -> Array:
    """The 97.5 % point of Student's t, to 1 % from four degrees of freedom."""
    return np.asarray(1.96 + 2.37 / freedom + 3.4 / freedom**2)


def _outlier_limit(variance: Array, scale: float) -> Array:
    """How far from its neighbours' median a day may lie before it is set aside."""
    return np.maximum(4.5 * np.sqrt(variance), 0.06 * scale)


def fit_baseline(history: DayHistory, indices: Indices, prior: Prior, weight: float = PRIOR_WEIGHT) -> Model:
    """Fit the days at `indices`. Slopes are learnt both within days and between them."""
    rs = history.rs[indices]
    middle = (len(indices) - 1) // 2
    scale = max(np.sort(rs)[middle], SMALLEST_SCALE * (history.voc / history.photocurrent)[indices].min())
    conditions = np.array((history.temperature, history.dimness))
    prior_slopes = scale * np.array((prior.per_kelvin, prior.per_dimness))
    prior_precision = (scale * np.array((prior.per_kelvin_error, prior.per_dimness_error))) ** -2.0

    typical_error = ERROR_FACTOR * float(np.sort(history.rs_error[indices])[middle])
    sweep_variance = max(scale * prior.sweep_error, typical_error) ** 2
    precision, pull = np.diag(prior_precision), prior_precision * prior_slopes
    slopes = prior_slopes
    if history.sweeps[indices].max() > 1:
        sweep_variance, precision, pull = _within_days(
            history, indices, sweep_variance, weight, precision, pull
        )
        slopes = _inverse(precision) @ pull
    misfit = MISFIT_FACTOR * np.maximum(history.rs_error - typical_error, 0)
    noise = (sweep_variance + misfit**2) / history.sweeps

    day_variance = prior_variance = (scale * prior.day_error) ** 2
    moved = rs - slopes @ conditions[:, indices]
    indices = indices[
        np.abs(moved - np.sort(moved)[middle]) <= _outlier_limit(day_variance + noise[indices], scale)
    ]
    rs, own_noise, own_conditions = history.rs[indices], noise[indices], conditions[:, indices]
    days = len(indices)
    for _ in range(2 if days > 1 else 1):
        weights = 1 / (day_variance + own_noise)
        shares = weights / weights.sum()
        reference, level = own_conditions @ shares, rs @ shares
        spread = own_conditions - reference[:, None]
        between = (spread * weights) @ spread.T
        covariance = _inverse(precision + between)
        slopes = covariance @ (pull + (spread * weights) @ (rs - level))
        freedom = days - 1 - float((covariance * between).sum())
        excess = days * shares @ ((rs - level - slopes @ spread) ** 2 - own_noise * freedom / days)
        day_variance = (weight * prior_variance + max(excess, 0)) / (weight + freedom)
        day_variance = max(day_variance, (DAY_ERROR_FLOOR * scale) ** 2)

    own = covariance[0, 0] * prior_precision[0] < 0.5
    offsets = conditions - reference[:, None]
    adjusted = history.rs - slopes @ offsets
    # A poor fit on a day of shade is shade that screening missed: however far off, it is no evidence.
    noise += np.where(history.shaded & (misfit > MISFIT_FACTOR * typical_error), (adjusted - level) ** 2, 0)
    return Model(
        indices=indices,
        rs=float(level),
        scale=float(scale),
        reference=reference,
        slopes=slopes,
        covariance=covariance + np.diag((scale * np.array((PER_KELVIN_FLOOR, PER_DIMNESS_FLOOR))) ** 2),
        source="own" if own else "type" if prior.modules else "default",
        offsets=offsets,
        adjusted=adjusted,
        noise=noise,
        knee_bias=knee_bias(history, indices),
        sweep_variance=float(sweep_variance),
        day_variance=float(day_variance),
        freedom=weight + freedom,
    )


def _inverse(matrix: Array) -> Array:
    (a, b), (_, d) = matrix.tolist()
    return np.array(((d, -b), (-b, a))) / (a * d - b * b)


def _within_days(
    history: DayHistory, indices: Indices, variance: float, weight: float, precision: Array, pull: Array
) -> tuple[float, Array, Array]:
    """Add what the sweeps say about their own day's means. Returns one sweep's variance too."""
    sweeps, dimness = history.sweeps[indices], history.dimness[indices]
    sums = history.sums[:, indices] * dimness ** np.array((0, 1, 2, 0, 1, 0))[:, None]
    worth = np.minimum(1, SWEEPS_PER_DAY / sweeps)
    tt, tx, xx, ty, xy, yy = (sums @ worth).tolist()
    normal, right = np.array(((tt, tx), (tx, xx))), np.array((ty, xy))
    freedom, prior_variance = float((sweeps - 1) @ worth), variance
    for _ in range(2):
        covariance = _inverse(precision + normal / variance)
        slopes = covariance @ (pull + right / variance)
        squares = max(yy - 2 * slopes @ right + slopes @ normal @ slopes, 0)
        spent = (covariance * normal).sum() / variance
        variance = float((weight * prior_variance + squares) / (weight + freedom - spent))
    return variance, precision + normal / variance, pull + right / variance


def describe(model: Model, history: DayHistory, first: int, last: int) -> Baseline:
    """The baseline as it is shown, for the period between two ordinals."""
    indices = history.between(first, last)
    half = float(student(model.freedom) * math.sqrt(model.variance(model.day_variance)))
    return Baseline(
        start=date.fromordinal(first),
        end=date.fromordinal(last),
        days=len(indices),
        sweeps=int(history.accepted[indices].sum()),
        rs=model.rs,
        rs_low=model.rs - half,
        rs_high=model.rs + half,
        irradiance=1000 / float(model.reference[1]),
        temperature=float(model.reference[0]),
        per_kelvin=float(model.slopes[0]),
        per_inverse_irradiance=1000 * float(model.slopes[1]),
        coefficients_from=model.source,
        conditions_known=history.conditions_known,
    )
