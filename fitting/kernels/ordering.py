"""Sorting and quantiles. numba's own take seconds to compile, and are slow on sweeps that come in order."""

import numpy as np

from fitting.kernels.jit import compiled
from fitting.kernels.layout import Floats, Integers

_RUN = 16


@compiled
def _deal(first: Floats, order: Integers, dealt: Integers) -> None:
    """Deal the indices into as many equal buckets as there are indices, which all but sorts them."""
    count = order.size
    low = high = first[order[0]]
    for k in range(count):
        low, high = min(low, first[order[k]]), max(high, first[order[k]])
    scale = (count - 1) / (high - low) if high - low > 1e-200 else 0.0
    starts = np.zeros(count + 1, np.int64)
    for k in range(count):
        starts[int((first[order[k]] - low) * scale) + 1] += 1
    for k in range(count):
        starts[k + 1] += starts[k]
    for k in range(count):
        bucket = int((first[order[k]] - low) * scale)
        dealt[starts[bucket]] = order[k]
        starts[bucket] += 1


@compiled
def sort_points(first: Floats, second: Floats, order: Integers) -> None:
    """Sort the indices in `order` by rising `first`, and ties by falling `second`."""

    def precedes(one: int, other: int) -> bool:
        return first[one] < first[other] or (first[one] == first[other] and second[one] > second[other])

    count = order.size
    # Most sweeps are all but in order, which insertion finishes at once. It gives up if that is not so.
    moves = 0
    for k in range(1, count):
        index, place = order[k], k
        while place and precedes(index, order[place - 1]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
        moves += k - place
        if moves > 2 * k + 200:
            break
    else:
        return
    spare = np.empty(count, np.int64)
    _deal(first, order, spare)
    for k in range(count):
        index, place = spare[k], k
        while place % _RUN and precedes(index, order[place - 1]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
    # Merge neighbouring runs, touching only the part in which they overlap.
    width = _RUN
    while width < count:
        for middle in range(width, count, 2 * width):
            start, end = middle, min(middle + width, count)
            while start > middle - width and precedes(order[middle], order[start - 1]):
                start -= 1
                spare[start] = order[start]
            left, right = start, middle
            while left < middle:
                if right < end and precedes(order[right], spare[left]):
                    order[left + right - middle] = order[right]
                    right += 1
                else:
                    order[left + right - middle] = spare[left]
                    left += 1
        width *= 2


@compiled
def quantile(values: Floats, fraction: float) -> float:
    """The value of the nearest rank. Shuffles `values`.

    Each partition swaps every value, whichever side it belongs to: on noise, that is faster than to ask.
    """
    rank = int(fraction * (values.size - 1) + 0.5)
    while values.size > 1:
        first, middle, last = values[0], values[rank], values[-1]
        pivot = max(min(first, middle), min(max(first, middle), last))
        below = 0
        for k in range(values.size):
            value = values[k]
            values[k], values[below] = values[below], value
            below += value < pivot
        if rank < below:
            values = values[:below]
            continue
        if below == 0:
            # The pivot is the least, so take out its equals.
            for k in range(values.size):
                value = values[k]
                values[k], values[below] = values[below], value
                below += not value > pivot
            if rank < below:
                return pivot
        values, rank = values[below:], rank - below
    return values[0]


@compiled
def median_of_five(a: float, b: float, c: float, d: float, e: float) -> float:
    low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return max(min(low, high), min(max(low, high), e))
