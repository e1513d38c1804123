"""A table's lines as arrays: in one go where they are regular, and a cell at a time around what is not."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from pvportal.readers.cells.labels import Label
from pvportal.readers.cells.numbers import COMMA, is_missing
from pvportal.readers.cells.units import measure, to_standard
from pvportal.readers.cells.vocabulary import is_total, tidy
from pvportal.readers.files.lines import Lines
from pvportal.readers.files.separators import SPACES, split
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.tables.column_kinds import NUMBER, OTHER, READING, TEXT
from pvportal.readers.tables.columns import Table
from pvportal.readers.tables.faults import Faults, not_a_number
from pvportal.readers.tables.feed import FEW_LINES, Feed
from pvportal.readers.tables.plain import plain_rows

_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(slots=True)
class Batch:
    """Rows of points. `numbers` has a row for each numeric column; `texts` holds from each of `starts` on."""

    lines: NDArray[np.int64]
    numbers: Array
    starts: NDArray[np.int64]
    texts: list[tuple[str, ...]]


def _decimals(cell: str) -> int:
    return len(found[1]) if (found := re.search(r"[.,](\d+)$", cell)) else 0


def _room_for(cells: list[str]) -> int:
    return 8 * (1 + max(map(len, cells), default=0) // 8)


def _starts(cells: NDArray[np.void], columns: list[int]) -> NDArray[np.int64]:
    """The first row, and each whose texts differ from those above."""
    changed = np.zeros(len(cells), dtype=bool)
    changed[0] = True
    for column in (cells[str(index)] for index in columns):
        # As whole words, which numpy compares many times faster than strings.
        words = column.view(np.dtype((np.uint64, (column.itemsize // 8,))))
        for word in words.T:
            changed[1:] |= word[1:] != word[:-1]
    return np.flatnonzero(changed)


class Scanner:
    """Reads the `numeric` columns, the first `points` of them voltages and currents, and the `textual`."""

    def __init__(
        self,
        sheet: Sheet,
        table: Table,
        numeric: dict[int, Label],
        points: int,
        textual: list[int],
        faults: Faults,
    ) -> None:
        self._sheet, self._separator, self._mark = sheet, sheet.separator, sheet.mark
        self._nothing = sheet.separator + " "
        self._numeric, self._points, self._textual, self._faults = numeric, points, textual, faults
        widths = Counter(len(row.cells) for row in table.sample) or Counter([len(table.labels)])
        self._width, count = widths.most_common(1)[0]
        self._widest = max(self._width, len(table.labels))
        # A missing or extra cell shifts the others into the wrong columns, unless rows differ by design.
        self._even = count >= 0.9 * len(table.sample) and (points == 2 or sheet.separator == SPACES)
        self._sensors = set(list(numeric)[points:])
        self._sizes = {n: _room_for(table.cells(n)) for n in (*textual, *self._sensors)}
        # Comparing a cell with the one above is quicker than parsing it again.
        self._steady = {
            n for n in self._sensors if not all(cells := table.cells(n)) or 20 * len(set(cells)) < len(cells)
        }
        decimals = {_decimals(row.cells[-1]) for row in table.sample[:-1][:20]}
        self._last_decimals = min(decimals) if len(decimals) == 1 and len(table.sample) > 10 else 0

    def scan(self, feed: Feed) -> Iterator[Batch | Row]:
        """Batches of points and, between them, each row that is none. The feed is then just past that row."""
        while piece := feed.take():
            first, lines = piece
            if len(lines) <= FEW_LINES:
                yield from self._by_cell(feed, first, lines)
            elif batch := self._if_plain(first, lines) or self._by_numpy(first, lines):
                yield batch
            elif any(bare := [line if line.strip(self._nothing) else "" for line in lines]):
                # A spreadsheet saves its empty rows as separators, by the million.
                put_back = feed.put_back_in_parts if bare == list(lines) else feed.put_back
                put_back(first, Lines.of("\n".join(bare)))

    def _if_plain(self, first: int, lines: Lines) -> Batch | None:
        kinds = dict.fromkeys(range(self._width), OTHER) | dict.fromkeys(self._textual, TEXT)
        kinds |= {n: READING if n in self._sensors else NUMBER for n in self._numeric}
        rows = plain_rows(self._sheet, lines, list(kinds.values())) if len(kinds) == self._width else None
        if rows is None:
            return None
        numbers, starts = rows
        found = dict(zip(sorted(self._numeric), numbers, strict=True))
        columns = [to_standard(found[n], what.role, what.unit) for n, what in self._numeric.items()]
        cells = [line.split(self._separator) for line in lines.some(starts)]
        texts = zip(*([tidy(each[n]) for each in cells] for n in self._textual), strict=True)
        return Batch(np.arange(first, first + len(lines)), np.array(columns), starts, list(texts) or [()])

    def _load(self, text: str, as_text: set[int]) -> NDArray[np.void] | None:
        delimiter = None if self._separator == SPACES else self._separator
        if self._mark == COMMA:
            text, delimiter = text.translate(_SWAP_MARKS), delimiter and delimiter.translate(_SWAP_MARKS)
        lines = text.split("\n")
        kind = "S" if text.isascii() else "U"
        types = dict.fromkeys(range(self._width), f"{kind}1")
        types |= dict.fromkeys(self._numeric, "f8")
        types |= {n: f"{kind}{self._sizes[n]}" for n in (*self._textual, *as_text)}
        if len(types) > self._width or not text.strip() or sum(self._sizes.values()) * len(lines) > 2**23:
            return None
        fields = [(str(n), each) for n, each in types.items()]
        quote = '"' if '"' in text else None
        try:
            return np.loadtxt(lines, fields, comments=None, delimiter=delimiter, quotechar=quote, ndmin=1)
        except ValueError:
            return None

    def _texts(self, cells: NDArray[np.void], index: int, starts: NDArray[np.int64]) -> list[str] | None:
        """None if numpy has cut a long text short, which it does without a word, or has kept a quote."""
        column = cells[str(index)][starts]
        if np.strings.str_len(column).max() >= self._sizes[index]:
            self._sizes[index] *= 2
            return None
        texts = column.astype(str).tolist()
        if self._mark == COMMA:
            texts = [text.translate(_SWAP_MARKS) for text in texts]
        return None if '"' in "".join(texts) else [tidy(text) for text in texts]

    def _column(self, cells: NDArray[np.void], index: int, as_text: bool) -> Array | None:
        what = self._numeric[index]
        if not as_text:
            return to_standard(cells[str(index)], what.role, what.unit)
        starts = _starts(cells, [index])
        if (texts := self._texts(cells, index, starts)) is None:
            return None
        values = np.array([measure(text, what.role, what.unit, self._mark) for text in texts], dtype=float)
        return np.repeat(values, np.diff(starts, append=len(cells)))

    def _by_numpy(self, first: int, lines: Lines) -> Batch | None:
        cells = self._load(lines.text(), as_text := self._steady)
        if cells is None and self._sensors > as_text:
            # A sensor that is out for the night must not slow the whole table.
            cells = self._load(lines.text(), as_text := self._sensors)
        if cells is None:
            return None
        numbered = np.arange(first, first + len(lines))
        if len(cells) < len(lines):
            numbered = numbered[[bool(line.strip()) for line in lines]]
        starts = _starts(cells, self._textual)
        columns = [self._column(cells, index, index in as_text) for index in self._numeric]
        texts = [self._texts(cells, index, starts) for index in self._textual]
        if len(numbered) != len(cells) or any(each is None for each in (*columns, *texts)):
            return None
        numbers = np.array(columns)
        if not np.isfinite(numbers[: self._points]).all():
            return None
        return Batch(numbered, numbers, starts, list(zip(*filter(None, texts), strict=True)) or [()])

    def _is_misshapen(self, row: Row, unfinished: bool) -> bool:
        if unfinished and _decimals(row.cells[-1]) < self._last_decimals:
            return True  # The file ends within a number.
        if len(row.cells) < self._width:
            return self._even and (unfinished or len(row.cells) <= max(*self._numeric, *self._textual))
        return self._separator in (",", SPACES) and any(row.cells[self._widest :])

    def _values(self, row: Row, unfinished: bool) -> list[float | None] | None:
        """None for a row that is not a point at all."""
        values = [measure(row.cell(n), what.role, what.unit, self._mark) for n, what in self._numeric.items()]
        if any(is_total(cell) for cell in row.cells):
            return None
        if self._is_misshapen(row, unfinished):
            return None
        unread = [
            (row.cell(n), what.role)
            for (n, what), value in zip(self._numeric.items(), values[: self._points], strict=False)
            if value is None
        ]
        junk = [each for each in unread if not is_missing(each[0])]
        keyed = bool(self._textual) and len(row.filled) >= self._width - 1 and len(unread) < self._points
        if junk and not keyed and len(unread) > self._points - 2:
            return None
        if len(unread) == self._points and not any(cell for cell, _ in unread):
            return None
        if named := junk or (unread if self._points == 2 else []):
            self._faults.add(row.line, not_a_number(*named[0]))
        return values

    def _by_cell(self, feed: Feed, first: int, lines: Lines) -> Iterator[Batch | Row]:
        rows, numbers, odd = [], [], None
        for offset, line in enumerate(lines):
            row = Row(first + offset, split(line, self._separator))
            if not any(row.cells):
                continue
            if (values := self._values(row, row.line == feed.unfinished_line)) is None:
                feed.put_back(row.line + 1, lines.part(offset + 1))
                odd = row
                break
            rows.append(row)
            numbers.append(values)
        if rows:
            texts = [tuple(tidy(row.cell(n)) for n in self._textual) for row in rows]
            numbered = np.array([row.line for row in rows])
            yield Batch(numbered, np.array(numbers, dtype=float).T, np.arange(len(rows)), texts)
        if odd:
            yield odd
