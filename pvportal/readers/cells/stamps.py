"""Parses dates and times as written. The order of day and month, and the zone, are settled later."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from pvportal.readers.cells.numbers import number
from pvportal.readers.cells.vocabulary import fold

CERTAIN = ""
_YEARS = range(1971, 2200)
_MONTH_NAMES = (
    "jan ene gen tammi",
    "feb fev helmi",
    "mar mrz maer maalis",
    "apr abr avr huhti",
    "may mai mag touko",
    "jun giu juin kesa",
    "jul lug juil heina",
    "aug ago aou elo",
    "sep set syys",
    "oct okt out ott loka",
    "nov marras",
    "dec dez dic joulu",
)
_MONTHS = sorted(
    ((start, month) for month, starts in enumerate(_MONTH_NAMES, 1) for start in starts.split()),
    key=lambda pair: -len(pair[0]),
)
# Abbreviations with one meaning only: CST, IST and BST have several.
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cdt": -5}
_ZONE_HOURS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?(\d\d)|(\.\d+))?")
_CLOCK = re.compile(
    r"(?:(?P<before>上午|下午) ?)?(?<![\d:])(?P<h>\d\d?)[:h时](?P<m>\d\d?)"
    r"(?:[:分](?P<s>\d\d?)(?P<part>[.,]\d+)?)?"
    r"[分秒]? ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr|h\b)?"
)
_DOTTED_CLOCK = re.compile(
    r"(?<=\d[ t_])(\d\d?)[.-](\d\d)(?:[.-](\d\d))?$|(?<=\d{8}[ t_])(\d\d)(\d\d)(\d\d)?"
)
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([-/._年 ]) ?(\d\d?) ?[-/._月 ] ?(\d{1,4})[日.]?")
_NEVER_SET = re.compile(
    r"(?<![\d:])(?:0+[-/.]0+(?![\d:])|(?:000[01]|1601|1899|190[04]|1969|1970)(?!\d)|165[-/.]165)"
    r"|^0?1[-/.]0?1[-/.]70\b"
)
_IDLE_WORDS = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b|\b(at|de|um|klo|of)\b")


def _is_a_first_day(day: date) -> bool:
    """Tell whether this is among the first days that some clock can count."""
    return day.year <= 1980 or (day.month == 1 and day.year in (2000, 2001))


@dataclass(frozen=True, slots=True)
class Stamp:
    """`days` has each way to read the date, by order ("dmy"), or the only way under `CERTAIN`.

    `usual` is the order that its spelling suggests. `fault` is the text of a time that could not be read.
    """

    days: Mapping[str, date] = field(default_factory=dict)
    clock: time | None = None
    zone: tzinfo | None = None
    text: str = ""
    usual: str = ""
    fault: str = ""

    def over(self, base: "Stamp") -> "Stamp":
        """Return this stamp, with what it lacks taken from `base`."""
        if self.fault or (self.days and self.clock not in (None, time()) and not base.zone):
            return self
        dated = self if self.days else base
        # A spreadsheet gives a bare date the time 00:00.
        bare = self.clock is None or (self.clock == time() and bool(self.days) and not base.days)
        clock = base.clock if bare and base.clock is not None else self.clock
        fault = "" if self.days and self.clock is not None else base.fault
        return Stamp(dated.days, clock, self.zone or base.zone, dated.text, dated.usual, fault)

    def in_half(self, half: str) -> "Stamp":
        """Apply an AM or PM that was written apart from the time of day."""
        if self.clock is None or self.clock.hour > 12:
            return self
        hour = self.clock.hour % 12 + (12 if half.lower().startswith("p") else 0)
        return replace(self, clock=self.clock.replace(hour=hour))

    @property
    def never_set(self) -> bool:
        """Tell whether this is from a clock that was never set: zeros, or the first days it can count."""
        if self.fault:
            return _NEVER_SET.search(self.fault) is not None
        for order, day in self.days.items():
            # 01-01-25 is far likelier New Year's Day than a day in 2001.
            if _is_a_first_day(day) and not (order == "ymd" and len(self.days) > 1):
                return True
        return False


NO_STAMP = Stamp()


def zone_of(text: str) -> tzinfo | None:
    """Parse an offset, an abbreviation or a name such as Europe/Madrid."""
    plain = text.strip("()[] ").lower()
    if plain in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[plain]))
    if found := _OFFSET.match(plain):
        offset = timedelta(hours=int(found[2]) + float(found[4] or 0), minutes=int(found[3] or 0))
        if offset <= timedelta(hours=14) and not plain[found.end() :][:1].isalnum():
            return timezone(-offset if found[1] == "-" else offset)
    if re.fullmatch(r"[A-Z][a-z]+(/[A-Za-z_-]+){1,2}", text):
        with suppress(KeyError, OSError, ValueError):
            return ZoneInfo(text)
    return None


def _day(year: str, month: str | int, day: str) -> date:
    full = int(year) + (2000 if int(year) < 71 else 1900) if len(year) == 2 else int(year)
    if full not in _YEARS or len(day) > 2:
        raise ValueError(year)
    return date(full, int(month), int(day))


def _numeric_days(first: str, mark: str, second: str, third: str) -> dict[str, date]:
    if len(first) == 4:
        return {CERTAIN: _day(first, second, third)}
    readings = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if mark in "-_":
        readings["ymd"] = (first, second, third)
    days = {}
    for order, parts in readings.items():
        with suppress(ValueError):
            days[order] = _day(*parts)
    if not days:
        raise ValueError(first)
    return days


def _days(text: str) -> tuple[dict[str, date], str]:
    if found := _NUMERIC_DATE.fullmatch(text):
        # No country writes the month first between dots.
        return _numeric_days(*found.groups()), "dmy" if found[2] == "." else ""
    if re.fullmatch(r"\d{8}", text):
        with suppress(ValueError):
            return {CERTAIN: _day(text[:4], text[4:6], text[6:])}, ""
        return _numeric_days(text[:2], "/", text[2:4], text[4:]), ""
    (name,) = re.findall(r"[^\W\d_]+", text := re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    first, second = re.findall(r"\d+", text)
    month = next((month for start, month in _MONTHS if name.startswith(start)), 0)
    return {CERTAIN: _day(first, month, second) if len(first) == 4 else _day(second, month, first)}, ""


def _clock(found: re.Match[str]) -> tuple[time, bool]:
    """Return the time of day, and whether it is 24:00, which belongs to the next day."""
    hour, half = int(found["h"]), found["half"] or {"上午": "a", "下午": "p"}.get(found["before"])
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    microseconds = min(999_999, round(float((found["part"] or "0").replace(",", ".")) * 1e6))
    next_day = hour == 24 and not int(found["m"])
    return time(0 if next_day else hour, int(found["m"]), int(found["s"] or 0), microseconds), next_day


def _of_moment(moment: datetime, text: str) -> Stamp:
    return Stamp({CERTAIN: moment.date()}, moment.time(), moment.tzinfo, text)


def _counted(value: float, text: str) -> Stamp:
    """Parse Unix time in s, ms, µs or ns, or a spreadsheet's count of days."""
    if 32_874 <= value < 73_051:
        moment = datetime(1899, 12, 30) + timedelta(seconds=round(value * 86_400))
        return _of_moment(moment, text) if value % 1 else Stamp({CERTAIN: moment.date()}, text=text)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 6.3e8 <= value / per_second < 4.1e9:
            return _of_moment(datetime.fromtimestamp(value / per_second, UTC), text)
    raise ValueError(text)


