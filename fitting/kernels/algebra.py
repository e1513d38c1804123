"""Small least-squares problems. LAPACK would cost more to call, and to import, than these take."""

import math

import numpy as np

from fitting.kernels.jit import compiled
from fitting.kernels.layout import Floats


@compiled
def solve_in_place(matrix: Floats, vector: Floats, size: int) -> bool:
    """Solve a symmetric positive definite system, given by its upper triangle; False if it is singular."""
    for row in range(size):
        if not matrix[row, row] > 0:
            return False
        for below in range(row + 1, size):
            factor = matrix[row, below] / matrix[row, row]
            for column in range(below, size):
                matrix[below, column] -= factor * matrix[row, column]
            vector[below] -= factor * vector[row]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] /= matrix[row, row]
    return True


@compiled
def fit_line(x: Floats, y: Floats) -> tuple[float, float]:
    """Intercept and slope. The slope is NaN, and the intercept the mean, if all x are alike."""
    mean_x = mean_y = 0.0
    for k in range(x.size):
        mean_x += x[k]
        mean_y += y[k]
    mean_x /= x.size
    mean_y /= x.size
    xx = xy = 0.0
    for k in range(x.size):
        xx += (x[k] - mean_x) ** 2
        xy += (x[k] - mean_x) * (y[k] - mean_y)
    if xx <= 1e-20 * x.size * mean_x**2:
        return mean_y, math.nan
    return mean_y - xy / xx * mean_x, xy / xx


@compiled
def fit_polynomial(x: Floats, y: Floats, degree: int) -> Floats:
    """Coefficients, lowest first, for x within about ±1. The degree drops to what the points determine."""
    moments = np.zeros(2 * degree + 1)
    products = np.zeros(degree + 1)
    for k in range(x.size):
        power = 1.0
        for order in range(2 * degree + 1):
            moments[order] += power
            if order <= degree:
                products[order] += power * y[k]
            power *= x[k]
    matrix = np.empty((degree + 1, degree + 1))
    coefficients = np.empty(degree + 1)
    for size in range(degree + 1, 0, -1):
        for row in range(degree + 1):
            coefficients[row] = products[row] if row < size else 0.0
            for column in range(row, size):
                matrix[row, column] = moments[row + column]
        determined = solve_in_place(matrix, coefficients, size)
        for row in range(size):
            determined = determined and matrix[row, row] > 1e-9 * moments[2 * row]
        if determined:
            break
    return coefficients


@compiled
def polynomial_at(coefficients: Floats, x: float) -> tuple[float, float]:
    """The value and the derivative."""
    value = slope = 0.0
    for order in range(coefficients.size - 1, -1, -1):
        slope = slope * x + value
        value = value * x + coefficients[order]
    return value, slope
