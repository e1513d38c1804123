"""Gathers a table's rows into sweeps, holding only as many as may still belong together."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from pvportal.readers.records import ReadError
from pvportal.readers.tables.restarts import restarts
from pvportal.readers.tables.scanning import Batch

Texts = tuple[str, ...]
Rows = NDArray[np.int64]

# A sweep is complete once this many rows have passed without one of its own.
_PATIENCE = 15_000
_PATIENCE_IF_INTERLEAVED = 150_000
_MOST_ROWS_HELD = 2_000_000
_MOST_KEYS_REMEMBERED = 100_000
_PAUSE_SECONDS = 5.0


@dataclass(slots=True)
class Group:
    """One sweep's rows. A `late` one has the key of a sweep that was completed long before."""

    line: int
    texts: Texts
    numbers: Array
    late: bool = False


class Grouper:
    """Rows belong together if they agree in the texts at `owner` (module, sweep) and at `time`.

    Where each point has its own time, a pause parts the sweeps instead. `seconds` reads that time.
    """

    def __init__(
        self, owner: list[int], time: list[int], seconds: Callable[[Texts], float], most_points: int
    ) -> None:
        self._owner, self._time, self._seconds, self._most_points = owner, time, seconds, most_points
        self._time_per_point: bool | None = None if time else False
        self._ids: dict[Texts, int] = {}
        self._held: list[tuple[Rows, Rows, Array]] = []
        self._rows = self._runs = self._kept = 0
        self._patience = _PATIENCE
        self._completed: set[int] = set()
        self._too_long: set[Texts] = set()

    def add(self, batch: Batch) -> Iterator[Group]:
        ids = [self._ids.setdefault(texts, len(self._ids)) for texts in batch.texts]
        lengths = np.diff(batch.starts, append=len(batch.lines))
        self._held.append((batch.lines, np.repeat(ids, lengths), batch.numbers))
        self._rows += len(batch.lines)
        self._runs += int(np.count_nonzero(np.diff(ids))) + 1
        if self._rows < max(2 * self._patience, 1.5 * self._kept):
            return
        interleaved = 2 * self._runs > self._rows - self._kept or self._runs > 3 * len(self._ids) + len(
            self._held
        )
        if interleaved and self._patience == _PATIENCE and not self._time_per_point:
            self._patience = _PATIENCE_IF_INTERLEAVED
        else:
            yield from self.flush(final=False)

    def _by_key(self, ids: Rows, texts: list[Texts], columns: list[int]) -> dict[Texts, Rows]:
        keys: dict[Texts, int] = {}
        key_ids = [keys.setdefault(tuple([each[n] for n in columns]), len(keys)) for each in texts]
        of_rows = np.array(key_ids)[ids]
        order = np.argsort(of_rows, kind="stable")
        ends = np.cumsum(np.bincount(of_rows, minlength=len(keys))).tolist()
        return {key: order[start:end] for key, (start, end) in zip(keys, pairwise([0, *ends]), strict=True)}

    def _times_are_per_point(self, ids: Rows, texts: list[Texts], voltage: Array) -> bool:
        groups = self._by_key(ids, texts, self._owner + self._time)
        if 2 * sum(len(rows) == 1 for rows in groups.values()) > len(groups):
            return True
        # A clock that ticks during a sweep: the next second's points carry on where the last one's stopped.
        starts = list(accumulate(map(len, groups.values()), initial=0))[:-1]
        order = np.concatenate(list(groups.values()))
        ends = (pick.reduceat(voltage[order], starts).tolist() for pick in (np.fmin, np.fmax))
        latest: dict[Texts, tuple[int, float, float]] = {}
        for key, first, low, high in zip(groups, ids[order[starts]].tolist(), *ends, strict=True):
            before = latest.get(owner := key[: len(self._owner)])
            apart = before and (before[2] < low or high < before[1])
            if before and apart and 0 < self._seconds(texts[first]) - self._seconds(texts[before[0]]) <= 2:
                return True
            latest[owner] = first, low, high
        return False

    def _parts(self, rows: Rows, numbers: Array, seconds: Array | None) -> list[Rows]:
        if seconds is None or len(rows) == 1:
            return _split(rows, restarts(numbers[0].take(rows), numbers[1].take(rows)))
        gaps = np.nan_to_num(np.abs(np.diff(seconds[rows])))
        parts = np.split(rows, np.flatnonzero(gaps > max(_PAUSE_SECONDS, 20 * np.median(gaps))) + 1)
        return [each for part in parts for each in _split(part, restarts(*numbers[:2, part]))]

    def flush(self, final: bool = True) -> Iterator[Group]:
        """Yield the complete sweeps, in the order in which they begin."""
        if not self._held:
            return
        lines, ids, numbers = (np.concatenate(each, axis=-1) for each in zip(*self._held, strict=True))
        texts = list(self._ids)
        if self._time_per_point is None:
            self._time_per_point = self._times_are_per_point(ids, texts, numbers[0])
        seconds = np.array([self._seconds(each) for each in texts])[ids] if self._time_per_point else None
        columns = self._owner + ([] if self._time_per_point else self._time)
        done: list[tuple[Rows, bool]] = []
        keep = np.zeros(len(lines), dtype=bool)
        for key, rows in self._by_key(ids, texts, columns).items():
            unfinished = not final and rows[-1] >= len(lines) - self._patience
            if unfinished and len(rows) < self._patience:
                keep[rows] = True
                continue
            parts = self._parts(rows, numbers, seconds)
            if key in self._too_long:
                self._too_long.remove(key)
                if not (parts := parts[1:]) and unfinished:
                    self._too_long.add(key)
            if unfinished and parts and len(parts[-1]) > self._most_points:
                self._too_long.add(key)
            elif unfinished and parts:
                keep[parts.pop()] = True
            late = hash(key) in self._completed and not self._time_per_point
            done += [(part, late) for part in parts]
            if not unfinished:
                self._completed.add(hash(key))
        self._hold(lines[keep], ids[keep], numbers.compress(keep, axis=1), texts)
        for rows, late in sorted(done, key=lambda each: each[0][0]):
            yield Group(int(lines[rows[0]]), texts[ids[rows[0]]], numbers.take(rows, axis=1), late)
        if self._kept > _MOST_ROWS_HELD:
            cause = "its sweeps' rows are mixed over too long a stretch: sort the table by module and time"
            raise ReadError(cause, int(lines[keep][0]))

    def _hold(self, lines: Rows, ids: Rows, numbers: Array, texts: list[Texts]) -> None:
        used = np.bincount(ids, minlength=len(texts)) > 0
        self._ids = {texts[old]: new for new, old in enumerate(np.flatnonzero(used).tolist())}
        self._held = [(lines, (np.cumsum(used) - 1)[ids], numbers)] if len(lines) else []
        self._rows = self._kept = len(lines)
        self._runs = 0
        if len(self._completed) > _MOST_KEYS_REMEMBERED:
            self._completed.clear()


def _split(rows: Rows, cuts: list[int]) -> list[Rows]:
    return np.split(rows, cuts) if cuts else [rows]
