"""Parses numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections import Counter

POINT, COMMA, EITHER = ".", ",", ".,"

_MISSING = re.compile(
    r"|[-–—?*#]+|[-+]?(nan|inf(inity)?)|nat|n\.?/?a\.?|#n/a|#nv|=na\(\)|\(?none\)?|null", re.IGNORECASE
)
_SIMPLE = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_NUMBER_THEN_UNIT = re.compile(r"([-+]?[.,]?\d(?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?) ?([^\d\s.,:/+-].{0,11})?")
_WRITTEN_WITH = {
    POINT: re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?([eE][-+]?\d+)?"),
    COMMA: re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_PLAIN = {
    POINT: str.maketrans("", "", ",' "),
    COMMA: str.maketrans(",", ".", ".' "),
}
_ZERO_OR_NOT = str.maketrans("23456789", "11111111")
_WITH_A_MARK = re.compile(r"(?<![\w.,:/])\d+[.,][\d.,]*\d(?![\d:/.,])|(?<![\w.,:/])\d+[.,]\d(?![\d:/.,])")


def is_missing(text: str) -> bool:
    """Tell whether a cell says that it has no value."""
    return not text[-1:].isdigit() and _MISSING.fullmatch(text) is not None


def _marks_that_fit(digits: str) -> list[str]:
    return [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(digits)]


def quantity(text: str, mark: str = EITHER) -> tuple[float, str] | None:
    """Parse a finite number and whatever short text follows it, such as "850 mA".

    `mark` is the file's decimal mark. It decides only what can be read both ways, such as 1,234.
    """
    if mark != COMMA and _SIMPLE.fullmatch(text):
        return float(text), ""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").replace("’", "'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    found = _NUMBER_THEN_UNIT.fullmatch(text) if len(text) < 64 else None
    if not found or not (marks := _marks_that_fit(found[1])):
        return None
    if len(marks) > 1 and mark == EITHER:
        mark = COMMA if COMMA in found[1] else POINT
    value = float(found[1].translate(_PLAIN[mark if mark in marks else marks[0]]))
    return (value, found[2] or "") if math.isfinite(value) else None


def number(text: str, mark: str = EITHER) -> float | None:
    """Parse a finite number with nothing after it."""
    if text[:1].isalpha():
        return None
    if mark != COMMA and "_" not in text:
        try:
            value = float(text)
        except ValueError:
            pass
        else:
            return value if math.isfinite(value) else None
    found = quantity(text, mark)
    return found[0] if found and not found[1] else None


def decimal_mark(text: str) -> str | None:
    """Return the mark that the numbers in `text` use, or None if all with a comma can be read both ways."""
    votes: Counter[str] = Counter()
    doubtful = False
    for digits, count in Counter(_WITH_A_MARK.findall(text.translate(_ZERO_OR_NOT))).items():
        marks = _marks_that_fit(digits)
        if len(marks) == 1:
            votes[marks[0]] += count
        doubtful |= len(marks) > 1 and COMMA in digits
    if not votes:
        return None if doubtful else POINT
    if min(votes[POINT], votes[COMMA]) > 0.05 * votes.total():
        return EITHER
    return votes.most_common(1)[0][0]
