"""Bounded Levenberg-Marquardt with an analytic Jacobian, for all three methods and four objectives."""

import math

import numpy as np

from fitting.kernels.algebra import solve_in_place
from fitting.kernels.diode import solve_points
from fitting.kernels.jit import compiled
from fitting.kernels.layout import (
    CURRENT,
    CURRENT_VOLTAGE,
    NOT_CONVERGED,
    SOLVED,
    VOLTAGE,
    Floats,
    Reference,
    Row,
)
from fitting.kernels.methods import PHOTOCURRENT, SHUNT, TEMPERATURE, A, build_model, free_parameters

Six = tuple[float, float, float, float, float, float]

_MOST_ITERATIONS = 200
# Stop when a full step would gain this share of the cost: a thousandth of a standard error, or so.
_TOLERANCE = 1e-8
_ROUNDING = 1e-28  # The cost of an exact curve.


@compiled
def set_weights(objective: int, v: Floats, marks: Row, weights: Floats) -> None:
    """Each point's weight: positive for an error in current, negative for one in voltage."""
    left = 0
    for k in range(v.size):
        left += v[k] <= marks.peak_v * (1 + 1e-12)
    for k in range(v.size):
        if objective in (CURRENT, VOLTAGE):
            in_current, share = objective == CURRENT, v.size
        else:
            is_left = v[k] <= marks.peak_v * (1 + 1e-12)
            in_current, share = (
                is_left == (objective == CURRENT_VOLTAGE),
                2 * (left if is_left else v.size - left),
            )
        weights[k] = (1 / marks.peak_i if in_current else -1 / marks.peak_v) / math.sqrt(share)


@compiled
def new_system(points: int) -> Floats:
    return np.empty((6 + points, 6))


@compiled
def _plus(total: Six, factor: float, terms: Six) -> Six:
    return (
        total[0] + factor * terms[0],
        total[1] + factor * terms[1],
        total[2] + factor * terms[2],
        total[3] + factor * terms[3],
        total[4] + factor * terms[4],
        total[5] + factor * terms[5],
    )


@compiled
def linearise(
    method: int, reference: Reference, free: Floats, v: Floats, i: Floats, weights: Floats, system: Floats
) -> float:
    """The cost at `free`. `system` receives JᵀJ in rows 0 to 4, Jᵀr in row 5, then J and r of each point."""
    model, log_i0_by, a_by = build_model(method, reference, free)
    _, log_i0, a, rs, shunt = model
    i0, per_volt, cost = math.exp(log_i0), 1 / a, 0.0
    on_curve, diodes = np.empty(v.size), np.empty(v.size)
    solve_points(model, v, i, weights, on_curve, diodes)
    # Sums in tuples stay in registers; in an array they would go through memory at every point.
    row0 = row1 = row2 = row3 = row4 = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for k in range(v.size):
        weight, solved, diode = weights[k], on_curve[k], diodes[k]
        conductance = diode * per_volt + shunt
        if weight > 0:
            current, junction = solved, v[k] + solved * rs
            residual, scale = weight * (i[k] - solved), weight / (1 + rs * conductance)
        else:
            current, junction = i[k], solved + i[k] * rs
            residual, scale = weight * (solved - v[k]), -weight / conductance
        # The derivatives of the implicit equation; `scale` turns them into those of the current or voltage.
        by_log_i0, by_a = scale * (i0 - diode), scale * diode * junction * per_volt**2
        point = (
            scale + by_log_i0 * log_i0_by[PHOTOCURRENT],
            -scale * conductance * current,
            -scale * junction + by_log_i0 * log_i0_by[SHUNT],
            by_log_i0 * log_i0_by[TEMPERATURE] + by_a * a_by[TEMPERATURE],
            by_log_i0 * log_i0_by[A] + by_a * a_by[A],
            residual,
        )
        cost += residual * residual
        for column in range(6):
            system[6 + k, column] = point[column]
        row0, row1 = _plus(row0, point[0], point), _plus(row1, point[1], point)
        row2, row3 = _plus(row2, point[2], point), _plus(row3, point[3], point)
        row4 = _plus(row4, point[4], point)
    for row, sums in enumerate((row0, row1, row2, row3, row4)):
        system[5, row] = sums[5]
        for column in range(5):
            system[row, column] = sums[column]
    return cost if cost < math.inf else math.inf