def _parse(text: str) -> Stamp:
    # LabVIEW writes 19 decimals, which no clock knows.
    text = re.sub(r"(?<=:\d\d)[.,]\d{10,}", "", text) if "." in text or "," in text else text
    if len(text) > 15 and text[4] == "-" and text[13] == ":":
        try:
            if (moment := datetime.fromisoformat(text)).year in _YEARS:
                return _of_moment(moment, text)
        except ValueError:
            pass
    rest = _IDLE_WORDS.sub(" ", fold(unicodedata.normalize("NFKC", text).replace("−", "-")))
    rest = re.sub(r"^((?:19|20)\d{6})(\d{4}|\d{6})$", r"\1 \2", " ".join(rest.split()))
    if len(rest) != 8 and (value := number(rest)) is not None:
        return _counted(value, text)
    if re.fullmatch(r"\d{5}[.,]\d\d", rest):
        return _counted(float(rest.replace(",", ".")), text)
    if ":" not in rest:
        rest = _DOTTED_CLOCK.sub(lambda found: ":".join(filter(None, found.groups())), rest)
    clock, zone, next_day = None, None, False
    if found := _CLOCK.search(rest):
        clock, next_day = _clock(found)
        rest, after = rest[: found.start()].removesuffix("t"), rest[found.end() :].strip()
        if after and (zone := zone_of(after) or zone_of(text.split()[-1])) is None:
            rest += " " + after
    rest = rest.strip(" ,;_-")
    days, usual = _days(rest) if rest or clock is None else ({}, "")
    return Stamp({order: day + timedelta(next_day) for order, day in days.items()}, clock, zone, text, usual)


@lru_cache(maxsize=1024)
def stamp(text: str) -> Stamp:
    """Parse a date, a time of day, or both. Unless all of `text` is understood, the result has a `fault`."""
    try:
        return _parse(text) if len(text) <= 80 else Stamp(fault=text[:80])
    except (ValueError, OverflowError):
        return Stamp(fault=text)


def is_half_of_day(text: str) -> bool:
    return text.lower() in ("am", "pm", "a.m.", "p.m.")


def is_stamp(text: str) -> bool:
    """Tell whether a cell is a date or a time by its look alone, which no bare number is."""
    return bool(text) and number(text) is None and not stamp(text).fault
