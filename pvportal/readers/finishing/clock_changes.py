"""Gives local times their offset, also in the hours that clocks repeat and skip."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timezone, tzinfo
from itertools import pairwise
from typing import Generic, TypeVar

Payload = TypeVar("Payload")
_MOST_WAITING = 20_000


@dataclass(slots=True)
class Timed(Generic[Payload]):
    """Entries of one `series`, such as a module's sweeps, are in the order in which they were logged.

    Afterwards `skipped` marks a time that the zone's clocks never showed, and `repeated` one that they
    showed twice and that nothing settles; that one stays without an offset.
    """

    payload: Payload
    time: datetime | None = None
    series: Hashable = None
    skipped: bool = False
    repeated: bool = False


def _with_offset(time: datetime, zone: tzinfo, fold: int) -> datetime:
    # A fixed offset, as two times in one zone compare by the wall clock, which repeats.
    offset = time.replace(tzinfo=zone, fold=fold).utcoffset()
    return time.replace(tzinfo=zone if offset is None else timezone(offset))


def _folds(times: list[datetime], rising: bool | None) -> list[int] | None:
    """Tell which pass of the repeated hour each time is in, if the clock goes back exactly once."""
    if rising is None:
        rising = 2 * sum(later < earlier for earlier, later in pairwise(times)) <= len(times)
    steps = [(later - earlier).total_seconds() * (1 if rising else -1) for earlier, later in pairwise(times)]
    turns = [n for n, step in enumerate(steps, 1) if step < 0] or [
        n for n, step in enumerate(steps, 1) if not step
    ]
    if len(turns) != 1 or (len(times) > 2 and not steps[turns[0] - 1]):
        return None
    return [int((n >= turns[0]) == rising) for n in range(len(times))]


def _settle(
    waiting: list[Timed[Payload]], zone: tzinfo, outside: tuple[datetime | None, ...], fold: int | None
) -> None:
    series: dict[Hashable, list[tuple[Timed[Payload], datetime]]] = defaultdict(list)
    for entry in waiting:
        if entry.repeated and entry.time:
            series[entry.series, entry.time.date()].append((entry, entry.time))
    before, after = outside
    for entries in series.values():
        times = [time for _, time in entries]
        rising = before < times[0] if before else (after > times[0] if after else None)
        folds = _folds(times, rising) or ([] if fold is None else [fold] * len(times))
        for (entry, time), each in zip(entries, folds, strict=False):
            entry.time, entry.repeated = _with_offset(time, zone, each), False


def in_zone(
    entries: Iterable[Timed[Payload]], zone: tzinfo | None, fold: int | None
) -> Iterator[Timed[Payload]]:
    """Yield the entries in order, with offsets.

    `fold` is the operator's answer on a repeated hour: 0 or 1.
    """
    if zone is None:
        yield from entries
        return
    waiting: list[Timed[Payload]] = []
    before = None
    for entry in entries:
        plain = entry.time if entry.time and entry.time.tzinfo is None else None
        if plain:
            first, second = _with_offset(plain, zone, 0), _with_offset(plain, zone, 1)
            entry.repeated, entry.skipped = first < second, first > second
            entry.time = plain if entry.repeated else first
        settled = plain is not None and not entry.repeated
        if waiting and (settled or len(waiting) >= _MOST_WAITING):
            _settle(waiting, zone, (before, plain), fold)
            yield from waiting
            waiting = []
        if waiting or entry.repeated:
            waiting.append(entry)
        else:
            before = plain or before
            yield entry
    _settle(waiting, zone, (before, None), fold)
    yield from waiting
