"""A network of one hidden layer, trained by scikit-learn and kept as plain arrays."""

import warnings
from typing import NamedTuple

import numpy as np

from fitting.records import Array

SEED = 0


class Network(NamedTuple):
    """A linear map, and tanh units that learn what it leaves. The scaling is folded into the weights."""

    centre: Array
    linear: Array
    hidden: Array
    hidden_bias: Array
    output: Array
    output_bias: Array

    def __call__(self, inputs: Array) -> Array:
        centred = inputs - self.centre
        units = np.tanh(centred @ self.hidden + self.hidden_bias)
        return centred @ self.linear + units @ self.output + self.output_bias


def train_network(inputs: Array, targets: Array, units: int, penalty: float, steps: int) -> Network:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    centre, spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-12
    # The inputs are nearly collinear, and what tells faults apart is in their smallest component.
    variances, axes = np.linalg.eigh(np.cov((inputs - centre) / spread, rowvar=False))
    whitening = axes / np.sqrt(np.maximum(variances, 1e-6)) / spread[:, None]
    white, level = (inputs - centre) @ whitening, targets.mean(axis=0)
    linear = np.linalg.lstsq(white, targets - level, rcond=None)[0]
    rest = targets - level - white @ linear
    size = rest.std(axis=0) + 1e-12
    regressor = MLPRegressor(
        hidden_layer_sizes=(units,),
        activation="tanh",
        solver="lbfgs",
        alpha=penalty,
        max_iter=steps,
        random_state=SEED,
    )
    with warnings.catch_warnings():
        # The number of steps is a budget: the trial on measured points says how good the result is.
        warnings.simplefilter("ignore", ConvergenceWarning)
        regressor.fit(white, rest / size)
    (first, second), (first_bias, second_bias) = regressor.coefs_, regressor.intercepts_
    return Network(
        centre, whitening @ linear, whitening @ first, first_bias, second * size, level + second_bias * size
    )
