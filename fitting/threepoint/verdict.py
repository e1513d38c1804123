"""From measured readings to daily means and a state."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fitting.records import Array
from fitting.threepoint.causes import (
    Z95,
    Estimate,
    ParameterChange,
    changes_under,
    likely_causes,
    size_columns,
    systematic_errors,
)
from fitting.threepoint.direct import Column
from fitting.threepoint.model import Model, robust_mean
from fitting.threepoint.physics import PARAMETERS
from fitting.verdicts.records import Rules, State, Thresholds, ThresholdUnit
from fitting.verdicts.resistance.change import LEAVE_SHARE, LEVELS

FEWEST_READINGS, FEWEST_DAYS = 3, 3
# The harm that enters watch, and then ageing. Dirt and a loose thermometer pass for small losses of current
# and voltage, so those start high.
LIMITS = {"current": (0.10,), "voltage": (0.03, 0.08), "shunt": (0.05, 0.10)}


@dataclass(frozen=True, slots=True)
class Finding:
    """What some readings say. `causes` is as from `likely_causes`; the other fields are by parameter."""

    readings: int
    causes: tuple[str, ...]
    changes: dict[str, ParameterChange | None]
    # What each change alone costs one module at the typical conditions.
    watts: dict[str, float | None]
    networks: dict[str, float]
    direct_rs: float


@dataclass(frozen=True, slots=True)
class Diagnosis:
    """`now` rests on the last `recent` of the `days`. `anchored`: readings of the baseline set the zero."""

    state: State
    days: dict[date, Finding]
    now: Finding | None = None
    recent: int = 0
    since: date | None = None
    anchored: bool = False


def _finding(model: Model, estimate: Estimate, readings: int, causes: tuple[str, ...]) -> Finding:
    changes = changes_under(model, estimate, causes)
    sizes = [change.value if change else 0.0 for change in changes.values()]
    healthy, *changed = model.power(np.vstack([np.zeros(len(sizes)), np.diag(sizes)])).tolist()
    watts = {
        name: healthy - power if changes[name] else None for name, power in zip(changes, changed, strict=True)
    }
    networks = dict(zip(PARAMETERS, estimate.mean[Column.NETWORK_CURRENT :].tolist(), strict=True))
    return Finding(readings, causes, changes, watts, networks, float(estimate.mean[Column.RS]))


def _widened(error: Array, count: int) -> Array:
    """Student's allowance for an error that was estimated from `count` values."""
    # Here, since every process of the portal imports this file, and scipy takes 0.4 s.
    from scipy.special import stdtrit

    return error * stdtrit(max(count - 1, 1), 0.975) / Z95


def finding_from_reading(model: Model, values: Array, overall: Finding | None) -> Finding:
    """Diagnose one accepted reading. Where it leaves the cause open, the `overall` one goes first."""
    estimate = Estimate(values, np.hypot(model.noise, systematic_errors(model, anchored=False)))
    usual = overall.causes[:1] if overall else ()
    causes = sorted(likely_causes(model, estimate), key=lambda name: name not in usual)
    return _finding(model, estimate, 1, tuple(causes))


def finding_from_readings(model: Model, values: Array) -> Finding | None:
    """Diagnose rows of `estimate_changes` together. Returns None if too few are accepted."""
    values = values[np.isfinite(values[:, 0])]
    if len(values) < FEWEST_READINGS:
        return None
    mean, error = robust_mean(values)
    estimate = Estimate(
        mean, np.hypot(_widened(error, len(values)), systematic_errors(model, anchored=False))
    )
    return _finding(model, estimate, len(values), likely_causes(model, estimate))


def _rs_limits(model: Model, thresholds: Thresholds) -> tuple[float, ...]:
    given = np.array([thresholds.watch, thresholds.ageing, thresholds.severe])
    if thresholds.unit == ThresholdUnit.POWER:
        rises = np.linspace(0, 10, 101)
        power = model.power(np.outer(rises, [name == "rs" for name in PARAMETERS]))
        return tuple(np.interp(given, 100 * (1 - power / power[0]), rises))
    return tuple(given / (model.scale.rs if thresholds.unit == ThresholdUnit.OHM else 100))