@compiled
def _step(
    system: Floats, size: int, damping: float, free: Floats, low: Floats, high: Floats, work: Floats
) -> float:
    """Put the damped step within the bounds in `work[5]`, and return the gain in cost that it promises.

    A parameter that would cross a bound is pinned there, and the step is solved again for the others.
    """
    step, pinned_step = work[5], work[6]
    pinned = 0
    for _ in range(size + 1):
        for row in range(size):
            step[row] = system[5, row]
            for column in range(size):
                entry = system[row, column]
                if pinned >> column & 1:
                    step[row] -= entry * pinned_step[column]
                work[row, column] = 0.0 if (pinned >> row | pinned >> column) & 1 else entry
            work[row, row] *= 1 + damping
            if pinned >> row & 1:
                work[row, row], step[row] = 1.0, pinned_step[row]
        if not solve_in_place(work, step, size):
            return math.nan
        first, soonest = -1, 1.0
        for row in range(size):
            room = (low[row] if step[row] < 0 else high[row]) - free[row]
            if not pinned >> row & 1 and abs(room) < soonest * abs(step[row]):
                first, soonest, pinned_step[row] = row, abs(room / step[row]), room
        if first < 0:
            break
        pinned |= 1 << first
    gain = 0.0
    for row in range(size):
        gain += step[row] * (2 * system[5, row] - system[row, row] * step[row])
        for column in range(row + 1, size):
            gain -= 2 * system[row, column] * step[row] * step[column]
    return gain


@compiled
def minimise(
    method: int,
    reference: Reference,
    v: Floats,
    i: Floats,
    weights: Floats,
    low: Floats,
    high: Floats,
    free: Floats,
) -> tuple[int, int, Floats]:
    """Move `free` to the least cost. Returns the outcome, the iterations and the `system` there."""
    size = free_parameters(method)
    system, trial_system = new_system(v.size), new_system(v.size)
    work, trial = np.empty((7, 5)), np.zeros(5)
    for row in range(size):
        free[row] = min(max(free[row], low[row]), high[row])
    cost = linearise(method, reference, free, v, i, weights, system)
    if cost == math.inf:
        return NOT_CONVERGED, 0, system
    damping, growth = 1e-6, 4.0
    for iteration in range(_MOST_ITERATIONS):
        gain = _step(system, size, damping, free, low, high, work)
        if abs(gain) <= _TOLERANCE * cost + _ROUNDING:
            # Heavy damping also promises little; that is a minimum only if rounding is all that is left.
            settled = damping < 1e-2 or cost < 1e-20
            settled = settled or abs(_step(system, size, 0.0, free, low, high, work)) < 1e-4 * cost
            return SOLVED if settled else NOT_CONVERGED, iteration, system
        trial_cost = math.inf
        if gain > 0:
            for row in range(size):
                trial[row] = min(max(free[row] + work[5, row], low[row]), high[row])
            trial_cost = linearise(method, reference, trial, v, i, weights, trial_system)
        if trial_cost < cost:
            achieved = (cost - trial_cost) / gain
            damping *= 0.1 if achieved > 0.75 else 2.0 if achieved < 0.25 else 0.7
            cost, system, trial_system, growth = trial_cost, trial_system, system, 4.0
            for row in range(size):
                free[row] = trial[row]
        else:
            damping, growth = max(damping, 1e-7) * growth, growth * 2
            if damping > 1e15:
                break
    return NOT_CONVERGED, iteration + 1, system


@compiled
def standard_errors(system: Floats, size: int) -> Floats:
    """The sandwich estimate HC2 (MacKinnon and White 1985), or NaN if the points leave a parameter open.

    Noise in voltage makes the steep leg far noisier than the flat one, which the plain estimate ignores.
    """
    inverse, work, errors = np.zeros((5, 5)), np.empty((5, 5)), np.zeros(5)
    for parameter in range(size):
        for row in range(size):
            for column in range(size):
                work[row, column] = system[row, column]
        inverse[parameter, parameter] = 1.0
        if not solve_in_place(work, inverse[parameter], size):
            inverse[parameter, parameter] = math.nan
    influence = work[0]
    for k in range(6, system.shape[0]):
        leverage = 0.0
        for row in range(5):
            total = 0.0
            for column in range(5):
                total += inverse[row, column] * system[k, column]
            influence[row] = total
            leverage += total * system[k, row]
        variance = system[k, 5] ** 2 / max(1 - leverage, 1e-3)
        for row in range(5):
            errors[row] += variance * influence[row] ** 2
    for row in range(5):
        errors[row] = math.sqrt(errors[row])
    return errors
