"""Finds the visits among the days on which a plant was swept."""

from collections.abc import Mapping, Sequence, Set
from datetime import date

from fitting.verdicts.days.history import LOGGER_DAYS, MEMORY_DAYS
from fitting.verdicts.sky.neighbours import LONGEST_PAUSE

# Nobody sweeps one string by hand more often in a day.
MOST_SWEEPS_BY_HAND = 12


def unlogged(days: Sequence[date]) -> list[date]:
    """The days, of one module's days in order, on which it was swept by hand and had no logger."""
    logged: set[int] = set()
    for first in range(len(days) - LOGGER_DAYS + 1):
        if (days[first + LOGGER_DAYS - 1] - days[first]).days < 2 * MEMORY_DAYS:
            logged.update(range(first, first + LOGGER_DAYS))
    return [day for index, day in enumerate(days) if index not in logged]


def find_visits(swept: Mapping[date, Set[int]], chosen: Mapping[date, bool]) -> list[list[date]]:
    """Each visit's days, from the modules swept on each day. `chosen` says whether a day begins a visit."""
    visits: list[list[date]] = []
    seen: set[int] = set()
    for day in sorted(swept):
        begins = True
        if visits:
            pause = (day - visits[-1][-1]).days
            starts_over = pause > 1 and 2 * len(swept[day] & seen) > len(seen)
            begins = chosen.get(day, pause > LONGEST_PAUSE or starts_over)
        if begins:
            visits.append([])
            seen = set()
        visits[-1].append(day)
        seen |= swept[day]
    return visits
