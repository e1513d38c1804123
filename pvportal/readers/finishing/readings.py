"""Dates and names a batch of an export's rows, and sorts its readings by input and time."""

from collections.abc import Callable
from datetime import date, datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import NDArray

from pvportal.readers.cells.stamps import Stamp
from pvportal.readers.drafts import InputName, ReadingsDraft
from pvportal.readers.records import RawInput, RawReadings, ReadError

Seconds = NDArray[np.int64]
_EPOCH, _SECOND = datetime(1970, 1, 1), timedelta(seconds=1)
_DAY, _QUARTER = 86_400, 900


def _offsets(local: Seconds, zone: tzinfo) -> tuple[Seconds, Seconds]:
    """Return each local time's offset from UTC. The two differ in an hour that the clock repeats."""

    def at(times: Seconds, fold: int) -> Seconds:
        moments = ((_EPOCH + time * _SECOND).replace(fold=fold) for time in times.tolist())
        return np.array([(zone.utcoffset(each) or timedelta()) // _SECOND for each in moments], np.int64)

    day = local // _DAY
    days = np.flatnonzero(np.bincount(day - day.min())) + day.min()
    which = np.searchsorted(days, day)
    early, late = at(days * _DAY, 0), at((days + 1) * _DAY - 1, 1)
    first, second = early[which], early[which]
    if (changing := np.flatnonzero((early != late)[which])).size:
        quarters, inverse = np.unique(local[changing] // _QUARTER * _QUARTER, return_inverse=True)
        first[changing], second[changing] = at(quarters, 0)[inverse], at(quarters, 1)[inverse]
    return first, second


def _in_utc(local: Seconds, owner: Seconds, zone: tzinfo) -> Seconds:
    """In a repeated hour, the order of the rows tells the first pass from the second."""
    first, second = _offsets(local, zone)
    repeated = np.flatnonzero(first > second)
    rising = local[0] <= local[-1]
    latest: dict[tuple[int, int], int] = {}
    for row in repeated.tolist() if rising else repeated[::-1].tolist():
        key = int(owner[row]), int(local[row]) // _DAY
        if local[row] <= latest.get(key, -1):
            first[row] = second[row]
        latest[key] = max(latest.get(key, -1), int(local[row]))
    return local - first


def _times(draft: ReadingsDraft, day_of: Callable[[Stamp], date], zone: tzinfo | None) -> Seconds:
    if not all(each.days for each in draft.stamps):
        raise ReadError("it has times of day, but no date: put the date in the file's name, as in 2026-06-17")
    starts = [(datetime.combine(day_of(each), each.clock) - _EPOCH) // _SECOND for each in draft.stamps]  # type: ignore[arg-type]
    time = np.array(starts, np.int64)[draft.which] + draft.later
    zones = [each.zone or zone for each in draft.stamps]
    for each in filter(None, set(zones)):
        own = np.array([one == each for one in zones])[draft.which]
        time[own] = _in_utc(time[own], draft.owner[own], each)
    return time


def _in_order(owner: Seconds, time: Seconds) -> NDArray[np.int64] | slice:
    """Return the rows by owner and time. Of two with the same of both, the first is kept."""
    key = (owner << 33) + time
    if (key[1:] > key[:-1]).all():
        return slice(None)
    order = np.argsort(owner.astype(np.min_scalar_type(owner.max())), kind="stable")
    if not (np.diff(key[order]) >= 0).all():
        order = np.argsort(key, kind="stable")
    return order[np.r_[True, np.diff(key[order]) > 0]]


def finished(
    draft: ReadingsDraft, file: str, device: str, day_of: Callable[[Stamp], date], zone: tzinfo | None
) -> RawReadings:
    """`device` names the inverter of inputs that the file only numbers."""
    time = _times(draft, day_of, zone)
    order = _in_order(draft.owner, time)
    voltage, current = draft.voltage[:, order], draft.current[:, order]
    known = np.isfinite(current)
    firsts = np.searchsorted(draft.owner[order], np.arange(len(draft.names)))
    if everything := known.all():
        counts = np.tile(np.diff(firsts, append=known.shape[1]), len(known))
    else:
        counts = np.add.reduceat(known, firsts, axis=1, dtype=np.int64).ravel()
    names = [own[n] for n in range(len(current)) for own in draft.names]

    def flat(values: np.ndarray) -> np.ndarray:
        spread = np.broadcast_to(values, current.shape)
        return spread.ravel() if everything else spread[known]

    return RawReadings(
        file,
        draft.line,
        tuple(_named(name, device) for name, count in zip(names, counts.tolist(), strict=True) if count),
        np.r_[0, np.cumsum(counts[counts > 0])],
        flat(time[order]),
        flat(voltage),
        flat(current),
        *(None if each is None else flat(each[:, order]) for each in draft.sensors),
    )


def _named(name: InputName, device: str) -> RawInput:
    own, path, short_name = name.place
    if name.needs_device and device:
        return RawInput(f"{device}-{own}", (device,), own) if own else RawInput(device)
    return RawInput(own or None, path, short_name)
