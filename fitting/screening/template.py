"""Fits a single-diode curve to an outline, with all five parameters free.

It is fitted here, whatever the plant's method and window, so that a wrong ideality factor or datasheet leaves
no residual. A series resistor or a shunt moves its parameters and leaves none either. The model is

    i = light − exp((v + rs·i − knee)/a) − leak·v

and a residual is the node's `height` above it, which stays small on both legs.
"""

import math

import numpy as np

from fitting.kernels.algebra import fit_line, solve_in_place
from fitting.kernels.diode import omega
from fitting.kernels.jit import compiled
from fitting.records import Array

LIGHT, LEAK, KNEE, RS, LOG_A = range(5)
PARAMETERS = 5
# A row of `terms` has the residual's derivatives, and then these two.
RESIDUAL, STEEPNESS = 5, 6
COLUMNS = 7
USUAL_LOG_A = math.log(0.05)
# A faint pull towards usual values, which only matters where a partial sweep leaves them open.
PULL = 1e-7
GOOD_FIT = 0.001


@compiled
def _first_guess(voltage: Array, current: Array, leak: float) -> Array:
    count = len(voltage)
    light = 1 + leak * voltage[0]
    start = count - 3
    while start > 0 and light - leak * voltage[start - 1] - current[start - 1] > 0.15:
        start -= 1
    linear = np.empty(count - start)
    for node in range(start, count):
        diode = max(light - leak * voltage[node] - current[node], 0.0) + 0.01
        linear[node - start] = voltage[node] - math.exp(USUAL_LOG_A) * math.log(diode)
    knee, slope = fit_line(current[start:], linear)
    parameters = np.empty(PARAMETERS)
    parameters[LIGHT], parameters[LEAK], parameters[KNEE] = light, leak, knee
    parameters[RS], parameters[LOG_A] = -slope if slope < 0 else 0.0, USUAL_LOG_A
    return parameters


@compiled
def _evaluate(voltage: Array, current: Array, parameters: Array, terms: Array) -> float:
    """Fill `terms` and return the cost. `STEEPNESS` runs from 0 on a flat leg to 1 on a vertical one."""
    light, leak, knee, rs = parameters[LIGHT], parameters[LEAK], parameters[KNEE], parameters[RS]
    a = math.exp(parameters[LOG_A])
    rate = (1 + rs) / (a * (1 + leak))
    log_rate = math.log(rate)
    cost = PULL * (parameters[LOG_A] - USUAL_LOG_A) ** 2
    for node in range(len(voltage)):
        v, i = voltage[node], current[node]
        spare = light - leak * v - i
        diode = omega((v + rs * i - knee) / a + rate * spare + log_rate) / rate
        residual = (diode - spare) / (1 + leak)
        v, i, slope = v - residual, i - residual, diode / a
        scale = 1 / ((1 + rs) * slope + 1 + leak)
        terms[node, LIGHT], terms[node, LEAK] = scale, -v * scale
        terms[node, KNEE], terms[node, RS] = slope * scale, -i * slope * scale
        terms[node, LOG_A] = (v + rs * i - knee) * slope * scale
        terms[node, RESIDUAL], terms[node, STEEPNESS] = residual, (slope + leak) * scale
        cost += residual**2
    return cost


@compiled
def _step(terms: Array, parameters: Array, damping: float, matrix: Array, trial: Array) -> bool:
    """Put a Levenberg-Marquardt step into `trial`; False if it leaves the curves that make sense."""
    for row in range(PARAMETERS):
        for column in range(row, PARAMETERS + 1):
            total = 0.0
            for node in range(len(terms)):
                total += terms[node, row] * terms[node, column]
            matrix[row, column] = total
        matrix[row, row] += PULL + damping
        trial[row] = matrix[row, RESIDUAL]
    trial[LOG_A] += PULL * (USUAL_LOG_A - parameters[LOG_A])
    solved = solve_in_place(matrix, trial, len(trial))
    for row in range(PARAMETERS):
        trial[row] += parameters[row]
    return solved and trial[LEAK] > -0.3 and trial[RS] > -0.3 and abs(trial[LOG_A] - USUAL_LOG_A) < 2.5


@compiled
def _descend(voltage: Array, current: Array, leak: float) -> tuple[float, Array, Array]:
    parameters, trial = _first_guess(voltage, current, leak), np.empty(PARAMETERS)
    terms, trial_terms = np.empty((len(voltage), COLUMNS)), np.empty((len(voltage), COLUMNS))
    matrix, damping = np.empty((PARAMETERS, COLUMNS)), 1e-6
    cost = _evaluate(voltage, current, parameters, terms)
    for _ in range(40):
        trial_cost = math.inf
        if _step(terms, parameters, damping, matrix, trial):
            trial_cost = _evaluate(voltage, current, trial, trial_terms)
        settled = abs(cost - trial_cost) < 0.02 * cost + 1e-8
        if trial_cost < cost:
            cost, parameters, trial, terms, trial_terms = trial_cost, trial, parameters, trial_terms, terms
            damping /= 10
        else:
            damping = max(10 * damping, 1e-5)
        if settled:
            break
    return cost, parameters, terms


@compiled
def fit_template(voltage: Array, current: Array) -> tuple[Array, Array]:
    """Return the parameters, and a row of terms for each node."""
    cost, parameters, terms = _descend(voltage, current, 0.0)
    if not cost < len(voltage) * GOOD_FIT**2:
        # A heavy shunt looks like a resistor from the first start.
        third = len(voltage) // 3
        leak = (current[0] - current[third]) / (voltage[third] - voltage[0])
        if 0.05 < leak < 1:
            other_cost, other_parameters, other_terms = _descend(voltage, current, leak)
            if other_cost < cost:
                return other_parameters, other_terms
    return parameters, terms
