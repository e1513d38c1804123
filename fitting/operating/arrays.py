"""Statistics along an axis that skip NaN. numpy's own are many times slower, and warn of empty slices."""

import numpy as np

from fitting.operating.records import Array


def quantile(values: Array, share: float, axis: int = -1) -> Array:
    """Take the value at or just above a quantile, keeping the axis."""
    return _ranked(values, axis, share, np.ceil)[0]


def median(values: Array, axis: int = -1) -> Array:
    """Take the median, keeping the axis."""
    lower, upper = _ranked(values, axis, 0.5, np.floor, np.ceil)
    return (lower + upper) / 2


def highest(values: Array, axis: int = -1) -> Array:
    """Take the maximum, keeping the axis."""
    return np.fmax.reduce(values, axis=axis, keepdims=True, initial=np.nan)


def mean(values: Array, weights: Array | float = 1.0, axis: int = -1) -> Array:
    """Take the weighted mean, keeping the axis."""
    products = values * weights
    known = np.isfinite(products)
    total = np.where(known, products, 0).sum(axis, keepdims=True)
    return total / np.where(known, weights, 0).sum(axis, keepdims=True, dtype=total.dtype)


def only(values: Array, kept: Array) -> Array:
    """Replace the values that are not kept by NaN."""
    return np.where(kept, values, np.nan)


def _ranked(values: Array, axis: int, share: float, *roundings: np.ufunc) -> list[Array]:
    if not values.shape[axis]:
        return [highest(values, axis) for _ in roundings]
    ordered = np.sort(values, axis=axis)
    rank = share * np.maximum(np.isfinite(values).sum(axis, keepdims=True) - 1, 0)
    return [np.take_along_axis(ordered, rounding(rank).astype(np.intp), axis) for rounding in roundings]
