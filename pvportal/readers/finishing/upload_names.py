"""Settles a doubtful file name by the other names in its upload."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from pvportal.readers.cells.vocabulary import NOT_MEASURED, fold, is_not_as_measured, word_set
from pvportal.readers.finishing.file_names import FileName, file_name, stem
from pvportal.readers.finishing.name_dates import YEAR_FIRST, YEAR_LAST, readings
from pvportal.readers.records import Notice, Question, ReadError, ReadOptions

MEASURED_OR_NOT = (("no", "No: leave them out"), ("yes", "Yes: read them"))
_MEASURED = word_set("measured opc gemessen medida")
# A reference module is measured like any other, and so is REF2.
_A_DEVICE = re.compile(r"ref[a-z]*(?:[-_ ]*(?:mod(?!el)|string|panel|cell|zelle)|[-_ ]?\d{1,2}(?![-_.]?\d))")


def _pattern(name: str) -> str:
    """Reduce a name to where its words, numbers and year are, which one program's names share."""
    return re.sub(r"\d+", lambda digits: "Y" if len(digits[0]) == 4 else "9", re.sub(r"[^\W\d_]+", "a", name))


def _has_two_dates(part: str) -> bool:
    return len(readings(part)) > 1


class UploadNames:
    def __init__(self, paths: Sequence[str], options: ReadOptions) -> None:
        self.paths, self._options = paths, options
        self._read: dict[str, FileName] = {}

    @cached_property
    def _years(self) -> dict[str, set[str]]:
        """Map each pattern to where the year stands in those of its names that have one reading only."""
        years = defaultdict(set)
        for part in {stem(part) for path in self.paths for part in path.split("/")}:
            if len(dates := readings(part)) == 1:
                years[_pattern(part)].add(dates[0].year)
        return years

    def _doubtful(self, path: str) -> str:
        return next(filter(_has_two_dates, map(stem, path[-1000:].split("/"))), "")

    def _year(self, part: str) -> str:
        if len(known := self._years[_pattern(part)]) == 1:
            return min(known)
        return self._options.answer(f"name:{_pattern(part)}", "year_in_name")

    def of(self, path: str) -> FileName:
        if path not in self._read:
            self._read[path] = file_name(path, self._year(part) if (part := self._doubtful(path)) else "")
        return self._read[path]

    def doubt(self, path: str) -> ReadError | None:
        """Return the question to ask, if the name can be read in two ways and nothing settles which."""
        if not (part := self._doubtful(path)) or self._year(part) in (YEAR_FIRST, YEAR_LAST):
            return None
        choices = tuple(
            (each.year, f"{part[each.start : each.day_end]} is the date") for each in readings(part)
        )
        question = Question(
            f"name:{_pattern(part)}", "year_in_name", f"Which is the date in {part}?", choices
        )
        return ReadError(f"the date in the name “{part}” can be read in two ways", question=question)

    def not_measured(self, path: str) -> Notice | None:
        """Return a notice if the file's name or folder marks its sweeps as a model or the like."""
        *folders, last = path.split("/")
        name = _A_DEVICE.sub(" ", fold(stem(last)))
        words = re.findall(r"[^\W\d_]+", name)
        marks = [] if _MEASURED & set(words) else [word for word in words if word in NOT_MEASURED]
        # In front, this word labels a set of trial data. After a name, it labels that module's model.
        if "simulated" in words[1:] and not _MEASURED & set(words):
            marks.append("simulated")
        marks += [fold(each) for each in folders if is_not_as_measured(each) and fold(each) != "simulated"]
        if not marks or self._options.answer(f"name:{marks[0]}", "measured") == "yes":
            return None
        text = f"Do files with “{marks[0]}” in their name hold sweeps as they were measured?"
        why = f"left out: “{marks[0]}” in its name marks a model, reference or STC curve"
        return Notice(path, why, Question(f"name:{marks[0]}", "measured", text, MEASURED_OR_NOT))
