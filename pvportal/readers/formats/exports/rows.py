"""An export's rows as arrays. A large upload is scanned by a compiled loop, to the same result."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pvportal.readers.cells.numbers import COMMA, POINT, number, quantity
from pvportal.readers.cells.units import SCALES, unit_of
from pvportal.readers.cells.vocabulary import tidy
from pvportal.readers.files.lines import Lines
from pvportal.readers.files.separators import SPACES, split
from pvportal.readers.files.sheets import Sheet
from pvportal.readers.formats.exports.columns import CLOCK, NUMBER, TEXT, Columns

_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_SCALES = SCALES["voltage"] | SCALES["current"] | SCALES["power"]

Ints = NDArray[np.int64]
Values = NDArray[np.float32]


@dataclass(slots=True)
class Rows:
    """Each array has a column for each row of the table.

    `numbers` follows `Columns.numeric`. `codes` follows `Scanner.textual`, and indexes `Scanner.texts`.
    One text of a time stands for all that differ only by the clock: `later` has the seconds to add to it.
    """

    lines: Ints
    numbers: Values
    codes: Ints
    later: Ints
    # It has too few or too many cells, so its values may be in the wrong columns.
    misshapen: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: slice | NDArray[np.bool_] | Ints) -> "Rows":
        arrays = (self.lines, self.numbers, self.codes, self.later, self.misshapen)
        return Rows(*(each[..., which] for each in arrays))  # type: ignore[arg-type]

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        numbers = np.empty((len(parts[0].numbers), sum(map(len, parts))), np.float32)
        return Rows(
            np.concatenate([part.lines for part in parts]),
            np.concatenate([part.numbers for part in parts], axis=1, out=numbers),
            np.concatenate([part.codes for part in parts], axis=1),
            np.concatenate([part.later for part in parts]),
            np.concatenate([part.misshapen for part in parts]),
        )


def _decimal_mark(sheet: Sheet, columns: Columns) -> str:
    """Where a column has whole numbers in the hundreds, and points only as in 1.234, those mark thousands."""
    dotted, hundreds = set(), set()
    for row in sheet.head_rows(columns.table.start) if sheet.mark == POINT else ():
        for index in columns.electrical:
            if "." in (cell := row.cell(index)):
                if not _THOUSANDS.fullmatch(cell):
                    return POINT
                dotted.add(index)
            elif len(cell) == 3 and cell.isdecimal():
                hundreds.add(index)
    return COMMA if dotted & hundreds else sheet.mark


class Scanner:
    """Turns lines into `Rows`. `texts` has, for each column of text, what it has held so far."""

    def __init__(self, sheet: Sheet, columns: Columns) -> None:
        self._separator, self._mark = sheet.separator, _decimal_mark(sheet, columns)
        self._compiled = sheet.in_bulk and sheet.separator != SPACES
        self._numeric, self._clocks = columns.numeric, len(columns.times)
        self._units = columns.units
        self.textual = [*columns.times, *columns.names, *columns.spare_names]
        self.texts: list[list[str]] = [[] for _ in self.textual]
        self._codes: list[dict[str | int, int]] = [{} for _ in self.textual]
        self._clock_of_text: list[list[int]] = [[] for _ in self.textual]
        table = columns.table
        widths = Counter(len(row.cells) for row in table.sample[:20])
        usual, count = widths.most_common(1)[0]
        even = count >= 0.8 * widths.total() and not sheet.name
        self._fewest = min(usual, max(*self._numeric, *self.textual) + 1) if even else 0
        self._most = max(usual, len(table.labels))
        self._kinds, self._slots = np.zeros(self._most, np.uint8), np.zeros(self._most, np.int64)
        self._kinds[self._numeric], self._slots[self._numeric] = NUMBER, range(len(self._numeric))
        self._kinds[self.textual], self._slots[self.textual] = TEXT, range(len(self.textual))
        self._kinds[list(columns.times)] = CLOCK

    def scan(self, first: int, lines: Lines) -> Rows:
        """Return the rows that are not blank. `first` is the number of the first line."""
        # Blank lines under a wide heading must not each get room for a whole row.
        roomy = len(lines) * len(self._numeric) <= 4 * (lines.bounds[-1] - lines.bounds[0])
        return self._by_kernel(first, lines) if self._compiled and roomy else self._by_cell(first, lines)

    def _code(self, slot: int, key: str | int, text: str, clock: int = 0) -> int:
        codes = self._codes[slot]
        if key not in codes:
            # Names that differ only by case are one.
            same = key if slot < self._clocks else tidy(text).casefold()
            codes[key] = codes.setdefault(same, len(self.texts[slot]))
            if codes[key] == len(self.texts[slot]):
                self.texts[slot].append(tidy(text))
                self._clock_of_text[slot].append(clock)
        return codes[key]

    def _values(self, cells: list[str]) -> Iterator[float]:
        """A unit in a cell overrules the heading's."""
        for index, unit in zip(self._numeric, self._units, strict=True):
            cell = cells[index] if index < len(cells) else ""
            value = number(cell, self._mark)
            if value is None and (found := quantity(cell, self._mark)) and (own := unit_of(found[1])):
                value = found[0] * _SCALES.get(own, 1) / _SCALES.get(unit, 1)
            yield np.nan if value is None else value

    def _by_cell(self, first: int, lines: Lines) -> Rows:
        every = ((n, split(text, self._separator)) for n, text in enumerate(lines, first) if text)
        rows = [(n, cells) for n, cells in every if any(cells)]
        numbers = np.array([list(self._values(cells)) for _, cells in rows], np.float32)
        codes = np.empty((len(self.textual), len(rows)), np.int64)
        for slot, index in enumerate(self.textual):
            texts = (cells[index] if index < len(cells) else "" for _, cells in rows)
            codes[slot] = [self._code(slot, text, text) for text in texts]
        return Rows(
            np.array([n for n, _ in rows], np.int64),
            numbers.reshape(len(rows), len(self._numeric)).T,
            codes,
            np.zeros(len(rows), np.int64),
            np.array([len(cells) < self._fewest or any(cells[self._most :]) for _, cells in rows], bool),
        )

    def _by_kernel(self, first: int, lines: Lines) -> Rows:
        count, texts = len(lines), len(self.textual)
        numbers = np.full((len(self._numeric), count), np.nan, np.float32)
        hashes, seconds = np.zeros((texts, count), np.uint64), np.zeros((texts, count), np.int32)
        shapes = np.empty((3, count), np.int32)
        marks = self._separator + (COMMA if self._mark == COMMA else POINT)
        _scan(lines, self._kinds, self._slots, marks, numbers, hashes, seconds, shapes)
        cells, filled, odd = shapes
        for row in np.flatnonzero(odd).tolist():
            numbers[:, row] = list(self._values(split(lines.line(row), self._separator)))
        codes, later = np.empty((texts, count), np.int64), np.zeros(count, np.int64)
        for slot in range(texts):
            codes[slot] = self._coded(slot, lines, hashes[slot], seconds[slot])
            if slot < self._clocks:
                clocks = self._clock_of_text[slot]
                lowest = codes[slot].min()
                later += (
                    seconds[slot] - np.array(clocks[lowest : codes[slot].max() + 1])[codes[slot] - lowest]
                )
        misshapen = (cells < self._fewest) | (filled > self._most)
        rows = Rows(np.arange(first, first + count), numbers, codes, later, misshapen)
        return rows if filled.all() else rows[filled > 0]

    def _coded(self, slot: int, lines: Lines, hashes: NDArray[np.uint64], seconds: NDArray[np.int32]) -> Ints:
        starts = np.flatnonzero(np.r_[True, hashes[1:] != hashes[:-1]])
        distinct, which = np.unique(hashes[starts], return_inverse=True)
        example = np.full(len(distinct), len(hashes))
        np.minimum.at(example, which, starts)
        known = self._codes[slot]
        codes = np.array([known.get(key, -1) for key in distinct.tolist()])
        for n in sorted(np.flatnonzero(codes < 0).tolist(), key=example.__getitem__):
            cells, index = split(lines.line(example[n]), self._separator), self.textual[slot]
            text = cells[index] if index < len(cells) else ""
            codes[n] = self._code(slot, int(distinct[n]), text, int(seconds[example[n]]))
        return np.repeat(codes[which], np.diff(starts, append=len(hashes)))


