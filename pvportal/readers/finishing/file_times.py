"""Proposes a file's modification time for sweeps that state no time."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta, tzinfo
from functools import cached_property
from itertools import pairwise
from statistics import median

from pvportal.readers.records import DateSource, Proposal

# A computer writes files this close together; a ZIP rounds its times to two seconds.
_AT_ONCE = timedelta(seconds=3)
# A tracer may write a few files for one sweep.
_FILES_A_SWEEP = 3
_LEAST_SECONDS_A_SWEEP = 8
_DAYLIGHT_HOURS = range(5, 21)


def _is_set(moment: datetime) -> bool:
    """Tell whether a file's time is from a clock that was set. Others count from 1970, 1980, 2000 or 2001."""
    return datetime(2001, 2, 1) <= moment <= datetime.now() + timedelta(days=2)


def _moments_of_sweeping(day: list[datetime]) -> set[datetime]:
    """Return those of one day's file times that come at the pace of a crew, and not of copying."""
    bursts = [[day[0]]]
    for earlier, later in pairwise(day):
        if later - earlier > _AT_ONCE:
            bursts.append([])
        bursts[-1].append(later)
    apart = [burst for burst in bursts if len(burst) <= _FILES_A_SWEEP and burst[0].hour in _DAYLIGHT_HOURS]
    if len(apart) < 2 or 2 * sum(map(len, apart)) <= len(day):
        return set()
    if (
        median((later[0] - earlier[0]).total_seconds() for earlier, later in pairwise(apart))
        < _LEAST_SECONDS_A_SWEEP
    ):
        return set()
    return {moment for burst in apart for moment in burst}


class FileTimes:
    """`modified` has each file's time. One without an offset, as in a ZIP, is on the plant's clock."""

    def __init__(self, modified: Mapping[str, datetime | None], zone: tzinfo | None) -> None:
        self._modified, self._zone = modified, zone

    @cached_property
    def _local(self) -> dict[str, datetime]:
        local = {
            file: moment.astimezone(self._zone).replace(tzinfo=None) if moment.tzinfo else moment
            for file, moment in self._modified.items()
            if moment
        }
        return {file: moment for file, moment in local.items() if _is_set(moment)}

    @cached_property
    def _believable(self) -> set[datetime]:
        days: dict[date, list[datetime]] = defaultdict(list)
        for moment in sorted(self._local.values()):
            days[moment.date()].append(moment)
        return {moment for day in days.values() for moment in _moments_of_sweeping(day)}

    def proposal(self, file: str) -> Proposal | None:
        if (moment := self._local.get(file)) is None:
            return None
        if moment in self._believable:
            return Proposal(f"{moment:%Y-%m-%d %H:%M:%S}", DateSource.FILE_TIME)
        return Proposal(f"{moment:%Y-%m-%d}", DateSource.FILE_DATE)
