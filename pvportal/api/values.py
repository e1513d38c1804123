"""Field types that several request schemas use."""

import re
import unicodedata
from datetime import UTC, datetime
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


def _one_line(text: str) -> str:
    name = unicodedata.normalize("NFC", " ".join(text.split()))
    if not name or not name.isprintable():
        raise ValueError("A name needs visible characters, and may hold no control characters")
    return name


Moment = Annotated[datetime, BeforeValidator(_moment)]
Name = Annotated[str, Field(min_length=1, max_length=NAME_LENGTH), AfterValidator(_one_line)]
Id = Annotated[int, Field(ge=0, le=10**18)]
