"""A table's lines as arrays: by numpy where they are regular, and a cell at a time around what is not."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fitting.records import Array
from pvportal.tracers.cells.labels import Label
from pvportal.tracers.cells.numbers import COMMA, is_missing
from pvportal.tracers.cells.units import measure, to_standard
from pvportal.tracers.cells.vocabulary import is_total, tidy
from pvportal.tracers.files.separators import SPACES, split
from pvportal.tracers.files.sheets import Row, Sheet
from pvportal.tracers.tables.columns import Table
from pvportal.tracers.tables.faults import Faults, not_a_number
from pvportal.tracers.tables.feed import FEW_LINES, Feed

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
        self._separator, self._mark = sheet.separator, sheet.mark
        self._numeric, self._points, self._textual, self._faults = numeric, points, textual, faults
        widths = Counter(len(row.cells) for row in table.sample) or Counter([len(table.labels)])
        self._width, count = widths.most_common(1)[0]
        self._widest = max(self._width, len(table.labels))
        # A missing or extra cell shifts the others into the wrong columns, unless rows differ by design.
        self._even = count >= 0.9 * len(table.sample) and (points == 2 or sheet.separator == SPACES)
        self._sizes = {n: 8 + max(map(len, table.cells(n)), default=0) for n in textual}
        self._sensors = set(list(numeric)[points:])
        self._sparse = {n for n in self._sensors if not all(table.cells(n))}
        decimals = {_decimals(row.cells[-1]) for row in table.sample[:-1][:20]}
        self._last_decimals = min(decimals) if len(decimals) == 1 and len(table.sample) > 10 else 0

    def scan(self, feed: Feed) -> Iterator[Batch | Row]:
        """Batches of points and, between them, each row that is none. The feed is then just past that row."""
        while piece := feed.take():
            first, lines = piece
            if len(lines) <= FEW_LINES:
                yield from self._by_cell(feed, first, lines)
            elif batch := self._by_numpy(first, lines):
                yield batch
            elif any(lines):
                feed.put_back_in_parts(first, lines)

    def _load(self, lines: list[str], as_text: set[int]) -> NDArray[np.void] | None:
        text = "\n".join(lines)
        delimiter = None if self._separator == SPACES else self._separator
        if self._mark == COMMA:
            lines = text.translate(_SWAP_MARKS).split("\n")
            delimiter = delimiter and delimiter.translate(_SWAP_MARKS)
        kind = "S" if text.isascii() else "U"
        types = dict.fromkeys(range(self._width), f"{kind}1")
        types |= {n: f"{kind}{size}" for n, size in self._sizes.items()}
        types |= {n: f"{kind}32" if n in as_text else "f8" for n in self._numeric}
        if len(types) > self._width or not text.strip() or sum(self._sizes.values()) * len(lines) > 2**23:
            return None
        fields = [(str(n), each) for n, each in types.items()]
        quote = '"' if '"' in text else None
        try:
            return np.loadtxt(lines, fields, comments=None, delimiter=delimiter, quotechar=quote, ndmin=1)
        except ValueError:
            return None

    def _strings(self, cells: NDArray[np.str_]) -> list[str]:
        texts = cells.astype(str).tolist()
        if self._mark == COMMA:
            texts = [text.translate(_SWAP_MARKS) for text in texts]
        return [tidy(text) for text in texts]

    def _column(self, cells: NDArray[Any], what: Label, as_text: bool) -> Array:
        if not as_text:
            return to_standard(cells, what.role, what.unit)
        distinct, which = np.unique(cells, return_inverse=True)
        values = [measure(text, what.role, what.unit, self._mark) for text in self._strings(distinct)]
        return np.array(values, dtype=float)[which]

    def _by_numpy(self, first: int, lines: list[str]) -> Batch | None:
        cells = self._load(lines, as_text := self._sparse)
        if cells is None and self._sensors > as_text:
            # A sensor that is out for the night must not slow the whole table.
            cells = self._load(lines, as_text := self._sensors)
        if cells is None:
            return None
        numbered = np.arange(first, first + len(lines))
        if len(cells) < len(lines):
            numbered = numbered[[bool(line.strip()) for line in lines]]
        numbers = np.array(
            [self._column(cells[str(n)], what, n in as_text) for n, what in self._numeric.items()]
        )
        if len(numbered) != len(cells) or not np.isfinite(numbers[: self._points]).all():
            return None
        changed = np.zeros(len(cells), dtype=bool)
        changed[0] = True
        for index in self._textual:
            column = cells[str(index)]
            changed[1:] |= column[1:] != column[:-1]
        starts = np.flatnonzero(changed)
        columns = []
        for index in self._textual:
            column = cells[str(index)][starts]
            # numpy cuts a longer text short without a word.
            if np.strings.str_len(column).max() >= self._sizes[index]:
                self._sizes[index] *= 2
                return None
            columns.append(self._strings(column))
            if '"' in "".join(columns[-1]):
                return None
        return Batch(numbered, numbers, starts, list(zip(*columns, strict=True)) if columns else [()])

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

    def _by_cell(self, feed: Feed, first: int, lines: list[str]) -> Iterator[Batch | Row]:
        rows, numbers, odd = [], [], None
        for offset, line in enumerate(lines):
            row = Row(first + offset, split(line, self._separator))
            if not any(row.cells):
                continue
            if (values := self._values(row, row.line == feed.unfinished_line)) is None:
                feed.put_back(row.line + 1, lines[offset + 1 :])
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
