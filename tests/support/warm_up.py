"""Fills numba's cache."""

import numpy as np

import fitting
from fitting.simulate import EXAMPLE_DATASHEET, build_module, sweep

if __name__ == "__main__":
    curve = sweep(build_module(EXAMPLE_DATASHEET), 900, 45, np.random.default_rng(0))
    fitting.calibrate([curve], EXAMPLE_DATASHEET)
    fitting.fit_curve(curve, EXAMPLE_DATASHEET)
