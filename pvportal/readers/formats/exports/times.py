"""The times of an export's rows, as the file writes them."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np

from pvportal.readers.cells.stamps import CERTAIN, NO_STAMP, Stamp, stamp
from pvportal.readers.facts import Facts, facts_of, pairs_in
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.finishing.file_names import file_name
from pvportal.readers.formats.exports.columns import Columns
from pvportal.readers.formats.exports.rows import Ints, Rows, Scanner, distinct_rows
from pvportal.readers.records import Question, ReadError

DAY = 86_400
_SUMMER = re.compile(r" ?DST$")
_PRESENT_COUNT = re.compile(r"(?:akt\w*\.? zeit|current time)\W+(\d{5,10})\b", re.IGNORECASE)
_SOME_DAY = date(2020, 1, 1)


@dataclass(frozen=True, slots=True)
class Times:
    """A row's time is `stamps[which]`, and `later` seconds more.

    `rough` counts seconds by one reading of the dates, which serves to tell steps and days. It is -1 where
    a row has no time.
    """

    stamps: list[Stamp]
    which: Ints
    later: Ints
    rough: Ints


class Clock:
    def __init__(self, sheet: Sheet, columns: Columns, scanner: Scanner) -> None:
        self._sheet, self._labels, self._texts = sheet, list(columns.times.values()), scanner.texts
        self._known: dict[tuple[int, ...], tuple[Stamp, int]] = {}
        above = columns.table.preamble
        # For a table of one day, which has only the time of day.
        days = (facts_of(pairs_in(above), sheet.mark).stamp, file_name(sheet.name).stamp)
        self._day = next((each for each in (*days, file_name(sheet.file).stamp) if each.days), NO_STAMP)
        self._present_count = _PRESENT_COUNT.search(" ".join(" ".join(row.filled) for row in above))

    def times(self, rows: Rows) -> Times:
        distinct, which = distinct_rows(rows.codes[: len(self._labels)])
        found = [self._known.get(key) or self._read(key) for key in map(tuple, distinct.T.tolist())]
        rough = np.array([seconds for _, seconds in found], np.int64)[which]
        return Times(
            [each for each, _ in found], which, rows.later, np.where(rough < 0, -1, rough + rows.later)
        )

    def _read(self, codes: tuple[int, ...]) -> tuple[Stamp, int]:
        facts = Facts()
        for what, texts, code in zip(self._labels, self._texts, codes, strict=False):
            text = texts[code]
            if self._present_count and text.isdecimal():
                text = self._counted(int(text) - int(self._present_count[1]))
            facts.add(what, _SUMMER.sub("", text), self._sheet.mark)
        own = facts.stamp
        if own.days and own.clock is None:
            # A spreadsheet leaves out the time of day at midnight.
            own = replace(own, clock=datetime.min.time())
        elif own.clock is not None and not own.days:
            own = replace(own, days=self._day.days, text=self._day.text, usual=self._day.usual)
        if own.fault or own.clock is None or own.never_set:
            found = own, -1
        else:
            moment = datetime.combine(next(iter(own.days.values()), _SOME_DAY), own.clock)
            found = own, (moment - datetime(1970, 1, 1)) // timedelta(seconds=1)
        self._known[codes] = found
        return found

    def _counted(self, seconds: int) -> str:
        """For a logger that counts seconds, and states its present count above the table."""
        given = self.exported()
        moment = datetime.combine(given.days[CERTAIN], given.clock) if given and given.clock else None
        return str((moment or datetime(2020, 1, 1)) + timedelta(seconds=seconds))

    def exported(self) -> Stamp | None:
        given = stamp(self._sheet.options.answer(f"file:{self._sheet.file}", "exported"))
        return given if CERTAIN in given.days and given.clock else None

    def check(self) -> None:
        """Raise ReadError if the times cannot be placed in the calendar."""
        if self._present_count and not self.exported():
            text = "When was this file exported? Write it like 2026-06-17 12:30."
            question = Question(f"file:{self._sheet.file}", "exported", text, remember=False)
            raise ReadError("its times are a count of seconds, without a date", question=question)


def in_daily_order(stamps: list[Stamp]) -> list[Stamp]:
    """Settle the order of day and month, if only one order makes a log of days that follow each other."""
    doubtful = [each.days for each in stamps if each.days and CERTAIN not in each.days]
    orders = set.intersection(*map(set, doubtful)) if doubtful else set()

    def is_daily(order: str) -> bool:
        gaps = [later - earlier for earlier, later in pairwise(sorted({days[order] for days in doubtful}))]
        return 2 * gaps.count(timedelta(days=1)) > len(gaps)

    if len(orders) > 1:
        orders = set(filter(is_daily, orders)) or orders
    if len(orders) != 1:
        return stamps
    (order,) = orders
    return [replace(each, days={order: each.days[order]}) if order in each.days else each for each in stamps]