def _scan(lines: Lines, kinds: NDArray[np.uint8], slots: Ints, marks: str, *results: np.ndarray) -> None:
    from pvportal.readers.formats.exports.rows_kernel import scan

    separator, decimal_mark = marks.encode()
    scan(
        np.frombuffer(lines.data, np.uint8),
        lines.bounds.item(0),
        kinds,
        slots,
        (separator, decimal_mark),
        *results,
    )


def compile_ahead() -> None:
    results = (np.empty((1, 1), kind) for kind in (np.float32, np.uint64, np.int32))
    shapes = np.empty((3, 1), np.int32)
    _scan(Lines.of("1"), np.ones(1, np.uint8), np.zeros(1, np.int64), ",.", *results, shapes)


def distinct_rows(codes: Ints) -> tuple[Ints, Ints]:
    """Return the distinct columns of `codes`, and for each column which of them it is."""
    which = np.zeros(codes.shape[1], np.int64)
    for each in codes if codes.size else ():
        joint = which * (each.max() - each.min() + 1) + each - each.min()
        if joint.max() > 16 * len(joint):
            which = np.unique(joint, return_inverse=True)[1]
        else:
            which = (np.cumsum(np.bincount(joint) > 0) - 1)[joint]
    example = np.empty(which.max(initial=-1) + 1, np.int64)
    example[which] = np.arange(len(which))
    return codes[:, example], which
