"""Leaves out the inputs of an inverter's scan to which no string was ever connected."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from fitting.records import Array
from pvportal.readers.records import Item, Notice, Place, RawSweep

# An open input reads zero, or one step of its converter. A string gives more, even at dusk.
_MOST_VOLTS, _MOST_AMPERES = 1.0, 0.05
_MOST_NAMES_SHOWN = 500


def _is_empty(sweep: RawSweep) -> bool:
    # The first test settles nearly every live sweep, and costs next to nothing.
    return (
        abs(sweep.voltage.item(len(sweep.voltage) // 2)) < _MOST_VOLTS
        and np.abs(sweep.voltage).max() < _MOST_VOLTS
        and np.abs(sweep.current).max() < _MOST_AMPERES
    )


class UnusedInputs:
    """Filters one upload's items. Afterwards, `left_out` has the inputs that were left out."""

    def __init__(self, with_strings: Callable[[list[Place]], Collection[Place]] = lambda inputs: ()) -> None:
        """Take a function that picks the inputs known to have a string. Those are dead, not unused."""
        self._with_strings = with_strings
        self._arrays: dict[bytes, Array] = {}
        self.left_out: list[Place] = []

    def _compact(self, sweep: RawSweep) -> RawSweep:
        """Share equal arrays, since two sweeps in five of a large upload may have to wait."""
        voltage, current = (
            self._arrays.setdefault(each.tobytes(), each.copy()) for each in (sweep.voltage, sweep.current)
        )
        return replace(sweep, voltage=voltage, current=current)

    def filter(self, items: Iterable[Item]) -> Iterator[Item]:
        """Hold back an input's empty sweeps until it shows a live one, or the upload ends."""
        connected: set[str | None] = set()
        waiting: dict[str | None, list[RawSweep]] = defaultdict(list)
        for item in items:
            if isinstance(item, RawSweep) and item.module not in connected:
                if item.scanned and _is_empty(item):
                    waiting[item.module].append(self._compact(item))
                    continue
                connected.add(item.module)
                yield from waiting.pop(item.module, ())
            yield item
        inputs = {Place(str(name), own[0].path, own[0].short_name): own for name, own in waiting.items()}
        dead = self._with_strings(list(inputs)) if inputs else ()
        yield from (sweep for place, sweeps in inputs.items() if place in dead for sweep in sweeps)
        self.left_out = [place for place in inputs if place not in dead]
        if self.left_out:
            yield Notice(inputs[self.left_out[0]][0].file, self._summary())

    def _summary(self) -> str:
        names = [place.name for place in self.left_out]
        more = f" and {len(names) - _MOST_NAMES_SHOWN:,} more" if len(names) > _MOST_NAMES_SHOWN else ""
        return (
            "left out as never connected, with no voltage and no current: "
            f"{', '.join(names[:_MOST_NAMES_SHOWN])}{more}. If one has a string, upload it in a module list"
        )