def _over_days(means: Array, errors: Array) -> tuple[Array, Array]:
    """Readings of one day share errors, so the scatter between the days decides."""
    between = _widened(means.std(axis=0, ddof=1), len(means))
    return means.mean(axis=0), np.maximum(between, np.sqrt((errors**2).mean(axis=0))) / np.sqrt(len(means))


def _daily(values: Array, days: np.ndarray) -> tuple[np.ndarray, list[int], Array, Array]:
    """Return the days that have enough accepted readings, and their counts, means and errors."""
    accepted = np.flatnonzero(np.isfinite(values[:, 0]))
    accepted = accepted[np.argsort(days[accepted], kind="stable")]
    found, starts = np.unique(days[accepted], return_index=True)
    groups = zip(found.tolist(), np.split(values[accepted], starts[1:]), strict=False)
    by_day = {day: rows for day, rows in groups if len(rows) >= FEWEST_READINGS}
    both = np.array([robust_mean(rows) for rows in by_day.values()]).reshape(-1, 2, values.shape[1])
    return np.array(list(by_day), int), [len(rows) for rows in by_day.values()], both[:, 0], both[:, 1]


def diagnose(
    model: Model, values: Array, days: np.ndarray, rules: Rules, earlier: tuple[Array, Array] | None = None
) -> Diagnosis:
    """`values` are from `estimate_changes`, and `days` the ordinals of their dates.

    Readings within the rules' baseline dates are taken to be healthy, and set the zero. After a repair,
    those are the `earlier` values and days.
    """
    ordinals, counts, means, errors = _daily(values, days)
    if not counts:
        return Diagnosis(State.LEARNING, {})
    zero_days, _, zero_means, zero_errors = _daily(*earlier) if earlier else (ordinals, 0, means, errors)
    first, last = (day.toordinal() if day else 0 for day in (rules.baseline_start, rules.baseline_end))
    base = (zero_days >= first) & (zero_days <= last)
    anchored = bool(base.sum() >= FEWEST_DAYS)
    lasting = systematic_errors(model, anchored)
    if anchored:
        zero, zero_error = _over_days(zero_means[base], zero_errors[base])
        means, lasting = means - zero, np.hypot(lasting, zero_error)

    limits, sizes = {**LIMITS, "rs": _rs_limits(model, rules.thresholds)}, size_columns(model)
    level, since, findings = 0, None, {}
    for end, ordinal in enumerate(ordinals.tolist(), 1):
        start = max(min(int(ordinals.searchsorted(ordinal - rules.recent_days + 1)), end - FEWEST_DAYS), 0)
        today = Estimate(means[end - 1], np.hypot(_widened(errors[end - 1], counts[end - 1]), lasting))
        window = today
        if end - start > 1:
            mean, error = _over_days(means[start:end], errors[start:end])
            window = Estimate(mean, np.hypot(error, lasting))
        causes, day = likely_causes(model, window), date.fromordinal(ordinal)
        findings[day] = _finding(model, today, counts[end - 1], causes or likely_causes(model, today))
        if end >= FEWEST_DAYS:
            harms = {name: window.harm(name, column) for name, column in sizes.items()}
            before, level = level, _next_level(level, causes, harms, limits)
            since = day if bool(level) != bool(before) or since is None else since
    state = LEVELS[level] if since else State.LEARNING
    now = _finding(model, window, sum(counts[start:]), causes)
    return Diagnosis(state, findings, now, len(counts) - start, since, anchored)


def _next_level(
    level: int,
    causes: tuple[str, ...],
    harms: dict[str, tuple[float, float]],
    limits: dict[str, tuple[float, ...]],
) -> int:
    """A level is entered only if every cause that is not ruled out would, with certainty, be that bad."""
    entered = min((sum(harms[name][0] > limit for limit in limits[name]) for name in causes), default=0)
    held = max(
        sum(harms[name][1] >= LEAVE_SHARE * limit for limit in limits[name]) for name in causes or harms
    )
    return max(entered, min(level, int(held)))
