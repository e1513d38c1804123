"""Bounded Levenberg-Marquardt with an analytic Jacobian, for all three methods and four objectives."""

import math

import numpy as np

from fitting.kernels.algebra import solve_in_place
from fitting.kernels.diode import solve_points
from fitting.kernels.jit import compiled, vectorised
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
from fitting.kernels.methods import PHOTOCURRENT, RS, SHUNT, TEMPERATURE, A, build_model, free_parameters

RESIDUAL = 5  # The row after those of the parameters.
_MOST_ITERATIONS = 200
# The step that promises this share of the cost, a few hundredths of a standard error, is the last.
_TOLERANCE = 1e-5
_LEAST_DAMPING = 1e-13
# On an exact curve the cost is rounding: a step may promise this much, and gain nothing below `_EXACT`.
_ROUNDING, _EXACT = 1e-26, 1e-20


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


@vectorised
def _normal_equations(jacobian: Floats, size: int, system: Floats) -> float:
    """Fill `system` with JᵀJ and, in its last row, Jᵀr. Returns rᵀr."""
    for row in range(RESIDUAL + 1):
        for column in range(row + 1):
            total = 0.0
            if (row < size or row == RESIDUAL) and (column < size or column == RESIDUAL):
                for k in range(jacobian.shape[1]):
                    total += jacobian[row, k] * jacobian[column, k]
            system[row, column] = system[column, row] = total
    return system[RESIDUAL, RESIDUAL]


@compiled
def linearise(
    method: int, reference: Reference, free: Floats, v: Floats, i: Floats, weights: Floats
) -> tuple[float, Floats, Floats]:
    """The cost at `free`; the normal equations; and the Jacobian, a row a parameter, then the residuals."""
    model, log_i0_by, a_by = build_model(method, reference, free)
    _, log_i0, a, rs, shunt = model
    i0, per_volt = math.exp(log_i0), 1 / a
    jacobian, system = np.empty((RESIDUAL + 1, v.size)), np.empty((RESIDUAL + 1, RESIDUAL + 1))
    solved, diode, current, junction = np.empty(v.size), np.empty(v.size), np.empty(v.size), np.empty(v.size)
    solve_points(model, v, i, weights, solved, diode)
    # Short loops, which write to few arrays, run on vectors.
    for k in range(v.size):
        weight, found, measured_v, measured_i = weights[k], solved[k], v[k], i[k]
        current[k] = found if weight > 0 else measured_i
        junction[k] = (measured_v if weight > 0 else found) + current[k] * rs
        jacobian[RESIDUAL, k] = weight * (measured_i - found if weight > 0 else found - measured_v)
    for k in range(v.size):
        weight, conductance = weights[k], diode[k] * per_volt + shunt
        # `scale` turns the derivatives of the implicit equation into those of the current or the voltage.
        scale = weight / (1 + rs * conductance if weight > 0 else -conductance)
        by_log_i0, by_a = scale * (i0 - diode[k]), scale * diode[k] * junction[k] * (per_volt * per_volt)
        jacobian[PHOTOCURRENT, k] = scale + by_log_i0 * log_i0_by[PHOTOCURRENT]
        jacobian[RS, k] = -scale * conductance * current[k]
        jacobian[SHUNT, k] = by_log_i0 * log_i0_by[SHUNT] - scale * junction[k]
        jacobian[TEMPERATURE, k] = by_log_i0 * log_i0_by[TEMPERATURE] + by_a * a_by[TEMPERATURE]
        jacobian[A, k] = by_log_i0 * log_i0_by[A] + by_a * a_by[A]
    cost = _normal_equations(jacobian, free_parameters(method), system)
    return cost if cost < math.inf else math.inf, system, jacobian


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
            step[row] = system[RESIDUAL, row]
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
        gain += step[row] * (2 * system[RESIDUAL, row] - system[row, row] * step[row])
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
) -> tuple[int, int, Floats, Floats]:
    """Move `free` to the least cost. Returns the outcome, the iterations, and `linearise`'s arrays there."""
    size = free_parameters(method)
    work, trial = np.empty((7, 5)), np.zeros(5)
    for row in range(size):
        free[row] = min(max(free[row], low[row]), high[row])
    cost, system, jacobian = linearise(method, reference, free, v, i, weights)
    damping, growth, iterations = 1e-7, 4.0, 0
    while iterations < _MOST_ITERATIONS and damping < 1e15 and cost < math.inf:
        iterations += 1
        # Damping also makes a step promise little, so only the full step can tell a minimum.
        settled = (
            abs(_step(system, size, _LEAST_DAMPING, free, low, high, work)) <= _TOLERANCE * cost + _ROUNDING
        )
        gain = 0.0 if settled else _step(system, size, damping, free, low, high, work)
        for row in range(size):
            trial[row] = min(max(free[row] + work[5, row], low[row]), high[row])
        if settled:
            for row in range(size):
                free[row] = trial[row]
            return SOLVED, iterations, system, jacobian
        if gain > 0:
            trial_cost, trial_system, trial_jacobian = linearise(method, reference, trial, v, i, weights)
            if trial_cost < cost:
                achieved = (cost - trial_cost) / gain
                damping *= 0.1 if achieved > 0.75 else 2.0 if achieved < 0.25 else 0.7
                cost, system, jacobian, growth = trial_cost, trial_system, trial_jacobian, 4.0
                for row in range(size):
                    free[row] = trial[row]
                continue
        damping, growth = max(damping, 1e-7) * growth, growth * 2
    return SOLVED if cost < _EXACT else NOT_CONVERGED, iterations, system, jacobian
