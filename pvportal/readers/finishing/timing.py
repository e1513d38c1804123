"""Dates each sweep by its file's content, its file's name, or the operator's answer."""

from collections.abc import Callable
from datetime import datetime, time, timedelta
from typing import NamedTuple

from pvportal.readers.cells.stamps import NO_STAMP, Stamp, stamp
from pvportal.readers.drafts import Draft, Reading
from pvportal.readers.finishing.date_order import DateOrder
from pvportal.readers.finishing.file_names import FileName
from pvportal.readers.finishing.file_times import FileTimes
from pvportal.readers.records import FILE_TIMES, DateSource, Proposal, Question, ReadError, ReadOptions

_NOON = time(12)


class When(NamedTuple):
    time: datetime | None
    date_only: bool = False
    answered: bool = False


def own_stamp(found: Draft | Reading) -> Stamp:
    return NO_STAMP if found.facts.stamp.never_set else found.facts.stamp


def stamp_of(found: Draft | Reading, name: FileName) -> Stamp:
    return _completed(own_stamp(found), name)


def _completed(own: Stamp, name: FileName) -> Stamp:
    """Fill in what a time in the file's content lacks from the file's name."""
    if own.days and (own.clock is not None or own.days != name.stamp.days):
        return own
    return own if name.stamp.never_set else own.over(name.stamp)


def _same_day(one: Stamp, other: Stamp) -> bool:
    return bool(set(one.days.values()) & set(other.days.values()))


def _utc(offset: timedelta) -> str:
    return f"UTC{offset / timedelta(hours=1):+g}" if offset else "UTC"


class Timer:
    """For the file called `file`, which is number `index` in the upload. `say` gives a notice."""

    def __init__(
        self,
        file: str,
        index: int,
        name: FileName,
        options: ReadOptions,
        order: DateOrder,
        file_times: FileTimes,
        say: Callable[[str, str, Question | None], None],
    ) -> None:
        self._file, self._index, self._name, self._options = file, index, name, options
        self._order, self._file_times, self._say = order, file_times, say
        self._sweeps = 0

    def when(self, found: Draft | Reading) -> When:
        self._sweeps += 1
        own = own_stamp(found)
        stated = when = _completed(own, self._name)
        if when.fault or not when.days or when.clock is None:
            when = self._with_answer(found, stated)
        if when.fault:
            cause = f"“{when.fault}” is not a date or time that can be read. Write it like 2026-06-17 12:30"
            raise ReadError(cause, question=None if own.fault else self._question(self._by_file(found)))
        if not when.days:
            unset = found.facts.stamp.never_set or self._name.stamp.never_set
            text = (
                "the tracer's clock was never set" if unset else "no date was found in the file or its name"
            )
            self._say(text, "time", self._question(self._by_file(found)))
            return When(None)
        day = self._order.day(self._index, when, found.layout, found.date_order)
        answered = when is not stated and not own.days
        if when.clock is not None:
            moment = datetime.combine(day, when.clock, when.zone)
            self._doubt_the_zone(found, moment)
            return When(moment, answered=answered)
        if type(found) is not Draft:
            self._say("there is a date but no time of day, so 00:00 was taken", "clock", None)
            return When(datetime.combine(day, time(), when.zone))
        if when is stated:
            proposal = self._time_of_day(found, stated) or Proposal(day.isoformat(), DateSource.NAME)
            changeable = not own.days or proposal.source == DateSource.FILE_TIME
            question = self._question(proposal) if changeable else None
            self._say("there is a date but no time of day", "clock", question)
        return When(datetime.combine(day, _NOON), date_only=True, answered=answered)

    def _question(self, proposal: Proposal | None) -> Question:
        text = f"When was {self._file.rpartition('/')[2]} measured? Write it like 2026-06-17 12:30."
        return Question(f"file:{self._file}", "time", text, remember=False, proposal=proposal)

    def _by_file(self, found: Draft | Reading) -> Proposal | None:
        proposal = self._file_times.proposal(self._file)
        # A file has one time, but its several sweeps were not made at one moment.
        if proposal and (self._sweeps > 1 or not isinstance(found, Draft) or found.part or found.unnamed):
            return Proposal(proposal.answer.partition(" ")[0], DateSource.FILE_DATE)
        return proposal

    def _time_of_day(self, found: Draft | Reading, stated: Stamp) -> Proposal | None:
        """Return the file's time, if it is believable and on the day that is stated."""
        proposal = self._by_file(found)
        timed = proposal and proposal.source == DateSource.FILE_TIME
        return proposal if proposal and timed and _same_day(stamp(proposal.answer), stated) else None

    def _with_answer(self, found: Draft | Reading, stated: Stamp) -> Stamp:
        """Apply a given time. One for this file overrules its name; one for all files only fills gaps."""
        layout, own = f"file:{self._file}", own_stamp(found)
        particular = self._options.answer(layout, "time", general=False)
        given = self._options.answer(layout, "time") or self._options.answer(layout, "date")
        dated = bool(stated.days) and not stated.fault
        if given.lower() == FILE_TIMES:
            proposal = self._time_of_day(found, stated) if dated else self._by_file(found)
            given = proposal.answer if proposal else ""
        if not given:
            return stated
        answer = stamp(given)
        if own.fault or answer.fault:
            return answer
        if dated and not particular and answer.days and not _same_day(answer, stated):
            return stated
        return own.over(answer if stated.fault or answer.days else answer.over(stated))

    def _doubt_the_zone(self, found: Draft | Reading, moment: datetime) -> None:
        site, plant = found.site_zone, self._options.zone
        if site and plant and moment.tzinfo is None:
            stated, taken = (moment.replace(tzinfo=zone).utcoffset() or timedelta() for zone in (site, plant))
            if stated != taken:
                text = (
                    f"the file gives the site's time zone as {_utc(stated)}, but its times were read on the "
                    f"plant's clock, {_utc(taken)}: check the plant's time zone"
                )
                self._say(text, "zone", None)
