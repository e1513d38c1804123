"""What the judgement takes: all that is known of one string, up to the day that it is judged as of."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from fitting.verdicts.days.history import logged_days
from fitting.verdicts.days.summary import HEAD, HEAD_DTYPE, MOMENT
from fitting.verdicts.records import Assessment, Rules

_EPOCH = date(1970, 1, 1).toordinal()


class Work(StrEnum):
    """What was done to a string. The values are those of the maintenance log."""

    REPAIR = "repair"
    REPLACEMENT = "replacement"
    TRACER = "tracer"
    CLEANING = "cleaning"
    # A person has accepted its state, from this time on, as its baseline.
    ACCEPTED = "accepted"


MENDING = (Work.REPAIR, Work.REPLACEMENT)


@dataclass(frozen=True, slots=True)
class StringHistory:
    """A string, or a single module. Times are POSIX seconds."""

    # Its packed `DaySummary`s, in order of time. A day on which work was done has one for each part.
    days: Sequence[bytes]
    rules: Rules
    # What its fits say, from `assess_resistance`.
    resistance: Assessment
    # Its inverter or combiner. It is compared with that group first.
    group: str = ""
    # A person has said that it faces the same way as the strings of other groups.
    faces_alike: bool = False
    # The time and kind of each job, in order.
    work: Sequence[tuple[float, Work]] = ()

    def last(self, *kinds: Work) -> float:
        """Return when work of these kinds was last done, or minus infinity."""
        return max((time for time, kind in self.work if kind in kinds), default=-math.inf)


def start_of(packed: bytes) -> float:
    """Return the time of a day's first sweep; if it keeps none, noon in Greenwich."""
    times = [moment[0] for moment in MOMENT.iter_unpack(packed[HEAD.size :])]
    return min(times, default=86400 * (HEAD.unpack_from(packed)[2] - _EPOCH + 0.5))


def accepted_from(days: Sequence[bytes], time: float, rules: Rules) -> float:
    """Return when the sweeps began that show the state which a person accepted at `time`."""
    before = [day for day in days if start_of(day) <= time]
    if not before:
        return time
    table = np.frombuffer(b"".join(day[: HEAD.size] for day in before), HEAD_DTYPE)
    measured = np.flatnonzero(table["sweeps"] > table["dim"])
    last = measured[-1] if measured.size else len(before) - 1
    if not logged_days(table, np.zeros(len(table), np.intp))[last]:
        return start_of(before[last])
    # The newer half: a fault shows once most recent days have it.
    return start_of(before[table["day"].searchsorted(table["day"][last] - rules.recent_days // 2)])


class Stretch(NamedTuple):
    """The days from some work up to the next. `kinds` is all that was done since the day before them."""

    time: float
    kinds: frozenset[Work]
    days: Sequence[bytes]


def stretches_of(days: Sequence[bytes], work: Sequence[tuple[float, Work]]) -> list[Stretch]:
    """Divide the days at all work that can change Rs. Only the last stretch can be empty."""
    stretches = [Stretch(-math.inf, frozenset(), days)]
    for time, kind in work:
        if kind is not Work.CLEANING:
            last = stretches.pop()
            split = bisect_left(last.days, time, key=start_of)
            stretches += [last._replace(days=last.days[:split])] if split else []
            stretches.append(
                Stretch(time, frozenset((kind, *(() if split else last.kinds))), last.days[split:])
            )
    return stretches
