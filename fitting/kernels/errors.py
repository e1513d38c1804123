"""The standard errors of a fit."""

import math

import numpy as np

from fitting.kernels.algebra import solve_in_place
from fitting.kernels.jit import compiled
from fitting.kernels.layout import Floats
from fitting.kernels.solver import RESIDUAL


@compiled
def standard_errors(system: Floats, jacobian: Floats, size: int) -> Floats:
    """The sandwich estimate HC2 (MacKinnon and White 1985), or NaN if the points leave a parameter open.

    Noise in voltage makes the steep leg far noisier than the flat one, which the plain estimate ignores.
    """
    count = jacobian.shape[1]
    influence, variance, errors = np.zeros((size, count)), np.ones(count), np.zeros(5)
    work, inverse = np.empty((5, 5)), np.empty(5)
    for parameter in range(size):
        for row in range(size):
            inverse[row] = row == parameter
            for column in range(size):
                work[row, column] = system[row, column]
        if not solve_in_place(work, inverse, size):
            inverse[0] = math.nan
        for row in range(size):
            factor = inverse[row]
            for k in range(count):
                influence[parameter, k] += factor * jacobian[row, k]
        for k in range(count):
            variance[k] -= influence[parameter, k] * jacobian[parameter, k]  # 1 less the point's leverage.
    for k in range(count):
        variance[k] = jacobian[RESIDUAL, k] ** 2 / max(variance[k], 1e-3)
    for parameter in range(size):
        total = 0.0
        for k in range(count):
            total += variance[k] * influence[parameter, k] ** 2
        errors[parameter] = math.sqrt(total)
    return errors
