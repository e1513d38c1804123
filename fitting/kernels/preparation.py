"""From raw points to the points that are fitted (Kalliojärvi 2024, chapter 4)."""

import math

import numpy as np

from fitting.kernels.cleaning import find_peak, mark_abnormal, mark_spikes
from fitting.kernels.jit import compiled
from fitting.kernels.landmarks import find_landmarks, restore_ends
from fitting.kernels.layout import (
    BINS,
    KEPT,
    NOT_A_NUMBER,
    OUTSIDE_QUADRANT,
    OUTSIDE_WINDOW,
    Fates,
    Floats,
    Integers,
    Row,
    Table,
    Window,
)
from fitting.kernels.ordering import sort_points

_LARGEST = 1e9  # Instruments write numbers such as 9.9e37 for an overflow.
# Dividing a string's values by its counts leaves rounding errors, which must not decide a tie.
_GRAIN = 2.0**-36


@compiled
def _drop_marked(v: Floats, i: Floats, order: Integers, marked: Fates, fate: Fates) -> int:
    """Record the fates of the marked points, close up the others and return their number."""
    count = 0
    for k in range(marked.size):
        if marked[k] == KEPT:
            v[count], i[count], order[count] = v[k], i[k], order[k]
            count += 1
        else:
            fate[order[k]] = marked[k]
            marked[k] = KEPT
    return count


@compiled
def _mark_window(v: Floats, i: Floats, marks: Row, window: Window, marked: Fates) -> None:
    known = marks.pmp > 0
    vmp = marks.vmp if known else marks.peak_v
    pmp = marks.pmp if known else marks.peak_v * marks.peak_i
    left, right = window.left, window.right
    if not window.by_power and left == right < 1 and marks.voc > vmp:
        left = min(left, marks.voc / vmp - 1)  # A symmetric window stays symmetric.
    for k in range(v.size):
        width = left if v[k] < vmp else right
        distance = 1 - v[k] * i[k] / pmp if window.by_power else abs(v[k] / vmp - 1)
        if width < 1 and distance > width:
            marked[k] = OUTSIDE_WINDOW


@compiled
def _undo_sag(v: Floats, i: Floats, variance: Floats, left: int) -> None:
    """The mean of points on a bend lies inside it, by half the curvature times their variance."""
    sag = np.zeros(v.size)
    for k in range(1, v.size - 1):
        dv, di = (v[k] - v[k - 1], v[k + 1] - v[k]), (i[k] - i[k - 1], i[k + 1] - i[k])
        dx, dy = (dv, di) if k < left else (di, dv)
        if dx[0] * dx[1] > 2 * variance[k] > 0:
            sag[k] = variance[k] * (dy[1] * dx[0] - dy[0] * dx[1]) / (dx[0] * dx[1] * (dx[0] + dx[1]))
    for k in range(v.size):
        if k < left:
            i[k] -= sag[k]
        else:
            v[k] -= sag[k]


@compiled
def _average_bins(v: Floats, i: Floats, peak_v: float, out_v: Floats, out_i: Floats) -> int:
    """Average equal bins of voltage left of the peak, and of current right of it."""
    split = 0
    while split < v.size and v[split] <= peak_v * (1 + 1e-12):
        split += 1
    sums = np.zeros((2 * BINS, 4))
    for start, end, axis, sign, offset in ((0, split, v, 1.0, 0), (split, v.size, i, -1.0, BINS)):
        low, high = math.inf, -math.inf
        for k in range(start, end):
            low, high = min(low, sign * axis[k]), max(high, sign * axis[k])
        scale = BINS / (high - low) if high - low > 1e-200 else 0.0
        for k in range(start, end):
            # The 1e-7 keeps a point that is on an edge on one side of it, whatever the rounding.
            place = offset + min(BINS - 1, int((sign * axis[k] - low) * scale + 1e-7))
            sums[place, 0] += 1
            sums[place, 1] += v[k]
            sums[place, 2] += i[k]
            sums[place, 3] += axis[k] ** 2
    variance = np.empty(2 * BINS)
    count = left = 0
    for place in range(2 * BINS):
        if sums[place, 0]:
            share = 1 / sums[place, 0]
            out_v[count], out_i[count] = sums[place, 1] * share, sums[place, 2] * share
            variance[count] = sums[place, 3] * share - (out_v[count] if place < BINS else out_i[count]) ** 2
            count += 1
            left += place < BINS
    _undo_sag(out_v[:count], out_i[:count], variance, left)
    return count


@compiled
def prepare_sweeps(
    voltage: Floats,
    current: Floats,
    offsets: Integers,
    window: Window,
    raw: bool,
    fates: Fates,
    landmarks: Table,
    out_v: Floats,
    out_i: Floats,
    out_offsets: Integers,
) -> None:
    """Prepare each sweep `offsets[n]:offsets[n + 1]`. `fates` comes as KEPT and `landmarks` as NaN."""
    for sweep in range(offsets.size - 1):
        start, end, written = offsets[sweep], offsets[sweep + 1], out_offsets[sweep]
        all_v, all_i, fate = np.empty(end - start), np.empty(end - start), fates[start:end]
        marks: Row = landmarks[sweep]
        order = np.empty(end - start, np.int64)
        count, highest = 0, -math.inf
        for k in range(end - start):
            highest = np.maximum(highest, current[start + k])
            all_v[k] = np.rint(voltage[start + k] / _GRAIN) * _GRAIN
            all_i[k] = np.rint(current[start + k] / _GRAIN) * _GRAIN
            if not (abs(all_v[k]) < _LARGEST and abs(all_i[k]) < _LARGEST):
                fate[k] = NOT_A_NUMBER
            elif all_v[k] == 0 and all_i[k] == 0 and not raw:
                fate[k] = OUTSIDE_QUADRANT  # Padding: no lit module is ever there.
            else:
                order[count] = k
                count += 1
        marks.usable, marks.highest_i = count, highest
        sort_points(all_v, all_i, order[:count])
        v, i, marked = np.empty(count), np.empty(count), np.zeros(count, np.uint8)
        for k in range(count):
            v[k], i[k] = all_v[order[k]], all_i[order[k]]

        if not raw:
            mark_spikes(v, i, marked)
            count = _drop_marked(v, i, order, marked, fate)
        marks.peak_v, marks.peak_i = find_peak(v[:count], i[:count])
        out_offsets[sweep + 1] = written
        if not marks.peak_v * marks.peak_i > 1e-18:
            marks.peak_v = marks.peak_i = math.nan
            continue
        if not raw:
            mark_abnormal(v[:count], i[:count], marks.peak_v, marks.peak_i, marked)
            count = _drop_marked(v, i, order, marked[:count], fate)
        find_landmarks(v[:count], i[:count], marks)
        if count and math.isnan(marks.isc + marks.voc):
            restore_ends(all_v, all_i, fate, v[count - 1], marks)
        _mark_window(v[:count], i[:count], marks, window, marked)
        count = _drop_marked(v, i, order, marked[:count], fate)
        if raw:
            for k in range(count):
                out_v[written + k], out_i[written + k] = v[k], i[k]
        else:
            count = _average_bins(v[:count], i[:count], marks.peak_v, out_v[written:], out_i[written:])
        out_offsets[sweep + 1] = written + count
