"""Field types that several request schemas use."""

import re
import unicodedata
from datetime import UTC, date, datetime
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from pvportal.plants.models import NAME_LENGTH

_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)", re.ASCII)


def _moment(value: object) -> datetime:
    """Accept RFC 3339 only: bare numbers and times without an offset are ambiguous."""
    if not isinstance(value, str) or not _RFC_3339.fullmatch(value.upper()):
        raise ValueError("Write the time with its offset, such as 2026-06-01T11:30:00Z")
    try:
        return datetime.fromisoformat(value.upper()).astimezone(UTC)
    except OverflowError:
        raise ValueError("This time is outside the calendar") from None


def _day(value: object) -> date:
    if not isinstance(value, str) or not re.fullmatch(r"\d{4}-\d\d-\d\d", value, re.ASCII):
        raise ValueError("Write the day as 2026-06-01")
    return date.fromisoformat(value)


def _text(text: str) -> str:
    if not all(character.isprintable() or character.isspace() for character in text):
        raise ValueError("A note may hold no control characters")
    return text.strip()


def _one_line(text: str) -> str:
    name = unicodedata.normalize("NFC", " ".join(text.split()))
    if not name or not name.isprintable():
        raise ValueError("A name needs visible characters, and may hold no control characters")
    return name


Moment = Annotated[datetime, BeforeValidator(_moment)]
Day = Annotated[date, BeforeValidator(_day)]
Note = Annotated[str, Field(max_length=2000), AfterValidator(_text)]
Name = Annotated[str, Field(min_length=1, max_length=NAME_LENGTH), AfterValidator(_one_line)]
Id = Annotated[int, Field(ge=0, le=10**18)]
