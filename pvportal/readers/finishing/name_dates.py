"""Finds the date and time in a file's name. Every reading is weighed, as names end in digits too."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from pvportal.readers.cells.stamps import Stamp, stamp

YEAR = r"(?:19[789]|20\d)\d"
MONTH = (
    r"(?:jan(?:uary?)?|feb(?:ruary?)?|m[aä]r(?:ch|z)?|apr(?:il)?|ma[yi]|jun[ei]?|jul[yi]?|aug(?:ust)?"
    r"|sep(?:tember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?)"
)
CLOCK = (
    r"(?P<h>[01]\d|2[0-3]|(?<!\d)\d(?=[-_.:h]))(?P<c>[-_.:h ]?)(?P<m>[0-5]\d)"
    r"(?:(?:[-_.:m]?|(?P=c))(?P<s>[0-5]\d)s?(?:[._]?\d{3}(?:\d{3})?)?)?(?:[-_ ]?(?P<half>[ap]m)(?![^\W_]))?"
    r"(?P<zone>Z(?![a-z])|[ _]?UTC|\+\d\d[-_:]?\d\d)?"
)
YEAR_FIRST, YEAR_LAST = "first", "last"
_THEN_CLOCK = re.compile(rf"(?:[-_. T]{{1,3}}| at |(?<=\d{{8}})){CLOCK}(?!\d)", re.IGNORECASE)
_DIGITS_OF_A_DATE = re.compile(r"\d{4}|\d\d\D\d\d\D\d\d")
_SHORT_YEAR = r"\d\d(?P<mark>[-_.])\d\d(?P=mark)\d\d"
_FORMS = [
    (year, re.compile(rf"(?<!\d)(?=({form})(?:(?!\d)|(?<=\d{{8}})))", re.IGNORECASE), form == _SHORT_YEAR)
    for year, form in (
        (YEAR_FIRST, rf"{YEAR}(?P<mark>[-_. ])\d\d?(?P=mark)\d\d?|{YEAR}\d{{4}}|{YEAR}年\d\d?月\d\d?日?"),
        (YEAR_LAST, rf"\d\d?(?P<mark>[-_. ])\d\d?(?P=mark){YEAR}|\d{{4}}{YEAR}"),
        (YEAR_LAST, rf"\d\d?[-_ ]?{MONTH}[-_ ]?{YEAR}|{MONTH}[-_ ]\d\d?[-_, ]+{YEAR}"),
        (YEAR_FIRST, rf"{YEAR}[-_ ]?{MONTH}[-_ ]?\d\d?"),
        (YEAR_FIRST, r"\d{6}(?=[-_ T](?:\d{6}|\d\d[-_]\d\d[-_]\d\d))"),
        (YEAR_LAST, _SHORT_YEAR),
    )
]


class NameDate(NamedTuple):
    """The date is `name[start:day_end]`, and what looks like its time of day runs on to `end`."""

    start: int
    day_end: int
    end: int
    year: str
    day: str
    clock: re.Match[str] | None

    def when(self, with_clock: bool = True) -> Stamp:
        return stamp(f"{self.day} {clock_text(self.clock)}" if self.clock and with_clock else self.day)


def clock_text(found: re.Match[str]) -> str:
    zone = re.sub("[-_ ]", "", found["zone"] or "")
    return " ".join(f"{found['h']}:{found['m']}:{found['s'] or '00'} {found['half'] or ''} {zone}".split())


def may_be_a_counter(found: re.Match[str]) -> bool:
    """Tell whether a time of day is more likely a counter, as 00:01 and 9-05 are."""
    odd = found["h"] < "04" or len(found["h"]) == 1
    return odd and not (found["s"] or found["half"] or found["c"] in (":", "h"))


def _candidates(name: str) -> Iterator[NameDate]:
    for year, form, short in _FORMS:
        for found in form.finditer(name):
            start, end = found.span(1)
            day = ("20" if len(found[1]) == 6 and found[1].isdigit() else "") + found[1].replace("_", "-")
            clock = _THEN_CLOCK.match(name, end)
            if stamp(day).fault:
                continue
            if short:
                # 01-02-03 may be a string's position, so it takes a full time, or one that is set apart.
                apart = clock and (found["mark"] != name[end] or not clock["c"])
                if not (clock and (clock["s"] or apart) and not name[:start][-1:].isalpha()):
                    continue
            elif not name[end:][:1].isdigit():
                yield NameDate(start, end, end, year, day, None)
            if clock and not (dated := NameDate(start, end, clock.end(), year, day, clock)).when().fault:
                yield dated


def _score(name: str, date: NameDate) -> tuple[bool, ...]:
    """Score one reading of a date in a name. It is better if it leaves the module's name whole."""
    before, after = name[: date.start], name[date.end :]
    cuts_a_word = before[-1:].isalpha() and re.match(r"\d\D", name[date.start :]) is not None
    return not cuts_a_word, not (before.strip("-_. ") and after.strip("-_. "))


@lru_cache(maxsize=1024)
def readings(name: str) -> tuple[NameDate, ...]:
    """Return the best reading of the date in `name`; two if they fit alike, and none if there is no date."""
    found = list(_candidates(name)) if _DIGITS_OF_A_DATE.search(name) else []
    # Of readings that share digits, the one that explains more of what follows is right.
    found = [
        one for one in found if not any(one.start < other.start < one.end < other.end for other in found)
    ]
    found = [
        one for one in found if not any(other.start <= one.start < one.end < other.end for other in found)
    ]
    if not found:
        return ()
    # Apart from it, a date may end a period or be part of a serial number.
    chosen = max(found, key=lambda each: (bool(each.clock), not each.day.isdigit(), -each.start))
    rivals = list({each.start: each for each in found if each.end == chosen.end}.values())
    best = max(_score(name, each) for each in rivals)
    rivals = [each for each in rivals if _score(name, each) == best]
    # Two digits for the year are the last resort.
    rivals = [each for each in rivals if re.search(YEAR, each.day)] or rivals
    return tuple({each.year: each for each in sorted(rivals, key=lambda each: -each.start)}.values())
