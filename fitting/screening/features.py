"""Measures the dents, kinks and rises that shade and changing light leave, less what noise explains."""

import math

import numpy as np

from fitting.kernels.jit import compiled
from fitting.records import Array
from fitting.screening.template import KNEE, RESIDUAL, STEEPNESS

# Over how much of the current a shaded cell gives way: at once, or slowly if it leaks.
KINK_WIDTHS = (1e-6, 0.15, 0.45)
FEWEST_LEG_NODES = 4
# A kink that takes less than this share of the voltage moves a healthy Rs by about 5 % at most.
LEAST_LOST_VOLTAGE = 0.003


@compiled
def dent(voltage: Array, current: Array, noise: Array, sigmas: float) -> tuple[float, float, float]:
    """Return how far the curve sinks below its hull, the current there, and the voltage that the dent spans.

    An evenly lit module's curve bulges outwards everywhere, whatever its resistances.
    """
    count = len(voltage)
    hull, size = np.empty(count, np.int64), 0
    for node in range(count):
        while size > 1 and _below(voltage, current, hull[size - 1], hull[size - 2], node) >= 0:
            size -= 1
        hull[size] = node
        size += 1
    deepest = level = span = 0.0
    for edge in range(size - 1):
        left, right = hull[edge], hull[edge + 1]
        for node in range(left + 1, right):
            doubt = math.sqrt(noise[node] ** 2 + (noise[left] ** 2 + noise[right] ** 2) / 4)
            depth = _below(voltage, current, node, left, right) - sigmas * doubt
            if depth > deepest:
                deepest, level, span = depth, current[node], voltage[right] - voltage[left]
    return deepest, level, span


@compiled
def _below(voltage: Array, current: Array, node: int, left: int, right: int) -> float:
    """Return the distance of a node below the chord between two others."""
    run, fall = voltage[right] - voltage[left], current[left] - current[right]
    area = run * (current[left] - current[node]) - fall * (voltage[node] - voltage[left])
    return area / math.sqrt(run * run + fall * fall)


@compiled
def rise(current: Array, noise: Array, sigmas: float) -> float:
    """Return the most that the current grows with voltage. In steady light it only falls."""
    lowest, most = 0, 0.0
    for node in range(1, len(current)):
        doubt = math.sqrt(noise[node] ** 2 + noise[lowest] ** 2)
        most = max(most, current[node] - current[lowest] - sigmas * doubt)
        if current[node] < current[lowest] and current[node] > 0.5:
            lowest = node
    return most


@compiled
def misfit(terms: Array, noise: Array, sigmas: float) -> float:
    """Return the largest mean residual of three nodes in a row."""
    largest = 0.0
    for node in range(1, len(noise) - 1):
        total = terms[node - 1, RESIDUAL] + terms[node, RESIDUAL] + terms[node + 1, RESIDUAL]
        doubt = math.sqrt(noise[node - 1] ** 2 + noise[node] ** 2 + noise[node + 1] ** 2)
        largest = max(largest, (abs(total) - sigmas * doubt) / 3)
    return largest


@compiled
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for node in range(len(first)):
        total += first[node] * second[node]
    return total


@compiled
def _remove(vector: Array, basis: Array) -> None:
    """Take out of `vector` its parts along the orthonormal rows of `basis`."""
    for row in range(len(basis)):
        part = _dot(vector, basis[row])
        for node in range(len(vector)):
            vector[node] -= part * basis[row, node]


@compiled
def kink(current: Array, terms: Array, noise: Array, leg: int) -> tuple[float, float, float]:
    """Find the node, from `leg` on, above whose current a loss of voltage best fits the residuals.

    Only what a change of Voc, Rs and ideality cannot imitate is counted. Returns the root mean
    square of the residuals that the kink explains, that in standard deviations of the noise, and the current.
    """
    count = len(current)
    if count < FEWEST_LEG_NODES:
        return 0.0, 0.0, 0.0
    # The last row holds the residuals.
    rows = np.empty((4, count))
    for row in range(4):
        for node in range(count):
            rows[row, node] = terms[node, KNEE + row] / noise[node]
        _remove(rows[row], rows[:row])
        if row < 3:
            length = math.sqrt(_dot(rows[row], rows[row])) + 1e-300
            for node in range(count):
                rows[row, node] /= length
    precision, gain = 0.0, np.empty(count)
    for node in range(count):
        precision += 1 / noise[node] ** 2
        gain[node] = terms[node, STEEPNESS] / noise[node]
    best = level = 0.0
    for start in range(leg, count):
        for width in KINK_WIDTHS:
            squares = first = second = third = match = 0.0
            for node in range(start):
                lost = gain[node] * min(max(current[node] - current[start], 0.0) * (1 / width), 1.0)
                squares += lost * lost
                first += lost * rows[0, node]
                second += lost * rows[1, node]
                third += lost * rows[2, node]
                match -= lost * rows[3, node]
            distinct = squares - first**2 - second**2 - third**2
            matters = distinct > 1e-9 * squares and match > LEAST_LOST_VOLTAGE * distinct
            if matters and match > best * math.sqrt(distinct):
                best, level = match / math.sqrt(distinct), current[start]
    return best / math.sqrt(precision), best, level
