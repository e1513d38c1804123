"""Bounded Levenberg-Marquardt with an analytic Jacobian, for all three methods and four objectives."""

import math

import numpy as np

from fitting.kernels.algebra import solve_in_place
from fitting.kernels.diode import current_terms, solve_current, solve_voltage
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
from fitting.kernels.methods import PHOTOCURRENT, SHUNT, build_model, free_parameters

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
def linearise(
    method: int, reference: Reference, free: Floats, v: Floats, i: Floats, weights: Floats, system: Floats
) -> float:
    """The cost at `free`. `system` receives JᵀJ in rows 0 to 4 and Jᵀr in row 5; the rest is scratch."""
    chain = system[6:]
    model = build_model(method, reference, free, chain)
    _, _, a, rs, shunt = model
    terms = current_terms(model)
    for row in range(6):
        for column in range(5):
            system[row, column] = 0.0
    cost = 0.0
    for k in range(v.size):
        if weights[k] > 0:
            current, diode = solve_current(model, terms, v[k])
            junction, conductance = v[k] + current * rs, diode / a + shunt
            residual, scale = weights[k] * (i[k] - current), weights[k] / (1 + rs * conductance)
        else:
            current = i[k]
            voltage, diode = solve_voltage(model, current)
            junction, conductance = voltage + current * rs, diode / a + shunt
            residual, scale = -weights[k] * (v[k] - voltage), -weights[k] / conductance
        # The derivatives of the implicit equation; `scale` turns them into those of the current or voltage.
        by_log_i0, by_a = scale * (terms[0] - diode), scale * diode * junction / (a * a)
        slopes = (
            scale + by_log_i0 * chain[0, PHOTOCURRENT],
            -scale * conductance * current,
            -scale * junction + by_log_i0 * chain[0, SHUNT],
            by_log_i0 * chain[0, 3] + by_a * chain[1, 3],
            by_log_i0 * chain[0, 4] + by_a * chain[1, 4],
        )
        cost += residual * residual
        for row in range(5):
            system[5, row] += slopes[row] * residual
            for column in range(row, 5):
                system[row, column] += slopes[row] * slopes[column]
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
                entry = system[min(row, column), max(row, column)]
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
) -> tuple[int, int, float, Floats]:
    """Move `free` to the least cost. Returns the outcome, the iterations, the cost and its `system`."""
    size = free_parameters(method)
    system, trial_system, work, trial = np.zeros((8, 5)), np.zeros((8, 5)), np.empty((7, 5)), np.zeros(5)
    for row in range(size):
        free[row] = min(max(free[row], low[row]), high[row])
    cost = linearise(method, reference, free, v, i, weights, system)
    if cost == math.inf:
        return NOT_CONVERGED, 0, cost, system
    damping, growth = 1e-6, 4.0
    for iteration in range(_MOST_ITERATIONS):
        gain = _step(system, size, damping, free, low, high, work)
        if abs(gain) <= _TOLERANCE * cost + _ROUNDING:
            # Heavy damping also promises little; that is a minimum only if rounding is all that is left.
            settled = damping < 1e-2 or cost < 1e-20
            settled = settled or abs(_step(system, size, 0.0, free, low, high, work)) < 1e-4 * cost
            return SOLVED if settled else NOT_CONVERGED, iteration, cost, system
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
    return NOT_CONVERGED, iteration + 1, cost, system


@compiled
def variance(system: Floats, size: int, direction: Floats) -> float:
    """dᵀ(JᵀJ)⁻¹d: the variance of a combination of the parameters, per unit variance of the residuals."""
    solved = direction.copy()
    if not solve_in_place(system.copy(), solved, size):
        return math.nan
    total = 0.0
    for row in range(size):
        total += direction[row] * solved[row]
    return total
