"""How a line divides into cells."""

import csv
import re
from itertools import islice, pairwise

from pvportal.readers.cells.numbers import number
from pvportal.readers.records import ReadError

SPACES = " "
_MOST_CELLS = 20_000
_MARKS = ("\t", ";", "|", ",")
_BETWEEN_NUMBERS = {
    mark: re.compile(rf'[\d.]"? *{re.escape(mark)}[ "]*[-+−(\[.]?\d') for mark in (*_MARKS, SPACES)
}
_DIGIT = re.compile(r"\d")
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_COMMA_OUTSIDE_BRACKETS = re.compile(r"(?:^|,)((?:\[[^\[\]]*+\]|[^,])*+)")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: (?:[(\[][^()\[\]]*[)\]]|/ \S+))*)')

# A cell can hold a whole sweep.
csv.field_size_limit(max(csv.field_size_limit(), 2**25))


def split(line: str, separator: str) -> list[str]:
    """Raises ReadError for a row with more cells than any table has, without making them all."""
    if separator == SPACES:
        found = islice(_SPACED_CELL.finditer(line.lstrip("#% ")), _MOST_CELLS + 1)
        cells = [cell[1] or cell[2] or "" for cell in found]
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    elif separator == "," and "[" in line:
        cells = [cell[1] for cell in islice(_COMMA_OUTSIDE_BRACKETS.finditer(" " + line), _MOST_CELLS + 1)]
    else:
        cells = line.split(separator, _MOST_CELLS)
    if len(cells) > _MOST_CELLS:
        raise ReadError(f"a row may have {_MOST_CELLS:,} cells at most: write a row for each point")
    return cells if separator == SPACES else list(map(str.strip, cells))


def _commas_are_decimal(line: str) -> bool:
    words = line.split()
    return len(words) > 1 and all(number(word) is not None for word in words if "," in word)


def _outer_separator(lines: list[str], inner: str) -> str | None:
    """Where cells hold whole arrays, the commonest mark is theirs, and the heading shows the true one."""
    for heading, row in pairwise(lines):
        if row.count(inner) > 3 and inner not in heading.strip(inner + " "):
            for mark in _MARKS:
                if mark in heading and len(split(heading, mark)) == len(split(row, mark)):
                    return mark if any(cell.count(inner) > 1 for cell in split(row, mark)) else None
    return None


def _excerpt(line: str) -> str:
    """Return the start of a line, or its end if a very long name leaves no numbers at the start."""
    start = line[:2000]
    return (
        start
        if len(line) <= 2000 or any(_BETWEEN_NUMBERS[mark].search(start) for mark in _MARKS)
        else line[-2000:]
    )


def separator_of(lines: list[str]) -> str:
    first = next(filter(str.strip, lines), "")
    if (declared := _DECLARED.fullmatch(first)) and declared[1] in _MARKS:
        return declared[1]
    numbered = (line for line in lines if line[-1:].isdecimal() or _DIGIT.search(line))
    with_digits = list(islice(numbered, 600)) or list(filter(str.strip, lines))
    sample = [_excerpt(line) for line in with_digits[:: len(with_digits) // 24 + 1]]
    text = "".join(sample)
    counts = {
        mark: len(list(filter(form.search, sample))) if mark in text else 0
        for mark, form in _BETWEEN_NUMBERS.items()
    }
    if max(counts[mark] for mark in _MARKS) * 4 <= counts[SPACES] < len(sample) or not any(counts.values()):
        # Few numbers lie side by side, as in a list of names.
        present = {mark: sum(mark in line for line in sample) for mark in _MARKS}
        if 2 * max(present.values()) > len(sample):
            counts = present
    enough = max(1, max(counts.values()) / 2)
    chosen = next((mark for mark in _MARKS if counts.get(mark, 0) >= enough), SPACES)
    if chosen == "," and len(text.split(maxsplit=1)) == 1:
        return chosen
    if chosen == ",":
        with_commas = [line for line in sample if "," in line]
        return SPACES if 2 * sum(map(_commas_are_decimal, with_commas)) > len(with_commas) else chosen
    return _outer_separator(list(islice(filter(str.strip, lines), 50)), chosen) or chosen
