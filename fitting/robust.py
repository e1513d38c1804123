"""A measure of scatter that outliers do not move."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# The standard deviation of a normal distribution over its median absolute deviation: 1 / Φ⁻¹(0.75).
MAD_TO_STD = 1.4826


def robust_std(values: ArrayLike, *, centre: float | None = None) -> Any:
    """Estimate the standard deviation from the median absolute deviation about `centre`, or the median.

    Gives one number for a list, and one for each column of a table.
    """
    values = np.asarray(values)
    deviations = np.abs(values - (np.median(values, axis=0) if centre is None else centre))
    return MAD_TO_STD * np.median(deviations, axis=0)
