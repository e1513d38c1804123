"""Medians and look-backs over the rows of many strings at once. NaN is unknown throughout."""

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from fitting.robust import MAD_TO_STD

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def row_quantiles(table: Array, share: float = 0.5) -> Array:
    """Return a quantile of each row, by default its median. Of two middle values it is the higher."""
    at = (share * (table == table).sum(axis=1)).astype(np.intp)
    return np.asarray(np.sort(table, axis=1)[np.arange(len(table)), at])


def starts_of(*keys: np.ndarray) -> Mask:
    """Mark each row where one of the keys differs from the row before."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def first_rows(starts: Mask) -> Indices:
    """Return, for each row, the first row of its run."""
    return np.maximum.accumulate(np.arange(len(starts)) * starts)


def last_rows(starts: Mask) -> Indices:
    """Return, for each row, the last row of its run."""
    return (np.append(np.flatnonzero(starts)[1:], len(starts)) - 1)[starts.cumsum() - 1]


def latest(marked: Mask, first: Indices | int = 0) -> Indices:
    """Return, for each row, the latest marked row from `first` up to itself, or -1."""
    found = np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))
    return np.where(found >= first, found, -1)


def stands(proven: Mask, shown_gone: Mask, first: Indices | int = 0) -> Mask:
    """Mark the rows at which a fault stands: it was proven, and has not since been shown gone."""
    return latest(proven, first) > latest(shown_gone & ~proven, first)


def take(values: np.ndarray, rows: Indices, missing: float = 0) -> np.ndarray:
    """Return the values of these rows, and `missing` for the row -1."""
    if not len(values):
        return np.full(len(rows), missing, values.dtype)
    return np.where(rows >= 0, values[rows], values.dtype.type(missing))


def quantile_rows(values: Array, labels: Indices, count: int, share: float = 0.5) -> Indices:
    """Return, for each of `count` labels, the row of a quantile of its values, or -1. A tie goes down."""
    known = np.flatnonzero(values == values)
    order = known[np.lexsort((values[known], labels[known]))]
    sizes = np.bincount(labels[known], minlength=count)
    at = sizes.cumsum() - sizes + np.ceil(share * sizes).astype(np.intp) - 1
    return take(order, np.where(sizes > 0, at, -1), -1)


def quantile_by(values: Array, labels: Indices, share: float = 0.5) -> Array:
    """Return, for each row, a quantile of the values that have its label."""
    return take(values, quantile_rows(values, labels, labels.max(initial=0) + 1, share), np.nan)[labels]


def scatter_by(deviations: Array, labels: Indices) -> Array:
    """Return, for each row, the robust standard deviation of the rows that have its label."""
    return MAD_TO_STD * quantile_by(np.abs(deviations), labels)
