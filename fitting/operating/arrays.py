"""Statistics along an axis that skip NaN. numpy's own are many times slower, and warn of empty slices."""

from functools import reduce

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
    total = _sum(np.where(known, products, 0), axis)
    return total / _sum(np.where(known, weights, 0).astype(total.dtype, copy=False), axis)


def _sum(values: Array, axis: int) -> Array:
    """Sum, keeping the axis. numpy is slow along a short one, such as a day's bands."""
    if 0 < values.shape[axis] < 8:
        return np.expand_dims(reduce(np.add, np.moveaxis(values, axis, 0)), axis)
    return values.sum(axis, keepdims=True)


def count(flags: Array) -> Array:
    """Count the true values along the last axis."""
    return np.einsum("...i->...", flags.view(np.uint8), dtype=np.uint32)


def only(values: Array, kept: Array) -> Array:
    """Replace the values that are not kept by NaN."""
    return np.where(kept, values, np.nan)


def _ranked(values: Array, axis: int, share: float, *roundings: np.ufunc) -> list[Array]:
    if not values.shape[axis]:
        return [highest(values, axis) for _ in roundings]
    ordered = np.moveaxis(values, axis, -1).copy().reshape(-1, values.shape[axis])
    ordered.sort()
    rank = share * (np.maximum(count(np.isfinite(ordered)), 1) - 1)
    shape = list(values.shape)
    shape[axis] = 1
    rows = np.arange(len(ordered))
    return [ordered[rows, rounding(rank).astype(np.intp)].reshape(shape) for rounding in roundings]
