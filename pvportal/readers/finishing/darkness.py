"""Refuses a dark tracer's file, but keeps a log's nights with its days."""

from collections.abc import Iterable, Iterator

from pvportal.readers.records import Item, Notice, Problem, RawSweep

_MOST_HELD = 2000
_CAUSE = (
    "this is a dark curve, in which the current rises with the voltage: upload sweeps measured in the light"
)


def _is_dark(sweep: RawSweep) -> bool:
    current = sweep.current
    return current.item(current.argmax()) < -0.005 * current.item(current.argmin())


def without_dark_files(items: Iterable[Item]) -> Iterator[Item]:
    """Refuse a file of dark curves. Items wait until a sweep is lit or has an irradiance, as in a log."""
    held: list[Item] = []
    points, rest = 0, iter(items)
    for item in rest:
        if isinstance(item, RawSweep) and (item.irradiance is not None or not _is_dark(item)):
            yield from (*held, item)
            yield from rest
            return
        if held or isinstance(item, RawSweep):
            held.append(item)
            points += len(item.voltage) if isinstance(item, RawSweep) else 0
        else:
            yield item
        if len(held) > _MOST_HELD or points > 500 * _MOST_HELD:
            yield from _refused(held)
            held, points = [], 0
    yield from _refused(held)


def _refused(held: list[Item]) -> Iterator[Item]:
    """Turn sweeps into problems, and drop the notices that ask for their names and times."""
    for item in held:
        if isinstance(item, RawSweep):
            yield Problem(item.file, item.line, _CAUSE)
        elif not isinstance(item, Notice):
            yield item
